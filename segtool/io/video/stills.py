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
from segtool.io.suffixes import IMAGE_SUFFIXES, is_passed_over
from segtool.io.video.colour import GROUND, Colour
from segtool.io.video.container import Damage
from segtool.io.video.frame import Frame, Geometry, Mark

_RATE = 25.0
_PROBED_FILES = 16


class Stills(ABC):
    """Frames that can be read in any order. `durations` are in seconds."""

    def __init__(self, durations: Sequence[float]) -> None:
        self._durations = durations
        self.duration: float | None = sum(durations)
        self.rate = round(len(durations) / sum(durations), 6)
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
    """FFmpeg decodes only still WebP."""

    def __init__(self, path: Path) -> None:
        try:
            self._image = Image.open(path, formats=["WEBP"])
        except (OSError, Image.DecompressionBombError):
            raise InputError("is a damaged or oversized WebP; check that it plays") from None
        super().__init__(list(_webp_durations(path)) or [1 / _RATE])

    def _read(self, number: int) -> av.VideoFrame:
        self._image.seek(number)
        return av.VideoFrame.from_ndarray(np.array(self._image.convert("RGBA")), "rgba")


class Folder(Stills):
    """The pictures in natural order. A frame's number is its file's place in that order."""

    def __init__(self, folder: Path) -> None:
        visible = (path for path in folder.iterdir() if not is_passed_over(path.name))
        pictures = (path for path in visible if path.suffix.lower() in IMAGE_SUFFIXES)
        self._files = sorted(pictures, key=_natural_order)
        if not self._files:
            raise InputError("holds no pictures; give a video file or a folder of frames")
        super().__init__([1 / _RATE] * len(self._files))

    def _read(self, number: int) -> av.VideoFrame:
        picture = read_image(self._files[number])
        pixels = _three_bands(picture)
        if pixels.dtype != np.uint8:
            low, high = picture.range or self._range or _range_of(pixels)
            scaled = (np.nan_to_num(pixels.astype(np.float32)) - low) * (255 / (high - low))
            pixels = scaled.clip(0, 255).round().astype(np.uint8)
        if picture.valid is not None:
            pixels = np.where(picture.valid[..., None], pixels, np.uint8(GROUND))
        return av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), "rgb24")

    @cached_property
    def _range(self) -> tuple[float, float] | None:
        """One range for all deep frames: stretching each by itself would make the video flicker."""
        samples = []
        for at in np.unique(np.linspace(0, len(self._files) - 1, _PROBED_FILES).astype(int)):
            with suppress(InputError, OSError):
                pixels = _three_bands(read_image(self._files[at]))
                step = 1 + max(pixels.shape) // 256
                samples += [] if pixels.dtype == np.uint8 else [pixels[::step, ::step].ravel()]
        if not samples:
            return None
        low, high = _range_of(np.concatenate(samples))
        if (low, high) not in ((0, 1), (0, 65535)):
            self.damage.note(f"values from {low:g} to {high:g} are shown as black to white")
        return low, high


def _range_of(values: Array) -> tuple[float, float]:
    """The least usual depth that holds the values, or their own span if they fill little of it."""
    values = values[np.isfinite(values)].astype(np.float64)
    low, high = np.percentile(values, [0.1, 99.9]).tolist() if values.size else (0, 0)
    white = next((w for w in (1, 255, 1023, 4095, 16383, 65535) if high <= 1.01 * w), None)
    if high == low:
        return 0, white or high
    return (0, white) if white and low >= 0 and high - low > white / 5 else (low, high)


def _three_bands(picture: Picture) -> Array:
    pixels = np.atleast_3d(picture.array)
    return pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., [0, 0, 0]]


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
