"""Reading the masks or strokes of `--follow`, or boxes and points, as label maps."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Ints, Mask
from segtool.errors import InputError, UsageError, blaming
from segtool.features.network import network_of
from segtool.io.formats.stored import Request
from segtool.io.images import is_pillow_image, read_picture, read_stored
from segtool.io.masks import COLOUR, looks_like_strokes, mask_values
from segtool.io.picture import upright
from segtool.io.pixels import Pixels
from segtool.io.soft_edges import HARDENED
from segtool.io.suffixes import IMAGE_SUFFIXES
from segtool.parameters.image import ImageParameters
from segtool.parameters.prompts import PromptOptions
from segtool.parameters.video import VideoParameters
from segtool.tasks.image.tree import SegmentTree

_MOST_OBJECTS, _MOST_NAMED = 255, 8
_VOID = 255  # DAVIS and PASCAL VOC give undecided pixels this index in the palette
_NO_OBJECT = "marks no object; paint it in any value or colour but 0 or black"


class _Decoded(NamedTuple):
    values: Ints | None
    """As `mask_values` gives them."""
    opaque: Mask | None
    is_indexed: bool
    was_soft: bool
    shape: tuple[int, ...]


class Marks:
    """One picture for the first frame used, or a folder or a mapping of them by frame number.

    A picture is a path, a Pillow image or an array.
    """

    def __init__(self, given: Any, kind: str | None, seed: int) -> None:
        self.kind, self._guessed, self._seed = kind, kind is None, seed
        """ "mask" or "strokes". The first picture decides for all."""
        self._numbers: dict[int, int] = {}
        self._background: int | None = None
        self._seen: set[int] = set()
        self._notices: set[str] = set()
        self._first, self._by_frame = None, {}
        self._ready: dict[int, Ints] = {}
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
    def parameters(self) -> dict[str, Any]:
        return {"follow_as": self.kind} if self.kind else {}

    @property
    def notices(self) -> list[str]:
        """The guesses that were made about the marks."""
        if not self._seen:
            return []
        names = {number: f" (#{value - COLOUR:06x})" for value, number in self._numbers.items()}
        objects = [f"{number}{names.get(number, '')}" for number in sorted(self._seen)]
        listed = ", ".join(objects[:_MOST_NAMED]) + ", …" * (len(objects) > _MOST_NAMED)
        what = f"object{'s' * (len(objects) > 1)} {listed}"
        if self.kind == "mask":
            text = f"the marks were taken for a mask of {what}; if not, give --follow-as strokes"
            return [text] * self._guessed + sorted(self._notices)
        assert self._background is not None
        text = (
            f"the marks were taken for strokes on {what} and on the background "
            f"(#{self._background - COLOUR:06x}, which holds most of the frame's edge)"
        )
        return [text + "; if not, give --follow-as mask" * self._guessed, *sorted(self._notices)]

    @property
    def unused(self) -> list[int]:
        """The numbers of the marked frames that have not been reached."""
        return sorted(self._by_frame)

    def all_precede(self, number: int) -> bool:
        """Test whether there are unused marks, and all are for frames before this one."""
        return bool(self._by_frame) and max(self._by_frame) < number

    def validate(self, frame: Bytes) -> set[int]:
        """Check the numbered pictures against any frame, and give the numbers of non-empty ones."""
        marked = set()
        for number, source in self._by_frame.items():
            with blaming(_name_of(source)):
                values = _decode(source, frame).values
            if values is None or values.any():
                marked.add(number)
        if self._by_frame and not marked:
            with blaming(_name_of(source)):
                raise InputError(_NO_OBJECT)
        return marked

    def move_to(self, number: int, frame: Bytes) -> Ints:
        """Read the single picture as the labels of this frame, in place of the first."""
        labels = self.labels(number, frame)
        assert labels is not None
        self._ready[number] = labels
        return labels

    def labels(self, number: int, frame: Bytes) -> Ints | None:
        """Read the labels of this frame, or give None if it is unmarked. Each is given once."""
        if number in self._ready:
            return self._ready.pop(number)
        source = self._by_frame.pop(number, None) if self._first is None else self._first
        self._first = None
        if source is None:
            return None
        with blaming(_name_of(source)):
            labels = self._read(source, frame)
            self._seen.update(np.unique(labels[labels > 0]).tolist())
            if not self._seen and not self._by_frame:
                raise InputError(_NO_OBJECT)
            if len(self._seen) > _MOST_OBJECTS:
                raise InputError(
                    f"has {len(self._seen):,} values, and {_MOST_OBJECTS} objects can be followed "
                    "at most; give each object one value, with hard edges"
                )
        return labels

    def _read(self, source: Any, frame: Bytes) -> Ints:
        size = frame.shape[:2]
        decoded = _decode(source, frame)
        if decoded.shape == size:
            return self._interpreted(source, decoded, frame)
        labels = self._interpreted(source, decoded, _resized(frame, decoded.shape))
        self._notices.add(
            "marks of {1}×{0} pixels were scaled to the video's {3}×{2}".format(
                *decoded.shape, *size
            )
        )
        nearest = (
            ((np.arange(a) + 0.5) * b / a).astype(int)
            for a, b in zip(size, labels.shape, strict=True)
        )
        return labels[np.ix_(*nearest)]

    def _interpreted(self, source: Any, decoded: _Decoded, frame: Bytes) -> Ints:
        values, opaque, indexed, was_soft, _ = decoded
        if values is not None and not values.any():
            return values.astype(np.int32)
        if self.kind is None:
            painted = values if values is None or opaque is None else values + opaque
            self.kind = "strokes" if painted is None or looks_like_strokes(painted) else "mask"
        if self.kind == "strokes":
            return self._from_strokes(source, frame)
        if values is None or values.all():
            raise InputError(
                "is no mask with a background of 0 or black; paint one, or give --follow-as strokes"
            )
        if indexed and (values == _VOID).any() and (values % _VOID).any():
            values[values == _VOID] = 0
            self._notices.add(f"palette index {_VOID}, DAVIS's void, was taken for background")
        if was_soft:
            self._notices.add(f"the mask of --follow {HARDENED}")
        distinct, ranks = np.unique(values, return_inverse=True)
        return self._object_numbers(distinct.tolist())[ranks].reshape(values.shape)

    def _from_strokes(self, source: Any, frame: Bytes) -> Ints:
        from segtool.io.strokes import read_strokes

        pixels = Pixels(frame)
        if _is_path(source) or is_pillow_image(source):
            picture = read_picture(source, Request())
            strokes, names = read_strokes(picture.array, picture.valid, pixels)
        else:
            strokes, names = read_strokes(np.asarray(source), None, pixels)
        tree = SegmentTree.grow(pixels, ImageParameters.fill({"seed": self._seed}))
        classes = tree.cut_by_strokes(strokes, names).labels - 1
        colours = [COLOUR + int(name[1:], 16) for name in names]
        if self._background not in colours:
            edge = np.concatenate([classes[0], classes[-1], classes[:, 0], classes[:, -1]])
            self._background = colours[np.bincount(edge).argmax()]
        return self._object_numbers([x * (x != self._background) for x in colours])[classes]

    def _object_numbers(self, values: list[int]) -> Ints:
        """Map values to object numbers. A new colour gets the next free one, reddest first."""
        for colour in sorted((x for x in values if x >= COLOUR), reverse=True):
            if colour not in self._numbers:
                self._numbers[colour] = max([0, *self._seen, *self._numbers.values()]) + 1
        return np.array([self._numbers.get(x, x) for x in values], np.int32)


class PromptedMarks(Marks):
    """The objects that boxes and points select in one frame."""

    def __init__(self, given: PromptOptions, parameters: VideoParameters) -> None:
        super().__init__(given, None, parameters.seed)
        self._given, self._asked, self._said = given, parameters, list[str]()

    @property
    def parameters(self) -> dict[str, Any]:
        return {
            x: value for x, value in self._given.in_use().items() if x in PromptOptions.options()
        }

    @property
    def notices(self) -> list[str]:
        return self._said

    def _read(self, source: Any, frame: Bytes) -> Ints:
        from segtool.segmentation.selection.selector import Selector, label_map
        from segtool.tasks.select.prompts import given_prompts

        prompts = given_prompts(self._given, frame.shape[:2], self._said)
        network = network_of(self._asked.features, self._asked.weights)
        labels = label_map(Selector(frame, network).select_all(prompts), frame.shape)
        for number in {*range(1, len(prompts) + 1)} - {*np.unique(labels).tolist()}:
            raise InputError(f"other objects cover all of object {number}; leave its --box out")
        return labels


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _name_of(source: Any) -> str | None:
    if isinstance(source, PromptOptions):
        return None
    return str(source) if _is_path(source) else "follow"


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


def _decode(source: Any, frame: Bytes) -> _Decoded:
    """Read a picture as a mask, and check that it has the frame's proportions."""
    if stored := read_stored(source, Request(indices=True)):
        samples, has_alpha = upright(stored.samples, stored.orientation), stored.has_alpha
        indexed, lossy = stored.palette is not None, stored.lossy
    else:
        samples, indexed, lossy = np.asarray(source), False, False
        if samples.ndim not in (2, 3) or samples.dtype.kind not in "buif":
            raise InputError("is no picture; give a path, a Pillow image or an H×W array")
        samples = np.atleast_3d(samples)
        has_alpha = samples.shape[2] in (2, 4)
    if not _is_scaled_copy(samples.shape[:2], frame.shape[:2]):
        found, wanted = ("{1}×{0}".format(*x.shape) for x in (samples, frame))
        raise InputError(f"has {found} pixels but the video has {wanted}; mark a frame at its size")
    opaque = None
    if has_alpha:
        samples, opaque = samples[..., :-1], samples[..., -1] > samples[..., -1].max() / 2
    values, was_soft = mask_values(samples, opaque, _resized(frame, samples.shape), lossy=lossy)
    return _Decoded(values, opaque, indexed, was_soft, samples.shape[:2])


def _is_scaled_copy(shape: tuple[int, ...], other: tuple[int, ...]) -> bool:
    """Allow for sides rounded to even numbers. A size that differs in one side is a crop."""
    (height, width), (tall, wide) = sorted([shape, other])
    if height == tall or width == wide or not height * width:
        return shape == other
    return min(abs(height - tall * width / wide), abs(width - wide * height / tall)) <= 2


def _resized(frame: Bytes, shape: tuple[int, ...]) -> Bytes:
    return np.asarray(cv2.resize(frame, shape[1::-1], interpolation=cv2.INTER_AREA), np.uint8)
