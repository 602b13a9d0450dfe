"""A collection of photos, each read small, once, and in parallel."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from segtool.arrays import Bytes
from segtool.errors import InputError
from segtool.features.appearance import PHOTO_SIDE, resized
from segtool.io.images import read_image
from segtool.io.pixels import as_pixels, pixels_of, preview
from segtool.io.record import is_output
from segtool.io.suffixes import IMAGE_SUFFIXES, is_backup, is_passed_over
from segtool.parallel import map_threads
from segtool.registry.outputs import OUTPUTS

Value = TypeVar("Value")
_KEY_FRAMES = OUTPUTS["keyframes"]["frames"].suffix
# The readers' advice may name flags of `segtool image`, which commands on collections lack.
_READING_FLAGS = re.compile(r"(,? or (?:(?! or )[^;])*|; (?:(?! or )[^;])*)--\w[^;]*$")


@dataclass(frozen=True)
class Described(Generic[Value]):
    values: list[Value]
    """One for each photo that could be read."""
    readable: list[int]
    warnings: list[str]


@dataclass(frozen=True)
class Photos:
    items: Sequence[Any]
    """Paths, or arrays of pixels."""
    warnings: tuple[str, ...] = ()
    folder: Path | None = None

    @classmethod
    def of(cls, source: Any) -> Photos:
        """Collect the photos of a folder at any depth, one file, or a list of files or arrays."""
        if not is_path(source):
            if not np.iterable(source) or not len(items := list(source)):
                raise InputError("there are no images; give a folder, or a list of files or arrays")
            return cls([Path(x) if is_path(x) else x for x in items])
        if not os.path.lexists(source):
            raise InputError("does not exist; check the name")
        if not os.path.isdir(source):
            return cls([Path(source)])
        search = _ImageSearch()
        return cls(search.images_in(Path(source)), tuple(search.warnings), Path(source))

    def __len__(self) -> int:
        return len(self.items)

    @property
    def files(self) -> tuple[Path, ...]:
        """The photos' paths; empty if they are arrays."""
        return tuple(self.items) if all(map(is_path, self.items)) else ()

    def sample(self, most: int, random: np.random.Generator) -> Photos:
        return Photos([self.items[i] for i in np.sort(random.permutation(len(self))[:most])])

    def describe(self, feature: Callable[[Bytes], Value], what: str) -> Described[Value]:
        """Compute a feature of each photo. Unreadable ones are skipped, with a warning."""
        faults: dict[int, str] = {}

        def work(index: int) -> Any:
            item = self.items[index]
            try:
                picture = small_picture(item)
            except (InputError, OSError) as error:
                name = item if is_path(item) else f"image {index}"
                reason = str(getattr(error, "strerror", None) or error)
                faults[index] = f"{name}: {_READING_FLAGS.sub('', reason)}"
                return None
            return feature(picture)

        values = map_threads(work, range(len(self)), what)
        if len(faults) == len(self):
            raise InputError(f"no image could be read; {faults[0]}")
        readable = [index for index in range(len(self)) if index not in faults]
        warnings = [*self.warnings, *(f"skipped {faults[index]}" for index in sorted(faults))]
        return Described([values[index] for index in readable], readable, warnings)


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def small_picture(item: Any, side: int = PHOTO_SIDE) -> Bytes:
    """Read a photo as RGB within a square of `side`, white where transparent or without data."""
    if is_path(item):
        seen = read_image(item, at_least=side)
        pixels = pixels_of(seen)
    else:
        pixels = as_pixels(item)
    picture = preview(pixels)
    if pixels.valid is not None:
        picture = np.where(pixels.valid[..., None], picture, np.uint8(255))
    scale = min(1, side / max(picture.shape[:2]))
    height, width = (max(1, round(n * scale)) for n in picture.shape[:2])
    return resized(picture, height, width)


def _holds_copies(path: Path) -> bool:
    """Whether `--write folders` made it, even if with no record, as the first release did."""
    return os.path.exists(path / ".segtool-copies.json")


def _others(items: Sequence[Path]) -> str:
    return f" and {len(items) - 1:,} more" * (len(items) > 1)


class _ImageSearch:
    """Lists a folder's images in order of name, without hidden files and segtool's own outputs."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._seen: set[Path] = set()
        self._outputs: list[Path] = []
        self._lookalikes: list[Path] = []

    def images_in(self, folder: Path) -> list[Path]:
        """A folder with no images of its own gives the key frames that were written to it."""
        files = list(self._walk(folder))
        frames = [x for x in self._outputs if x.name.endswith(_KEY_FRAMES)]
        if files and frames:
            self.warnings.append(
                f"left out {frames[0]}{_others(frames)}, which segtool wrote; "
                "name a folder that holds only key frames to use them"
            )
        files = files or [file for each in frames for file in self._walk(each)]
        if not files and self._outputs:
            raise InputError(
                f"holds no images but segtool's own, {self._outputs[0]}{_others(self._outputs)}; "
                "name the folder of the originals"
            )
        if not files:
            raise InputError("holds no images; check the folder's name")
        if lookalikes := self._lookalikes:
            others = f", like {len(lookalikes) - 1:,} more," * (len(lookalikes) > 1)
            self.warnings.append(
                f"{lookalikes[0]}{others} is named like an output of segtool but is not on record "
                "as one, so it was used; move it away if it is one"
            )
        return files

    def _walk(self, folder: Path) -> Iterator[Path]:
        if (real := folder.resolve()) in self._seen:  # a link that leads in a circle
            return
        self._seen.add(real)
        try:
            paths = sorted(folder.iterdir())
        except OSError as error:
            self.warnings.append(f"skipped {folder}: {error.strerror}")
            return
        for path in paths:
            if is_passed_over(path.name):
                if path.name[0] == "." or is_backup(path.name):
                    continue
                if is_output(path) or _holds_copies(path):
                    self._outputs.append(path)
                    continue
                if path.is_dir() or path.suffix.lower() in IMAGE_SUFFIXES:
                    self._lookalikes.append(path)
            if os.path.isdir(path):
                yield from self._walk(path)
            # A pipe would be waited on for ever; a broken link is for the reader to report.
            elif path.suffix.lower() in IMAGE_SUFFIXES and (
                os.path.isfile(path) or not os.path.exists(path)
            ):
                yield path
