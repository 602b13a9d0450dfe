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
from segtool.errors import InputError
from segtool.io.video.colour import Colour
from segtool.io.video.shrink import can_shrink, shrink

Box = tuple[int, int, int, int]
"""Left, top, width and height, in pixels as shown."""

_FAITHFUL = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class Mark(NamedTuple):
    """Where a frame is: decoding the packets from `entry` to `packet` gives it again."""

    number: int
    time: float
    packet: int = -1
    entry: int = 0

    def next(self, duration: float) -> Mark:
        """Advance to the number and time of the next frame."""
        return Mark(self.number + 1, round(self.time + max(duration, 1e-6), 6))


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
    """Scalers for each thread: setting one up costs more than using it, and none is shareable."""

    def __init__(self) -> None:
        self.whole, self.resized, self.quick, self.sparse = (VideoReformatter() for _ in range(4))


_scalers = _Scalers()


@dataclass(frozen=True, slots=True)
class Frame:
    """A decoded frame. `skipped` lists the frames just before it that were not decoded."""

    mark: Mark
    duration: float
    stored: av.VideoFrame
    geometry: Geometry
    colour: Colour
    skipped: tuple[Mark, ...] = ()
    crop: Box | None = None

    @property
    def number(self) -> int:
        return self.mark.number

    @property
    def time(self) -> float:
        return self.mark.time

    @property
    def size(self) -> tuple[int, int]:
        """Width and height as shown."""
        return self._box()[2:]

    def rgb(self, size: tuple[int, int] | None = None) -> Bytes:
        """Convert to RGB as a player shows it, (height, width, 3); `size` is (width, height)."""
        stored = _deinterlace(self.stored) if self.stored.interlaced_frame else self.stored
        scaler = _scalers.resized if size else _scalers.whole
        return self._convert(stored, self.colour, size or self.size, scaler, _FAITHFUL)

    def thumbnail(self, size: tuple[int, int], *, sparse: bool = False) -> Bytes:
        """Downscale for comparing frames, without tone mapping. `sparse` samples single pixels."""
        how = Interpolation.POINT if sparse else Interpolation.AREA
        scaler = _scalers.sparse if sparse else _scalers.quick
        stored, turned = self.stored, self._turned(size)
        if not (sparse or self.crop or self.colour.ycgco) and can_shrink(stored, turned):
            return np.ascontiguousarray(self._upright(shrink(stored, turned)))
        return self._convert(stored, self.colour._replace(transfer=0), size, scaler, how)

    def _whole_size(self) -> tuple[int, int]:
        width = max(1, round(self.stored.width * self.geometry.pixel_aspect))
        return self._turned((width, self.stored.height))

    def _box(self) -> Box:
        width, height = self._whole_size()
        x, y, w, h = box = self.crop or (0, 0, width, height)
        if x + w > width or y + h > height:
            raise InputError(
                f"--crop {x},{y},{w},{h} reaches beyond frame {self.number}, "
                f"which is {width}×{height}; give LEFT,TOP,WIDTH,HEIGHT within that"
            )
        return box

    def _turned(self, size: tuple[int, int]) -> tuple[int, int]:
        return size[::-1] if self.geometry.transposed else size

    def _upright(self, pixels: Bytes) -> Bytes:
        if self.geometry.transposed:
            pixels = pixels.swapaxes(0, 1)
        return pixels[:: self.geometry.row_step, :: self.geometry.column_step]

    def _convert(
        self,
        stored: av.VideoFrame,
        colour: Colour,
        size: tuple[int, int],
        scaler: VideoReformatter,
        how: int,
    ) -> Bytes:
        (x, y, w, h), whole = self._box(), self._whole_size()
        # The whole is scaled so that the box comes out at `size`, unless that enlarges a crop.
        across, down = (min(size[0], w), min(size[1], h)) if self.crop else size
        scaled = whole[0] * across // w, whole[1] * down // h
        pixels = self._upright(colour.convert(stored, self._turned(scaled), scaler, how))
        pixels = pixels[y * down // h :, x * across // w :][:down, :across]
        if (across, down) != size:
            rows, columns = (np.arange(n) * m // n for n, m in ((size[1], down), (size[0], across)))
            pixels = pixels[np.ix_(rows, columns)]
        return np.ascontiguousarray(pixels, np.uint8)


def pixel_aspect(frame: av.VideoFrame) -> Fraction:
    """Read the frame's pixel aspect. PyAV hides it, but a filter can turn it into a width."""
    scale = "w='720*sar':h=2:eval=frame:flags=neighbor"
    return Fraction(_filtered(frame, "scale", scale).width, 720)


def _deinterlace(frame: av.VideoFrame) -> av.VideoFrame:
    """Deinterlace by yadif, which keeps the first field."""
    if min(frame.width, frame.height) < 8:
        return frame
    return _filtered(frame, "yadif")


def _filtered(frame: av.VideoFrame, name: str, arguments: str | None = None) -> av.VideoFrame:
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, 25)
    )
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.vpush(frame)
    graph.vpush(None)
    return graph.vpull()
