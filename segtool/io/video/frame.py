"""One decoded frame, and how it becomes an upright sRGB picture."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from segtool.arrays import Bytes

_FAITHFUL = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class Mark(NamedTuple):
    """Where a frame is: decoding the packets from `entry` to `packet` gives it again."""

    number: int
    time: float
    packet: int = -1
    entry: int = 0


class Geometry(NamedTuple):
    """From stored pixels to what a player shows: stretch, then transpose, then mirror."""

    pixel_aspect: float = 1
    transposed: bool = False
    row_step: int = 1
    column_step: int = 1

    @classmethod
    def of(cls, frame: av.VideoFrame, pixel_aspect: Fraction | None) -> Geometry:
        aspect = float(pixel_aspect) if pixel_aspect and 1 / 8 <= pixel_aspect <= 8 else 1
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls(aspect)
        # A stored (x, y) is shown at (ax + cy, bx + dy).
        a, b, _, c, d = memoryview(matrix).cast("i")[:5]
        transposed = abs(b) > abs(a)
        down, across = (b, c) if transposed else (d, a)
        return cls(aspect, transposed, -1 if down < 0 else 1, -1 if across < 0 else 1)


class _Scalers(threading.local):
    """Setting a scaler up costs more than using it, and threads cannot share one."""

    def __init__(self) -> None:
        self.whole, self.resized, self.quick = (VideoReformatter() for _ in range(3))


_scalers = _Scalers()


@dataclass(frozen=True, slots=True)
class Frame:
    """`skipped` lists the frames just before this one that skimming passed over."""

    mark: Mark
    duration: float
    stored: av.VideoFrame
    geometry: Geometry
    skipped: tuple[Mark, ...] = ()

    @property
    def number(self) -> int:
        return self.mark.number

    @property
    def time(self) -> float:
        return self.mark.time

    @property
    def size(self) -> tuple[int, int]:
        """Width and height as shown."""
        width = max(1, round(self.stored.width * self.geometry.pixel_aspect))
        return self._turned((width, self.stored.height))

    def rgb(self, size: tuple[int, int] | None = None) -> Bytes:
        """The picture as a player shows it, (height, width, 3); `size` is (width, height)."""
        stored = _deinterlace(self.stored) if self.stored.interlaced_frame else self.stored
        scaler = _scalers.resized if size else _scalers.whole
        return self._convert(stored, size or self.size, scaler, _FAITHFUL)

    def glimpse(self, size: tuple[int, int]) -> Bytes:
        """A sparse sample of the picture, at a cost that hardly depends on its resolution."""
        return self._convert(self.stored, size, _scalers.quick, Interpolation.POINT)

    def _turned(self, size: tuple[int, int]) -> tuple[int, int]:
        return size[::-1] if self.geometry.transposed else size

    def _convert(
        self, stored: av.VideoFrame, size: tuple[int, int], scaler: VideoReformatter, how: int
    ) -> Bytes:
        scaled = scaler.reformat(stored, *self._turned(size), "rgb24", interpolation=how, threads=1)
        pixels = scaled.to_ndarray()
        if self.geometry.transposed:
            pixels = pixels.swapaxes(0, 1)
        mirrored = pixels[:: self.geometry.row_step, :: self.geometry.column_step]
        return np.ascontiguousarray(mirrored, np.uint8)


def _deinterlace(frame: av.VideoFrame) -> av.VideoFrame:
    """The first field, with the second kept only where it does not comb."""
    if min(frame.width, frame.height) < 8:
        return frame
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, 25)
    )
    graph.link_nodes(source, graph.add("yadif"), graph.add("buffersink")).configure()
    graph.vpush(frame)
    graph.vpush(None)
    return graph.vpull()
