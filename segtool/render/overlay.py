"""Pictures of a label map: tints or borders on the photo, its mean colours, its contours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from segtool.arrays import Bytes, Ints, Mask
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import borders, distinct_pairs
from segtool.measure.shapes import mean_values
from segtool.parallel import map_strips
from segtool.render.colours import Colour, region_colours

Picture = TypeVar("Picture", Bytes, Mask)
Legend = Sequence[tuple[int, str, Colour]]
"""Each class's code in the label map, its name and its colour."""

_LINE = (255, 235, 0)
_STRIP_PIXELS = 1 << 18
# Lines gain a pixel for each this much of the long side, to stay visible when the whole is shown.
_SIDE_A_PIXEL = 1300
# The share of the tint, of the picture's own colour as against its grey, and of white in the rim.
_LOOKS = {"fill": (0.38, 0.45, 0.4), "borders": (0.0, 1.0, 0.0)}
# Where lines would cover more of the picture than this, they are made translucent.
_MOST_COVERED = 0.2


def overlay(
    picture: Bytes, labels: Ints, style: str = "fill", legend: Legend | None = None
) -> Bytes:
    """Draw a label map on an sRGB picture, as "fill" or as "borders".

    Regions that touch get different tints, and label 0 gets none. With a legend, each of its codes
    has its own colour, other values get no tint, and the names stand in a corner.
    """
    if legend is None:
        return paint(picture, labels, style, region_colours(labels) if style == "fill" else None)
    drawn = paint(picture, legend_rows(labels, legend), style, legend_colours(legend))
    name_classes(drawn, legend)
    return drawn


def paint(picture: Bytes, labels: Ints, style: str, colours: Bytes | None) -> Bytes:
    """Draw label k in `colours[k - 1]`, or without colours draw plain borders."""
    if colours is None:
        return _lined(picture, labels)
    import cv2

    table = np.concatenate([np.zeros((1, 3), np.uint8), colours])
    drawn, thickness = np.empty_like(picture), _thickness(labels)
    opacity, saturation, pale = _LOOKS[style]
    greying = (1 - saturation) * np.array([0.299, 0.587, 0.114])
    dimming = (1 - opacity) * (saturation * np.eye(3) + greying)
    covered = 4 * thickness * float(np.mean(np.diff(labels[::16], append=labels[::16, -1:]) != 0))
    strength = _MOST_COVERED / max(covered, _MOST_COVERED)

    def draw(top: int, bottom: int) -> None:
        own, photo, out = labels[top:bottom], picture[top:bottom], drawn[top:bottom]
        tints = table.take(own, axis=0)
        cv2.addWeighted(cv2.transform(photo, dimming), 1, tints, opacity, 0, out)
        above = min(top, thickness)
        rims = _rims(labels[top - above : bottom + thickness], thickness)[above:][: len(own)]
        cv2.addWeighted(
            out, 1 - strength, tints, strength * (1 - pale), 255 * strength * pale, tints
        )
        cv2.copyTo(tints, rims.view(np.uint8), out)
        if not own.all():
            cv2.copyTo(photo, (own == 0).view(np.uint8), out)

    map_strips(draw, len(labels), _STRIP_PIXELS // labels.shape[1])
    return drawn


def legend_rows(labels: Ints, legend: Legend) -> Ints:
    """Replace each code by its place in the legend, from 1, and other values by 0."""
    rows = np.zeros(labels.shape, np.int32)
    for row, (code, _, _) in enumerate(legend, start=1):
        rows[labels == code] = row
    return rows


def legend_colours(legend: Legend) -> Bytes:
    return np.array([colour for _, _, colour in legend], np.uint8).reshape(-1, 3)


def name_classes(drawn: Bytes, legend: Legend, judged: Bytes | None = None) -> None:
    """Draw the legend in place, leaving out classes that have no name."""
    if named := [(name, colour) for _, name, colour in legend if name]:
        from segtool.render.legend import draw_legend

        draw_legend(drawn, named, judged)


def mean_picture(picture: Bytes, labels: Ints) -> Bytes:
    return np.asarray(np.rint(mean_values(labels, picture)).astype(np.uint8)[labels])


def contours(leaves: Ints, hierarchy: Hierarchy) -> Bytes:
    """White for the boundary that goes last, and darker with the log of the segments left."""
    first, second = borders(leaves)
    pairs, which = distinct_pairs(leaves.ravel()[first] - 1, leaves.ravel()[second] - 1)
    left = np.maximum(hierarchy.leaves - 1 - hierarchy.meeting_steps(pairs), 1)
    strengths = 1 - np.log(left) / np.log(hierarchy.leaves + 1)
    picture = np.zeros(leaves.size, np.uint8)
    np.maximum.at(picture, first, np.ceil(255 * strengths).astype(np.uint8)[which])
    return _widened(picture.reshape(leaves.shape), _thickness(leaves))


def _lined(picture: Bytes, labels: Ints) -> Bytes:
    """Draw bright lines with a shadow, which shows them on light colours too."""
    drawn, thickness = np.empty_like(picture), _thickness(labels)

    def draw(top: int, bottom: int) -> None:
        above = min(top, 2 * thickness)
        line = _widened(_boundaries(labels[top - above : bottom + thickness + 1]), thickness)
        shadow = line.copy()
        shadow[thickness:] |= line[:-thickness]
        shadow[:, thickness:] |= line[:, :-thickness]
        rows = slice(above, above + bottom - top)
        drawn[top:bottom] = picture[top:bottom]
        colours = drawn[top:bottom].reshape(-1, 3)
        darkened, lit = np.flatnonzero(shadow[rows] ^ line[rows]), np.flatnonzero(line[rows])
        for channel, value in zip(colours.T, _LINE, strict=True):
            channel[darkened] >>= 1
            channel[lit] = value

    map_strips(draw, len(labels), _STRIP_PIXELS // labels.shape[1])
    return drawn


def _rims(labels: Ints, thickness: int) -> Mask:
    """Mark the pixels that have another label within `thickness` along a row or a column."""
    rims = np.zeros(labels.shape, bool)
    for step in range(1, thickness + 1):
        for near, far in ((np.s_[:-step], np.s_[step:]), (np.s_[:, :-step], np.s_[:, step:])):
            differ = labels[near] != labels[far]
            rims[near] |= differ
            rims[far] |= differ
    return rims


def _thickness(labels: Ints) -> int:
    return max(1, round(max(labels.shape) / _SIDE_A_PIXEL))


def _boundaries(labels: Ints) -> Mask:
    """The pixels whose right or lower neighbour has another label."""
    edge = np.zeros(labels.shape, bool)
    np.not_equal(labels[:, :-1], labels[:, 1:], out=edge[:, :-1])
    edge[:-1] |= labels[:-1] != labels[1:]
    return edge


def _widened(lines: Picture, thickness: int) -> Picture:
    """In place, and to both sides in turn."""
    for step in range(1, thickness):
        to, of = (np.s_[1:], np.s_[:-1]) if step % 2 else (np.s_[:-1], np.s_[1:])
        np.maximum(lines[to], lines[of], out=lines[to])
        np.maximum(lines[:, to], lines[:, of], out=lines[:, to])
    return lines
