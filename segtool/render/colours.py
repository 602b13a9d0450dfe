"""The colours of classes, of ids in a video, and of regions that touch."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.graph.label_maps import neighbours
from segtool.io.classes import UserClass, as_rgb

Colour = tuple[int, int, int]

# Saturated, so that they show as a light tint, and ordered so that the first few differ most.
_PALETTE: tuple[Colour, ...] = (
    *((240, 50, 60), (30, 120, 255), (255, 215, 0), (20, 200, 80), (175, 70, 255), (255, 135, 0)),
    *((0, 220, 230), (255, 105, 200), (175, 240, 40), (0, 135, 125), (150, 85, 35), (70, 50, 190)),
)
_REGION_COLOURS = 8
# For each of those, as bits, the ones that look like it as a tint: red and purple are near pink,
# and yellow is near orange.
_ALIKE = np.array([0b10000001, 0b10, 0b100100, 0b1000, 0b10010000, 0b100100, 0b1000000, 0b10010001])
# Irrational steps of hue, saturation and value keep ids that are close in number far apart.
_STEPS = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1])
_LOWEST, _SPANS = np.array([0, 0.55, 0.65]), np.array([1, 0.45, 0.35])


def default_colours(count: int) -> list[Colour]:
    """List distinct sRGB colours for classes. A longer list begins with the shorter one."""
    further = id_colours(np.arange(len(_PALETTE), count)).tolist()
    return [*_PALETTE[:count], *map(tuple, further)]


def legend_of(classes: Sequence[UserClass]) -> list[tuple[int, str, Colour]]:
    """List each class's label from 1, its name, and its own colour or else an unused default."""
    own = [as_rgb(x.colour) for x in classes if x.colour]
    spare = (x for x in default_colours(2 * len(classes)) if x not in own)
    colours = (as_rgb(x.colour) if x.colour else next(spare) for x in classes)
    return [(n, x.name, next(colours)) for n, x in enumerate(classes, start=1)]


def id_colours(ids: Ints) -> Bytes:
    """Give each id a row of sRGB that depends on nothing else, and so holds in every frame."""
    hue, saturation, value = (_LOWEST + _SPANS * (ids[:, None] * _STEPS % 1)).T[..., None]
    sector = (6 * hue + (5, 3, 1)) % 6
    fall = np.minimum(sector, 4 - sector).clip(0, 1)
    return np.asarray(np.rint(255 * value * (1 - saturation * fall)), np.uint8)


def region_colours(labels: Ints) -> Bytes:
    """Colour the region graph greedily, largest degree first. Row 0 is label 1.

    Every region repeatedly takes the first colour, from one that its label suggests, that no
    earlier neighbour has. The fixed point is the sequential colouring, and comes in a few rounds.
    """
    count, pairs = int(labels.max()), neighbours(np.ascontiguousarray(labels, np.int32))
    degrees = np.bincount(pairs.ravel(), minlength=count)
    swap = degrees[pairs[:, 0]] < degrees[pairs[:, 1]]
    earlier, later = np.where(swap[:, None], pairs[:, ::-1], pairs).T
    suggested = chosen = np.arange(count) % _REGION_COLOURS
    while True:
        free = suggested
        for avoided in (1 << chosen, _ALIKE[chosen]):  # the stricter rule wins where it can be met
            taken = np.zeros(count, np.intp)
            np.bitwise_or.at(taken, later, avoided[earlier])
            for _ in range(_REGION_COLOURS):
                free = (free + (taken >> free & 1)) % _REGION_COLOURS
        if np.array_equal(free, chosen):
            return np.asarray(np.array(_PALETTE, np.uint8)[chosen])
        chosen = free
