"""From the pictures that `--follow` names to the labels of the frames that they mark."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array, Bytes, Ints, Mask
from segtool.errors import InputError, UsageError, blaming
from segtool.io.formats.stored import Request
from segtool.io.images import read_image, read_stored
from segtool.io.masks import COLOUR, looks_like_strokes, mask_values
from segtool.io.picture import upright
from segtool.io.pixels import Pixels
from segtool.io.suffixes import IMAGE_SUFFIXES
from segtool.parameters.image import ImageParameters
from segtool.tasks.image.tree import SegmentTree

_MOST_OBJECTS, _MOST_NAMED = 255, 8
_VOID = 255  # DAVIS and PASCAL VOC give undecided pixels this index in the palette


class Marks:
    """A picture or an array for the first frame used, or a folder or a mapping by frame number."""

    def __init__(self, given: Any, kind: str | None, seed: int) -> None:
        self.kind, self._guessed, self._seed = kind, kind is None, seed
        """ "mask" or "strokes". The first picture decides for all."""
        self._numbers: dict[int, int] = {}
        self._background: int | None = None
        self._seen: set[int] = set()
        self._notices: list[str] = []
        self._first, self._by_frame = None, {}
        if isinstance(given, Mapping):
            if not given or not all(isinstance(x, int | np.integer) and x >= 0 for x in given):
                raise UsageError("follow must map frame numbers, from 0, to masks or strokes")
            self._by_frame = dict(given)
        elif _is_path(given) and os.path.isdir(given):
            with blaming(given):
                self._by_frame = _numbered_pictures(Path(given))
        else:
            self._first = given

    @property
    def notices(self) -> list[str]:
        """What was guessed."""
        if not self._seen:
            return []
        names = {number: f" (#{value - COLOUR:06x})" for value, number in self._numbers.items()}
        objects = [f"{number}{names.get(number, '')}" for number in sorted(self._seen)]
        listed = ", ".join(objects[:_MOST_NAMED]) + ", …" * (len(objects) > _MOST_NAMED)
        what = f"object{'s' * (len(objects) > 1)} {listed}"
        if self.kind == "mask":
            text = f"the marks were taken for a mask of {what}; if not, give --follow-as strokes"
            return [text] * self._guessed + self._notices
        assert self._background is not None
        text = (
            f"the marks were taken for strokes on {what} and on the background "
            f"(#{self._background - COLOUR:06x}, which holds most of the frame's edge)"
        )
        return [text + "; if not, give --follow-as mask" * self._guessed, *self._notices]

    @property
    def unused(self) -> list[int]:
        """The marked frames that have not come."""
        return sorted(self._by_frame)

    def check_sizes(self, frame: Bytes) -> None:
        """So that a wrong correction stops the run before any work."""
        for source in self._by_frame.values():
            with blaming(source if _is_path(source) else None):
                _stored(source, frame)

    def labels(self, number: int, frame: Bytes) -> Ints | None:
        """Those of a marked frame. Each picture is given out once."""
        source = self._by_frame.pop(number, None) if self._first is None else self._first
        self._first = None
        if source is None:
            return None
        with blaming(source if _is_path(source) else "follow"):
            labels = self._read(source, frame)
            self._seen.update(np.unique(labels[labels > 0]).tolist())
            if not self._seen and not self._by_frame:
                raise InputError("marks no object; paint it in any value or colour but 0 or black")
            if len(self._seen) > _MOST_OBJECTS:
                raise InputError(
                    f"has {len(self._seen):,} values, and {_MOST_OBJECTS} objects can be followed "
                    "at most; give each object one value, with hard edges"
                )
        return labels

    def _read(self, source: Any, frame: Bytes) -> Ints:
        samples, shown, indexed = _stored(source, frame)
        values = mask_values(samples, shown, frame)
        if values is not None and not values.any():
            return values.astype(np.int32)
        if self.kind is None:
            painted = values if values is None or shown is None else values + shown
            self.kind = "strokes" if painted is None or looks_like_strokes(painted) else "mask"
        if self.kind == "strokes":
            return self._from_strokes(source, frame)
        if values is None or values.all():
            raise InputError(
                "is no mask with a background of 0 or black; paint one, or give --follow-as strokes"
            )
        if indexed and (values == _VOID).any() and (values % _VOID).any():
            values[values == _VOID] = 0
            self._notices = [f"palette index {_VOID}, DAVIS's void, was taken for background"]
        distinct, ranks = np.unique(values, return_inverse=True)
        return self._numbered(distinct.tolist())[ranks].reshape(values.shape)

    def _from_strokes(self, source: Any, frame: Bytes) -> Ints:
        from segtool.io.strokes import read_strokes

        pixels = Pixels(frame)
        if _is_path(source):
            picture = read_image(source)
            strokes, names = read_strokes(picture.array, picture.valid, pixels)
        else:
            strokes, names = read_strokes(np.asarray(source), None, pixels)
        tree = SegmentTree.grow(pixels, ImageParameters.fill({"seed": self._seed}))
        classes = tree.cut_by_strokes(strokes, names).labels - 1
        colours = [COLOUR + int(name[1:], 16) for name in names]
        if self._background not in colours:
            edge = np.concatenate([classes[0], classes[-1], classes[:, 0], classes[:, -1]])
            self._background = colours[np.bincount(edge).argmax()]
        return self._numbered([x * (x != self._background) for x in colours])[classes]

    def _numbered(self, values: list[int]) -> Ints:
        """A number is kept. A new colour gets the next free one, red before green before blue."""
        for colour in sorted((x for x in values if x >= COLOUR), reverse=True):
            if colour not in self._numbers:
                self._numbers[colour] = max([0, *self._seen, *self._numbers.values()]) + 1
        return np.array([self._numbers.get(x, x) for x in values], np.int32)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _numbered_pictures(folder: Path) -> dict[int, Path]:
    found: dict[int, Path] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith("."):
            if not (numbers := re.findall("[0-9]+", path.stem)):
                raise InputError(f"{path.name} has no frame number; name it like 000123.png")
            if (other := found.setdefault(int(numbers[-1]), path)) != path:
                raise InputError(f"{other.name} and {path.name} mark the same frame; remove one")
    if not found:
        raise InputError("holds no picture; name masks by their frame's number, like 000000.png")
    return found


def _stored(source: Any, frame: Bytes) -> tuple[Array, Mask | None, bool]:
    """H×W×C samples without alpha, where they are opaque, and whether they index a palette."""
    if stored := read_stored(source, Request(indices=True)):
        samples, has_alpha = upright(stored.samples, stored.orientation), stored.has_alpha
        indexed = stored.palette is not None
    else:
        samples, indexed = np.asarray(source), False
        if samples.ndim not in (2, 3) or samples.dtype.kind not in "buif":
            raise InputError("is no picture; give a path, or an H×W array of whole numbers")
        samples = np.atleast_3d(samples)
        has_alpha = samples.shape[2] in (2, 4)
    if samples.shape[:2] != frame.shape[:2]:
        found, wanted = ("{1}×{0}".format(*x.shape) for x in (samples, frame))
        raise InputError(f"has {found} pixels but the video has {wanted}; mark a frame at its size")
    if not has_alpha:
        return samples, None, indexed
    opacity = samples[..., -1]
    return samples[..., :-1], opacity > opacity.max() / 2, indexed
