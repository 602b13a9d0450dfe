"""A folder of numbered pictures, read as a video."""

from __future__ import annotations

import re
from collections.abc import Generator, Sequence
from pathlib import Path

import av
import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.images import read_image
from segtool.io.suffixes import IMAGE_SUFFIXES, is_passed_over
from segtool.io.video.container import Damage
from segtool.io.video.frame import Frame, Geometry, Mark


class Folder:
    """The pictures in natural order. A frame's number is its file's place in that order."""

    rate = 25.0

    def __init__(self, folder: Path) -> None:
        visible = (path for path in folder.iterdir() if not is_passed_over(path.name))
        pictures = (path for path in visible if path.suffix.lower() in IMAGE_SUFFIXES)
        self._files = sorted(pictures, key=_natural_order)
        if not self._files:
            raise InputError("holds no pictures; give a video file or a folder of frames")
        self.duration: float | None = len(self._files) / self.rate
        self.damage = Damage()

    def marks(self) -> list[Mark]:
        return [Mark(number, round(number / self.rate, 6)) for number in range(len(self._files))]

    def fetch(self, marks: Sequence[Mark]) -> Generator[Frame, None, None]:
        for mark in marks:
            try:
                stored = _read(self._files[mark.number])
            except (InputError, OSError):
                self.damage.packets += 1
            else:
                yield Frame(mark, 1 / self.rate, stored, Geometry())


def _natural_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], path.name


def _read(path: Path) -> av.VideoFrame:
    picture = read_image(path)
    pixels = np.atleast_3d(picture.array)
    pixels = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., [0, 0, 0]]
    if pixels.dtype != np.uint8:
        white = {"uint16": 65535, "bool": 1}.get(pixels.dtype.name) or _brightest(pixels)
        low, high = picture.range or (0, white)
        scaled = (np.nan_to_num(pixels.astype(np.float32)) - low) * (255 / (high - low))
        pixels = scaled.clip(0, 255).round().astype(np.uint8)
    return av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), "rgb24")


def _brightest(pixels: Array) -> int:
    """White is 1 or 255: stretching each frame by itself would make the video flicker."""
    return 255 if (pixels > 2).any() else 1
