"""A DICOM series: a folder of slices, or the frames of one file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError, blaming
from segtool.io.formats.dicom import attribute, frame_of, read_dataset
from segtool.io.formats.stored import Request, Stored
from segtool.io.reading import opened
from segtool.io.volumes.kinds import dicom_files
from segtool.io.volumes.stack import Stack, choose, voxel_size

_SAME_PLACE_MM = 1e-3
_TOLERANCE = 0.05  # of the distance between slices


class Slice(NamedTuple):
    path: Path
    frame: int
    series: tuple[Any, ...]
    """What the slices of one volume share: their series, size and orientation."""
    turn: tuple[float, ...]
    """Its place in the order of acquisition."""
    position: Floats | None
    """Along its normal, its rows and its columns, in mm."""
    thickness: float | None


def read(path: Path, request: Request) -> Stack:
    """Series count from the largest, so that a scout view does not come first."""
    groups: dict[tuple[Any, ...], list[Slice]] = defaultdict(list)
    for file in dicom_files(path) if path.is_dir() else [path]:
        with _member(file, path) as stream:
            for each in _slices(file, read_dataset(stream, pixels=False)):
                groups[each.series].append(each)
    if not groups:
        raise InputError("holds no DICOM image; give the folder of one series")
    warnings: list[str] = []
    series = sorted(groups.values(), key=len, reverse=True)
    slices = series[choose(request, "series", len(series), warnings)]
    slices, step = _in_order(slices, request, warnings)
    if len(slices) == 1 and not path.is_dir():
        raise InputError("is one slice; give the folder of its series, or leave out --volume")
    height, width = slices[0].series[1:3]
    request.check_size(len(slices) * height, width)

    @lru_cache(1)
    def dataset_of(file: Path) -> Any:
        with _member(file, path) as stream:
            return read_dataset(stream)

    planes: list[Stored] = []
    for each in slices:
        dataset = dataset_of(each.path)
        with _member(each.path, path):
            planes.append(frame_of(dataset, each.frame))
    first = planes[0]
    spacing = voxel_size((step, *(first.spacing or ())))
    facts = {"colours": first.colours, "white": first.white, "spacing": spacing, "unit": "mm"}
    stack = Stack.of(np.stack([plane.samples for plane in planes]), warnings=warnings, **facts)
    if all(plane.gaps is not None for plane in planes):
        stack.stored.gaps = np.concatenate([np.asarray(plane.gaps) for plane in planes])
    return stack


def series_of(path: Path) -> Any:
    """What a file has in common with the other slices of its volume; None if it has no place."""
    with opened(path) as file:
        first = next(_slices(path, read_dataset(file, pixels=False)), None)
    return first.series if first and first.position is not None else None


@contextmanager
def _member(file: Path, source: Path) -> Iterator[BinaryIO]:
    """An open file, which errors name unless it is the input itself."""
    with blaming(None if file == source else file.name), opened(file) as stream:
        yield stream


def _slices(path: Path, dataset: Any) -> Iterator[Slice]:
    if "Rows" not in dataset:
        if "Image Storage" in getattr(dataset.file_meta.get("MediaStorageSOPClassUID"), "name", ""):
            raise ValueError("it ends within its header")
        return  # a report or a plan
    counters = ("TemporalPositionIdentifier", "EchoNumbers", "InstanceNumber")
    turn = tuple(float(np.ravel(dataset.get(name) or 0)[0]) for name in counters)
    for frame in range(int(dataset.get("NumberOfFrames") or 1)):
        cosines = attribute(dataset, "PlaneOrientationSequence", "ImageOrientationPatient", frame)
        corner = attribute(dataset, "PlanePositionSequence", "ImagePositionPatient", frame)
        position, facing = None, ()
        if np.shape(cosines) == (6,) and np.shape(corner) == (3,):
            across, down = np.array(cosines, float).reshape(2, 3)
            position = np.array([np.cross(across, down), down, across]) @ np.array(corner, float)
            facing = tuple(np.round(np.array(cosines, float), 2))
            if frame and "PerFrameFunctionalGroupsSequence" not in dataset:
                offsets = dataset.get("GridFrameOffsetVector")
                position[0] += offsets[frame] - offsets[0] if offsets else 0
                position = position if offsets else None
        names = ("SpacingBetweenSlices", "SliceThickness")
        steps = (attribute(dataset, "PixelMeasuresSequence", name, frame) for name in names)
        series = (dataset.get("SeriesInstanceUID"), dataset.Rows, dataset.Columns, facing)
        yield Slice(path, frame, series, (*turn, frame), position, next(filter(None, steps), None))


def _in_order(
    slices: list[Slice], request: Request, warnings: list[str]
) -> tuple[list[Slice], float | None]:
    """One time point's slices along their normal, and the distance between them."""
    slices = sorted(slices, key=lambda each: each.turn)
    if len(slices) == 1 or any(each.position is None for each in slices):
        request.index("time", 1)
        return slices, slices[0].thickness
    positions = np.array([each.position for each in slices])
    order = np.argsort(positions[:, 0], kind="stable")
    starts = np.flatnonzero(np.diff(positions[order, 0]) > _SAME_PLACE_MM) + 1
    places = [np.sort(place) for place in np.split(order, starts)]
    time = choose(request, "time", max(map(len, places)), warnings)
    chosen = [place[time] for place in places if time < len(place)]
    moves = np.diff(positions[chosen], axis=0)
    if not len(moves):
        return [slices[chosen[0]]], None
    step = float(np.sort(moves[:, 0])[(len(moves) - 1) // 2])
    if np.abs(moves[:, 0] / step - 1).max() > _TOLERANCE:
        warnings.append(
            f"its slices are {moves[:, 0].min():.3g} to {moves[:, 0].max():.3g} mm apart, and were "
            f"stacked at {step:.3g} mm; check that none is missing, or give --spacing"
        )
    if np.abs(moves[:, 1:] / moves[:, :1]).max() > _TOLERANCE:
        warnings.append("its slices are staggered, as by a tilted gantry, but were stacked upright")
    return [slices[k] for k in chosen], step
