"""The overlay of selected objects."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.render.backdrop import visible
from segtool.render.colours import default_colours
from segtool.render.overlay import name_classes, paint


def objects_overlay(picture: Bytes, labels: Ints, names: Sequence[str], style: str) -> Bytes:
    """Draw each object in a colour of its own, or with `names`, in that of its class."""
    classes = list(dict.fromkeys(names))
    palette = default_colours(len(classes) or max(1, int(labels.max())))
    colours = [palette[classes.index(name)] for name in names] or palette
    drawn = paint(
        visible(picture, np.ones_like(labels)), labels, style, np.array(colours, np.uint8)
    )
    name_classes(drawn, [(0, name, colour) for name, colour in zip(classes, palette, strict=False)])
    return drawn
