"""What `select` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from segtool.arrays import Bytes, Ints, Mask
from segtool.errors import UsageError
from segtool.features.scale import bounding_box
from segtool.io.annotations.listing import UNNAMED, Category
from segtool.io.georeference import Georeference
from segtool.io.pixels import Pixels, preview
from segtool.parameters.base import parse
from segtool.parameters.select import COLOUR
from segtool.render.cutouts import on_colour
from segtool.segmentation.matting import soft_cutout


@dataclass(frozen=True)
class SelectedObject:
    """One object of a Selection."""

    label: int
    """Its value in the label map, from 1."""
    name: str
    """Its class in the file of boxes, or else "object"."""
    confidence: float
    """From 0 to 1: the overlap with the true mask that the model expects."""
    area: int
    """In pixels. It is 0 if other objects cover all of it."""
    box: tuple[int, int, int, int]
    """The left, top, width and height of its mask."""
    _category: Category = field(repr=False)


@dataclass(eq=False, repr=False)
class Selection:
    """The objects that `select` found in a picture."""

    labels: Ints
    """H×W int32: 0 for the background, and from 1 for the objects in the order of their prompts."""
    objects: tuple[SelectedObject, ...]
    parameters: dict[str, Any]
    warnings: tuple[str, ...]
    _pixels: Pixels
    _geo: Georeference | None
    _source: Path | None
    _numbered: bool
    """Whether the prompts could have named several objects, so that files carry their labels."""
    _image_id: int | None

    @property
    def mask(self) -> Mask:
        """H×W: whether each pixel belongs to any object."""
        return self.labels > 0

    def cutout(
        self,
        label: int | None = None,
        *,
        background: str | Sequence[int] | None = None,
        trim: bool = False,
    ) -> Bytes:
        """One object, or all, with soft edges: RGBA, or RGB on a `background` colour."""
        if label is not None and label not in range(1, len(self.objects) + 1):
            raise UsageError(f"there is no object {label!r}; labels run to {len(self.objects)}")
        colour = None if background is None else parse("background", COLOUR, background)
        rgba = soft_cutout(preview(self._pixels), self.labels == label if label else self.mask)
        if self._pixels.valid is not None:
            rgba[~self._pixels.valid] = 0
        if trim:
            rgba = np.ascontiguousarray(rgba[bounding_box(rgba[..., 3] > 0)])
        return rgba if colour is None else on_colour(rgba, colour)

    def overlay(self, style: Literal["fill", "borders"] = "fill") -> Bytes:
        """The picture with each object tinted and outlined, and their classes: H×W×3 uint8."""
        from segtool.render.objects import objects_overlay

        names = [x.name for x in self.objects if x._category is not UNNAMED]
        return objects_overlay(preview(self._pixels), self.labels, names, style)

    def __repr__(self) -> str:
        (height, width), count = self.labels.shape, len(self.objects)
        return f"<Selection of {count} object{'s' * (count != 1)} in {width}×{height} pixels>"
