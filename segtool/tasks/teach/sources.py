"""From files or arrays to the examples to learn from."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError, blaming
from segtool.io.classes import UserClass
from segtool.io.images import is_pillow_image
from segtool.io.marks import GEOJSON_SUFFIXES, read_marks
from segtool.io.markup import Markup
from segtool.io.mask_files import MaskFolder, pair_masks, pictures_in
from segtool.io.pixels import Pixels
from segtool.io.volumes.kinds import is_zarr
from segtool.parallel import track
from segtool.parameters.classify import TrainParameters
from segtool.parameters.image_files import ImageFiles
from segtool.segmentation.teaching.constants import FITTING
from segtool.segmentation.teaching.examples import UNMARKED, Example, examples_of
from segtool.segmentation.teaching.objects import samples_a_bin
from segtool.segmentation.teaching.values import ValueScale
from segtool.tasks.image.reading import read_pixels
from segtool.tasks.teach.codes import Codebook, objects_of

_LEAST_PICTURES = 48  # that are used, however large they are
_SLOW_SHARE = 0.5  # of the usual number of pixels, for objects or with a network


@dataclass
class Examples:
    windows: list[Example] = field(default_factory=list)
    classes: tuple[UserClass, ...] = ()
    warnings: list[str] = field(default_factory=list)

    @property
    def pictures(self) -> int:
        return len({x.picture for x in self.windows})

    @property
    def values(self) -> ValueScale:
        return ValueScale.of([x.pixels for x in self.windows])


def read_examples(
    data: Any, masks: Any, parameters: TrainParameters, key: str | None = None
) -> Examples:
    """Read the pictures and their masks, if any. `key` is the GeoJSON property with the class."""
    found, read = Examples(), list[Markup]()
    pairs = _pairs(data, masks, parameters.volume, found.warnings)
    is_slow = parameters.uses_network or parameters.instances
    budget = int(FITTING.most_pixels * (_SLOW_SHARE if is_slow else 1))
    marked = kept = 0
    for name, pixels, marks, count in _read(pairs, parameters, key, budget, found.warnings):
        places = _places(pixels, marks, parameters)
        unit = samples_a_bin(places) if parameters.instances else 1
        blank = _blank(marks, parameters)
        own = examples_of(pixels, places, len(read), budget // count, blank, unit)
        if found.windows:
            with blaming(name):
                _check_bands(pixels, found.windows[0].pixels)
        found.windows += own
        read.append(marks._replace(places=np.empty(0, np.int32)))
        marked += places.size
        kept += sum(x.marks.size for x in own)
    if masks is not None and not parameters.instances:
        book = Codebook(read, parameters.unlabelled, parameters.names or ())
        tables = [book.lookup(x.values) for x in read]
        found.windows = [x._replace(marks=tables[x.picture][x.marks]) for x in found.windows]
        found.classes, found.warnings = book.classes, found.warnings + book.notices
    if kept < marked:
        found.warnings.append(
            f"the pictures are large, so it learnt from {kept / marked:.0%} of their area"
            + ", where the marks are; crop them to choose the parts" * (masks is not None)
        )
    _check_marked(found, parameters)
    return found


def _read(
    pairs: Sequence[tuple[Any, Any]],
    parameters: TrainParameters,
    key: str | None,
    budget: int,
    warnings: list[str],
) -> Iterator[tuple[str, Pixels, Markup, int]]:
    """Read as many pairs, evenly spread, as the first one's size allows. Also gives that number."""
    said: dict[str, list[str]] = {}

    def read(number: int) -> tuple[str, Pixels, Markup]:
        picture, mask = pairs[number]
        name, mask_name = _name(picture, "picture", number), _name(mask, "mask", number)
        with blaming(name):
            pixels, geo = read_pixels(picture, parameters.reading(), ImageFiles())
        marks = Markup(np.zeros(pixels.values.shape[:-1], np.int32), [])
        if mask is not None:
            with blaming(mask_name):
                marks = read_marks(mask, pixels, geo, objects=parameters.instances, key=key)
        for owner, notes in ((name, pixels.warnings), (mask_name, marks.warnings)):
            for note in notes:  # the model has one range for all, which `--range` need not fix
                said.setdefault(note, []).extend([owner] * ("--range" not in note))
        return name, pixels, marks

    first = read(0)
    count = min(len(pairs), max(_LEAST_PICTURES, budget // first[2].places.size))
    if count < len(pairs):
        warnings.append(f"{count:,} of the {len(pairs):,} pictures were used; give fewer to choose")
    yield *first, count
    rest = [n * len(pairs) // count for n in range(1, count)]
    yield from ((*read(number), count) for number in track(rest, len(rest), "pictures"))
    for note, names in said.items():
        more = f" and {len(names) - 1:,} more" * (len(names) > 1)
        warnings += [f"{name}{more}: {note}" for name in names[:1]]


def _pairs(data: Any, masks: Any, volumes: bool, warnings: list[str]) -> list[tuple[Any, Any]]:
    given = _listed(data, 2 + volumes)
    pictures = [
        found
        for x in given
        for found in (pictures_in(Path(x), volumes=volumes) if _is_path(x) else [x])
    ]
    if not pictures:
        raise InputError("holds no pictures; check the name")
    if masks is None:
        return [(picture, None) for picture in pictures]
    if _is_path(masks) and not os.path.exists(masks):
        raise InputError(f"{masks}: does not exist; check --masks")
    if _is_path(masks) and os.path.isdir(masks) and not is_zarr(Path(masks)):
        if not all(map(_is_path, pictures)):
            raise InputError("arrays have no names to match masks by; give a list of masks")
        pairs, notices = pair_masks(pictures, MaskFolder(Path(masks), GEOJSON_SUFFIXES))
        warnings += notices
        return [*pairs]
    each = _listed(masks, 2 + volumes, like=data)
    if _is_path(masks) and Path(masks).suffix.lower() in GEOJSON_SUFFIXES and pictures[1:]:
        each *= len(pictures)
        warnings.append(f"the shapes in {masks} were laid over each of {len(each):,} pictures")
    if len(each) != len(pictures):
        raise InputError(
            f"has {len(pictures):,} picture{'s' * (len(pictures) > 1)} and {len(each):,} "
            f"mask{'s' * (len(each) > 1)}; give a mask for each, such as in a folder by stem"
        )
    return list(zip(pictures, each, strict=True))


def _listed(data: Any, axes: int, like: Any = None) -> list[Any]:
    """A list or tuple holds several, and so does an array with an axis beyond the bands'."""
    if isinstance(data, list | tuple):
        first = data[0] if data else ""
        several = _is_path(first) or is_pillow_image(first) or np.ndim(first) >= axes
    else:
        stack = data if like is None else like
        several = isinstance(data, np.ndarray) and (
            isinstance(stack, list | tuple) or getattr(stack, "ndim", 0) > axes + 1
        )
        several = several and data.ndim > axes
    return list(data) if several else [data]


def _places(pixels: Pixels, marks: Markup, parameters: TrainParameters) -> Ints:
    places = objects_of(marks, parameters.unlabelled) if parameters.instances else marks.places
    return places if pixels.valid is None else np.where(pixels.valid, places, UNMARKED)


def _blank(marks: Markup, parameters: TrainParameters) -> int:
    """Find the value that alone makes no window worth keeping."""
    if parameters.instances:
        return 0
    value = parameters.unlabelled or 0
    return next((n for n, x in enumerate(marks.values) if value in (x.code, x.colour)), UNMARKED)


def _check_bands(pixels: Pixels, first: Pixels) -> None:
    own, wanted = pixels.values.shape[-1], first.values.shape[-1]
    if own != wanted and {own, wanted} != {1, 3}:
        raise InputError(
            f"has {own} band{'s' * (own > 1)}, and the first picture has {wanted}; "
            "choose the same ones with --bands"
        )


def _check_marked(found: Examples, parameters: TrainParameters) -> None:
    """Drop the classes that lie only where there is no data, and refuse too little."""
    present = np.unique(np.concatenate([[UNMARKED], *(np.unique(x.marks) for x in found.windows)]))[
        1:
    ]
    if parameters.instances and not present.any():
        raise InputError("the masks hold no object; number each from 1, with 0 for background")
    if not len(present) or (found.classes and len(present) < 2):
        wanted = "two classes marked where there is data" if found.classes else "data"
        raise InputError(f"has no {wanted}; check the pictures' transparency and no-data value")
    if len(present) < len(found.classes):
        lost = ", ".join(x.name for n, x in enumerate(found.classes) if n not in present)
        found.warnings.append(f"left out classes that are marked on none of the data used: {lost}")
        table = np.full(len(found.classes) + 1, UNMARKED, np.int32)
        table[present] = range(len(present))
        found.windows = [x._replace(marks=table[x.marks]) for x in found.windows]
        found.classes = tuple(found.classes[n] for n in present)


def _name(source: Any, noun: str, number: int) -> str:
    return os.fspath(source) if _is_path(source) else f"{noun} {number + 1}"


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)
