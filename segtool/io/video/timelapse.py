"""Reading a multi-page TIFF as a video: ImageJ and OME time series, and plain pages."""

from __future__ import annotations

import math
import struct
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile

from segtool.errors import InputError, SegtoolError
from segtool.io.formats import axes
from segtool.io.formats.stored import Request
from segtool.io.formats.tiff import interpreted
from segtool.io.images import read_picture
from segtool.io.picture import Picture, as_seen
from segtool.io.reading import damaged, opened
from segtool.io.video.stills import USUAL_RATE, PictureSequence

_UNNAMED = "IQ"
_PLAYBACK_RATE = 10
_JPEG = (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
# More channels than this, with no other axis, are probably mislabelled time points.
_FEW_CHANNELS = 4
_SECONDS = {
    **dict.fromkeys(("us", "µs", "μs", "usec", "\\u00b5s", "\\u00b5sec"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 1e-6, 1e9  # seconds; times are rounded to the former


class _Layout(NamedTuple):
    """How a series' axes make frames."""

    length: int
    along_z: bool
    """Whether the slices are the frames, for lack of a time axis."""
    projected: int
    """The number of slices in each frame."""

    @classmethod
    def of(cls, series: Any) -> _Layout:
        sizes = dict(zip(series.axes, series.shape, strict=True))
        unnamed = [n for axis, n in zip(series.axes, series.shape, strict=True) if axis in _UNNAMED]
        depth = sizes.get("Z") or (unnamed.pop() if len(unnamed) + ("T" in sizes) > 1 else 1)
        length = sizes.get("T") or (unnamed.pop() if unnamed else 1)
        return cls(depth, True, 1) if length == 1 < depth else cls(length, False, depth)

    def request(self, series: int, frame: int) -> Request:
        if self.along_z:
            return Request(series=series + 1, z=frame + 1)
        time = frame + 1 if self.length > 1 else None
        return Request(series=series + 1, time=time, z="max" if self.projected > 1 else None)


class TimeLapse(PictureSequence):
    """The time points of one series, which `stream` chooses from 0. Planes are read on demand."""

    def __init__(self, path: Path, stream: int | None) -> None:
        self._path, self._lock, notes = path, threading.Lock(), list[str]()
        with opened(path):  # reports tifffile's errors as damage
            # It stays open, since finding the pages again for each frame would be quadratic.
            self._tiff = tiff = tifffile.TiffFile(path)
            weakref.finalize(self, tiff.close)
            if not tiff.pages:
                raise damaged("it has no pages")
            chosen = _choose_series(tiff, stream, notes)
            self._requests = _frame_requests(tiff, chosen)
            notes += _axis_notices(tiff.series[chosen[0]])
            count = len(self._requests)
            durations = _stated_durations(tiff, chosen[0], count)
            if not durations and count > 1:
                notes.append(
                    f"states no frame interval; times count {USUAL_RATE:g} frames a second"
                )
            super().__init__(durations or [1 / USUAL_RATE] * count)
            self.damage.notes += notes
            self.damage.truncated = _is_truncated(tiff)
        if self.rate < 1:
            self.speedup = _PLAYBACK_RATE / self.rate
        self._picture(0)  # an unreadable file is refused with its cause

    def _picture(self, number: int) -> Picture:
        try:
            with self._lock:
                return self._decoded(number)
        except (SegtoolError, MemoryError):
            raise
        except Exception as error:  # decoders raise every kind of exception on damaged data
            raise damaged(f"frame {number} cannot be decoded") from error

    def _decoded(self, number: int) -> Picture:
        tiff, request = self._tiff, self._requests[number]
        if len(tiff.pages) == len(self._requests) == 1:
            return read_picture(self._path, Request())
        series: Any = tiff.series[request.index("series", len(tiff.series))]
        page = series.keyframe
        if series.axes[0] == "I" and len(series) == series.shape[0]:
            page = series[request.index("time", len(series))].aspage()  # its palette is its own
        if page.photometric == tifffile.PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
            return read_picture(self._path, Request(page=number + 1))  # tifffile gives no RGB
        stored = interpreted(page, axes.read_planes(tiff, request), False)
        stored.orientation = int(page.tags.valueof("Orientation", 1))
        return as_seen(stored, Request())


def _choose_series(tiff: Any, stream: int | None, notes: list[str]) -> list[int]:
    """The series that make the video. Frames appended one by one are each a series to tifffile."""
    videos: dict[object, list[int]] = {}
    for index, series in enumerate(tiff.series):
        plain = series.kind in ("generic", "shaped") and not set(series.axes) & set("ZC")
        videos.setdefault(series.keyframe.shape if plain else index, []).append(index)
    groups = list(videos.values())
    if stream is None:
        sizes = [sum(tiff.series[index].size for index in group) for group in groups]
        stream = sizes.index(max(sizes))
        if len(groups) > 1:
            notes.append(
                f"has {len(groups)} series of images, counted from 0; {stream} was used, "
                "and --stream chooses another"
            )
    if stream >= len(groups):
        choice = f"--stream takes 0 to {len(groups) - 1}" if groups[1:] else "leave --stream out"
        raise InputError(f"has no video stream {stream}; {choice}")
    return groups[stream]


def _frame_requests(tiff: Any, chosen: list[int]) -> list[Request]:
    layouts = {index: _Layout.of(tiff.series[index]) for index in chosen}
    frames = [(index, at) for index in chosen for at in range(layouts[index].length)]
    if len(chosen) > 1 and tiff.series[chosen[0]].kind == "generic":
        # tifffile groups pages by their encoding, which may alternate.
        frames.sort(key=lambda frame: tiff.series[frame[0]][frame[1]].index)
    return [layouts[index].request(index, at) for index, at in frames]


def _axis_notices(series: Any) -> list[str]:
    layout, sizes = _Layout.of(series), dict(zip(series.axes, series.shape, strict=True))
    if layout.length == 1 and sizes.get("C", 1) > _FEW_CHANNELS:
        raise InputError(
            f"has {sizes['C']} channels and no time axis; if they are time points, save it with "
            "the axes TYX, or swap channels and frames in ImageJ's Image > Properties"
        )
    notes = []
    if layout.along_z:
        notes.append(f"has no time axis, so its {layout.length} slices were taken for frames")
    if layout.projected > 1:
        notes.append(f"has {layout.projected} slices at each time; frames show their maximum")
    within = math.prod(n for axis, n in sizes.items() if axis in "CSYX")
    if (rest := series.size // (within * layout.length * layout.projected)) > 1:
        notes.append(f"has {rest} planes along other axes ({series.axes}); the first was used")
    return notes


def _stated_durations(tiff: Any, series: int, count: int) -> list[float]:
    """Each frame's seconds, or none if the metadata is absent or makes no sense."""
    steps: list[float] = []
    with suppress(ValueError, TypeError, LookupError, ArithmeticError, ElementTree.ParseError):
        if tiff.is_ome:
            images = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")
            steps = _ome_durations(images[series], count)
        elif tiff.is_lsm:
            steps = [float(tiff.lsm_metadata["TimeIntervall"])] * count
        elif (notes := tiff.imagej_metadata or {}).get("finterval"):
            steps = [_seconds(notes["finterval"], notes.get("tunit", "s"))] * count
        else:
            steps = [1 / float(notes["fps"])] * count
    return steps if _are_intervals(steps) else []


def _ome_durations(pixels: ElementTree.Element, count: int) -> list[float]:
    """From the planes' own times if all have one, or else from the nominal interval."""
    times: dict[int, float] = {}
    for plane in pixels.iterfind("{*}Plane[@DeltaT]"):
        at = int(plane.attrib["TheT"])
        time = _seconds(plane.attrib["DeltaT"], plane.get("DeltaTUnit", "s"))
        times[at] = min(time, times.get(at, time))
    if count > 1 and times.keys() == set(range(count)):
        steps = np.diff([times[at] for at in range(count)]).tolist()
        if _are_intervals(steps):
            return [*steps, float(np.median(steps))]
    return [_seconds(pixels.attrib["TimeIncrement"], pixels.get("TimeIncrementUnit", "s"))] * count


def _seconds(value: Any, unit: object) -> float:
    return float(value) * _SECONDS[str(unit).strip().lower()]


def _are_intervals(steps: list[float]) -> bool:
    return all(_SHORTEST_INTERVAL <= step <= _LONGEST_INTERVAL for step in steps)


def _is_truncated(tiff: Any) -> bool:
    """Whether pages are missing. tifffile only logs that, and gives those that it found."""
    if tiff.is_imagej and not tiff.is_ome:
        found = sum(series.size // series.keyframe.size for series in tiff.series)
        return bool(found < tiff.imagej_metadata.get("images", 1))
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    return len(link) < tiff.tiff.offsetsize or struct.unpack(tiff.tiff.offsetformat, link) != (0,)
