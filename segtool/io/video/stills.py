"""Pictures read as a video: a folder of numbered ones, or an animated WebP."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import accumulate, count
from pathlib import Path

import av
import numpy as np
from PIL import Image

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.images import Picture, read_image
from segtool.io.pixels import levels_of
from segtool.io.ranges import Levels, find_levels
from segtool.io.sampling import sample
from segtool.io.suffixes import IMAGE_SUFFIXES, is_passed_over
from segtool.io.video.colour import GROUND, Colour
from segtool.io.video.container import Damage
from segtool.io.video.frame import Frame, Geometry, Mark

USUAL_RATE = 25.0
"""Frames a second, for pictures that state none."""
_PROBED_FRAMES = 16


class Stills(ABC):
    """Frames that can be read in any order. `durations` are in seconds."""

    speedup = 1.0
    """How much faster than real time a video that is made of them should play."""

    def __init__(self, durations: Sequence[float]) -> None:
        self._durations = durations
        self.duration: float | None = sum(durations)
        self.rate = float(f"{len(durations) / sum(durations):.8g}")
        self.damage = Damage()

    def marks(self) -> Iterator[tuple[Mark, float]]:
        """Each frame's mark and duration."""
        starts = accumulate(self._durations, initial=0.0)
        for number, start, duration in zip(count(), starts, self._durations, strict=False):
            yield Mark(number, round(start, 6)), duration

    def fetch(self, marks: Iterable[Mark]) -> Generator[Frame, None, None]:
        for mark in marks:
            try:
                stored = self._read(mark.number)
            except (InputError, OSError, EOFError):
                self.damage.packets += 1
            else:
                duration = self._durations[mark.number]
                yield Frame(mark, duration, stored, Geometry(), Colour.take(stored))

    @abstractmethod
    def _read(self, number: int) -> av.VideoFrame: ...


class Animation(Stills):
    """An animated WebP, read by Pillow since FFmpeg decodes only still ones."""

    def __init__(self, path: Path) -> None:
        try:
            self._image = Image.open(path, formats=["WEBP"])
        except (OSError, Image.DecompressionBombError):
            raise InputError("is a damaged or oversized WebP; check that it plays") from None
        super().__init__(list(_webp_durations(path)) or [1 / USUAL_RATE])

    def _read(self, number: int) -> av.VideoFrame:
        self._image.seek(number)
        return av.VideoFrame.from_ndarray(np.array(self._image.convert("RGBA")), "rgba")


class PictureSequence(Stills):
    """Frames of any depth and number of channels, brought to 8-bit RGB on one scale."""

    @abstractmethod
    def _picture(self, number: int) -> Picture: ...

    def _read(self, number: int) -> av.VideoFrame:
        picture = self._picture(number)
        pixels, count = picture.array[..., :3], picture.array.shape[2]
        if count == 2:
            self.damage.note("has 2 channels, which are shown as red and green")
        elif count > 3 or (count == 3 and picture.measured):
            self.damage.note(f"has {count} channels; 1, 2 and 3 are shown as red, green and blue")
        if pixels.dtype != np.uint8 or picture.range:
            levels = self._levels_for(picture)
            scaled = levels.apply(pixels, picture.valid)
            pixels = scaled if scaled.dtype == np.uint8 else np.rint(scaled / np.float32(257))
        rgb = np.zeros((*pixels.shape[:2], 3), np.uint8)
        rgb[..., : 2 if count == 2 else 3] = pixels
        if picture.valid is not None:
            rgb[~picture.valid] = GROUND
        return av.VideoFrame.from_ndarray(rgb, "rgb24")

    def _levels_for(self, picture: Picture) -> Levels:
        """One scale for all frames: stretching each by itself would make the video flicker."""
        return self._shared_levels or levels_of(picture)

    @cached_property
    def _shared_levels(self) -> Levels | None:
        samples = []
        for picture in self._probed_pictures():
            rows = np.s_[:: 1 + len(picture.array) // 128]
            valid = (
                np.ones(picture.array.shape[:2], bool) if picture.valid is None else picture.valid
            )
            samples.append((sample(picture.array[rows, :, :3]), sample(valid[rows])))
        if not samples:
            return None
        values, valid = map(np.concatenate, zip(*samples, strict=True))
        levels = find_levels(
            values, valid, measured=picture.measured, declared=picture.range, stretch="linear"
        )
        return self._noted(levels)

    def _probed_pictures(self) -> Iterator[Picture]:
        last = len(self._durations) - 1
        for number in np.unique(np.linspace(0, last, _PROBED_FRAMES).astype(int)).tolist():
            with suppress(InputError, OSError):
                yield self._picture(number)

    def _noted(self, levels: Levels) -> Levels:
        if levels.guessed:
            ranges = ", ".join(f"{low:g} to {high:g}" for low, high in levels.ranges)
            self.damage.note(f"values from {ranges} are shown as black to white")
        return levels


class Folder(PictureSequence):
    """The pictures in natural order. A frame's number is its file's place in that order."""

    def __init__(self, folder: Path) -> None:
        visible = (path for path in folder.iterdir() if not is_passed_over(path.name))
        pictures = (path for path in visible if path.suffix.lower() in IMAGE_SUFFIXES)
        self.files = sorted(pictures, key=_natural_order)
        if not self.files:
            raise InputError("holds no pictures; give a video file or a folder of frames")
        super().__init__([1 / USUAL_RATE] * len(self.files))

    def _picture(self, number: int) -> Picture:
        return read_image(self.files[number])

    def _levels_for(self, picture: Picture) -> Levels:
        """Files may differ in size and depth, so each one's declared range comes first."""
        if picture.range:
            return Levels((picture.range,))
        return self._shared_levels or Levels((_range_of(picture.array[..., :3]),))

    @cached_property
    def _shared_levels(self) -> Levels | None:
        samples = []
        for picture in self._probed_pictures():
            pixels, step = picture.array[..., :3], 1 + max(picture.array.shape) // 256
            samples += [] if pixels.dtype == np.uint8 else [pixels[::step, ::step].ravel()]
        if not samples:
            return None
        ends = _range_of(np.concatenate(samples))
        return self._noted(Levels((ends,), guessed=ends not in ((0, 1), (0, 65535))))


def _range_of(values: Array) -> tuple[float, float]:
    """Black and white: the least usual bit depth that the values fill, or else their own span."""
    values = values[np.isfinite(values)].astype(np.float64)
    low, high = np.percentile(values, [0.1, 99.9]).tolist() if values.size else (0, 0)
    white = next((w for w in (1, 255, 1023, 4095, 16383, 65535) if high <= 1.01 * w), None)
    if high == low:
        return 0, white or high
    return (0, white) if white and low >= 0 and high - low > white / 5 else (low, high)


def _natural_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], path.name


def _webp_durations(path: Path) -> Iterator[float]:
    """From the ANMF chunks. Browsers show a frame of 10 ms or less for 100 ms."""
    with path.open("rb") as file:
        at = 12
        while file.seek(at) and len(head := file.read(24)) >= 8:
            if head[:4] == b"ANMF":
                milliseconds = int.from_bytes(head[20:23], "little")
                yield milliseconds / 1000 if milliseconds > 10 else 0.1
            size = int.from_bytes(head[4:8], "little")
            at += 8 + size + size % 2
