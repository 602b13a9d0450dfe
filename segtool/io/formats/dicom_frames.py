"""Sorting DICOM frames, of one file or of many, into series, time points and slices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.io.formats.stored import Request

_SAME_COSINE = 0.005
_SAME_PLACE = 0.02  # of the slice thickness
_LEAST_COVERED = 0.75  # the share of the places that the fullest time point must have
# What may tell frames at one place apart, most telling first, each with its functional group.
_COUNTERS = {
    "TemporalPositionIndex": "FrameContentSequence",
    "TemporalPositionIdentifier": "",
    **dict.fromkeys(("EnergyWindowVector", "DetectorVector", "RotationVector", "PhaseVector"), ""),
    **dict.fromkeys(("RRIntervalVector", "TimeSlotVector", "TimeSliceVector", "EchoNumbers"), ""),
    "EffectiveEchoTime": "MREchoSequence",
    "NominalCardiacTriggerDelayTime": "CardiacSynchronizationSequence",
    "DiffusionBValue": "MRDiffusionSequence",
    "FrameAcquisitionNumber": "FrameContentSequence",
    **dict.fromkeys(("AcquisitionNumber", "EchoTime", "TriggerTime", "FrameReferenceTime"), ""),
    "AcquisitionTime": "",
}


class DicomFrame(NamedTuple):
    source: Any
    number: int
    """Within its file, from 0."""
    series: tuple[Any, ...]
    """The series' UID, rows and columns."""
    cosines: Floats | None
    corner: Floats | None
    """In mm."""
    level: float | None
    """Its place in the stack, for lack of a corner."""
    counters: tuple[float, ...]
    """Those of `_COUNTERS`, then the instance number."""
    thickness: float | None


def attribute(dataset: Any, group: str, name: str, frame: int = 0) -> Any:
    """Look up an attribute: in the frame's functional groups, the shared ones, or at the top."""
    own = dataset.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    for groups in (*own, *dataset.get("SharedFunctionalGroupsSequence", [])) if group else ():
        for item in groups.get(group, []):
            if name in item:
                return item.get(name)
    return dataset.get(name)


def frame_count(dataset: Any) -> int:
    return int(dataset.get("NumberOfFrames") or 1)


def frames_of(dataset: Any, source: Any = None) -> Iterator[DicomFrame]:
    def number(name: str, group: str, frame: int) -> float | None:
        values = np.ravel(attribute(dataset, group, name, frame))
        try:
            return float(values[frame if name.endswith("Vector") else 0])
        except (TypeError, ValueError, IndexError):
            return None

    for frame in range(frame_count(dataset)):
        cosines = attribute(dataset, "PlaneOrientationSequence", "ImageOrientationPatient", frame)
        corner = attribute(dataset, "PlanePositionSequence", "ImagePositionPatient", frame)
        cosines = np.array(cosines, float).reshape(2, 3) if np.shape(cosines) == (6,) else None
        corner = (
            np.array(corner, float) if cosines is not None and np.shape(corner) == (3,) else None
        )
        levels = [("InStackPositionNumber", "FrameContentSequence"), ("SliceVector", "")]
        levels += [("AngularViewVector", "")]
        if frame_count(dataset) == 1:
            levels.append(("SliceLocation", ""))
        elif (
            cosines is not None
            and corner is not None
            and "PerFrameFunctionalGroupsSequence" not in dataset
        ):
            offsets = dataset.get("GridFrameOffsetVector")
            corner = (
                corner + np.cross(*cosines) * (offsets[frame] - offsets[0]) if offsets else None
            )
        level = next((x for each in levels if (x := number(*each, frame)) is not None), None)
        counters = (*_COUNTERS.items(), ("InstanceNumber", ""))
        names = ("SpacingBetweenSlices", "SliceThickness")
        steps = (number(name, "PixelMeasuresSequence", frame) for name in names)
        yield DicomFrame(
            source,
            frame,
            (dataset.get("SeriesInstanceUID"), dataset.Rows, dataset.Columns),
            cosines,
            corner,
            level,
            tuple(number(*each, frame) or 0 for each in counters),
            next((abs(step) for step in steps if step), None),
        )


def by_series(frames: list[DicomFrame]) -> list[list[DicomFrame]]:
    """Group by UID, size and orientation. The largest comes first, and so no scout view does."""
    groups: list[list[DicomFrame]] = []
    for frame in frames:
        group = next((x for x in groups if _are_parallel(x[0], frame)), None)
        if group is None:
            groups.append(group := [])
        group.append(frame)
    return sorted(groups, key=len, reverse=True)


def _are_parallel(one: DicomFrame, other: DicomFrame) -> bool:
    if one.series != other.series or one.cosines is None or other.cosines is None:
        return one.series == other.series and one.cosines is other.cosines
    return bool(np.abs(one.cosines - other.cosines).max() < _SAME_COSINE)


def positions(frames: list[DicomFrame]) -> Floats | None:
    """Project the corners on the first frame's normal, columns and rows, if all have one."""
    if frames[0].cosines is None or any(frame.corner is None for frame in frames):
        return None
    across, down = frames[0].cosines
    axes = np.array([np.cross(across, down), down, across])
    return np.asarray(np.array([frame.corner for frame in frames]) @ axes.T)


def by_time(frames: list[DicomFrame]) -> list[list[DicomFrame]]:
    """Group a series into time points, each sorted along the stack.

    Echoes, gates and repeated acquisitions count as time points too.
    """
    frames = sorted(frames, key=lambda x: (*x.counters[:2], x.counters[-1], x.number))
    places = _places(frames)
    keys: list[tuple[float, ...]] = [()] * len(frames)
    repeats = max(Counter(places).values())
    for column in range(len(_COUNTERS) if repeats > 1 else 0):
        finer = [(*key, x.counters[column]) for key, x in zip(keys, frames, strict=True)]
        sizes, left = Counter(finer), max(Counter(zip(finer, places, strict=True)).values())
        # Some scanners count up with each slice or slab, which says nothing of time.
        covers = max(sizes.values()) >= _LEAST_COVERED * left * len(set(places))
        keys = finer if covers and len(sizes) * left <= repeats else keys
    times: dict[tuple[float, ...], dict[int, DicomFrame]] = {}
    seen: Counter[object] = Counter()
    for frame, key, place in zip(frames, keys, places, strict=True):
        times.setdefault((*key, seen[key, place]), {})[place] = frame
        seen[key, place] += 1
    return [[time[place] for place in sorted(time)] for _, time in sorted(times.items())]


def _places(frames: list[DicomFrame]) -> list[int]:
    """Number the distinct places along the stack."""
    if (found := positions(frames)) is not None:
        heights, tolerance = found[:, 0], _SAME_PLACE * (frames[0].thickness or 0.05)
    elif all(frame.level is not None for frame in frames):
        heights, tolerance = np.array([frame.level for frame in frames]), 1e-3
    else:
        return list(range(len(frames)))
    ordered = np.sort(heights)
    starts = ordered[1:][np.diff(ordered) > tolerance]
    return list(starts.searchsorted(heights, "right").tolist())


def chosen_time(
    times: list[list[DicomFrame]], request: Request, warnings: list[str]
) -> list[DicomFrame]:
    time = request.choose("time", len(times), warnings)
    if len(set(sizes := list(map(len, times)))) > 1:
        warnings.append(
            f"its time points have {min(sizes)} to {max(sizes)} slices, and time point {time + 1} "
            f"has {sizes[time]}; check that none is missing"
        )
    return times[time]
