"""Pictures of a label map: its boundaries on the photo, its mean colours, its contours."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from segtool.arrays import Bytes, Ints, Mask
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import borders, distinct_pairs
from segtool.io.sampling import sample
from segtool.measure.shapes import mean_values
from segtool.parallel import map_strips

Picture = TypeVar("Picture", Bytes, Mask)

_LINE = (255, 235, 0)
_DARK, _BRIGHTENED = 64, 200
_STRIP_PIXELS = 1 << 18
# Lines gain a pixel for each this much of the long side, to stay visible when the whole is shown.
_SIDE_A_PIXEL = 1300


def overlay(picture: Bytes, labels: Ints) -> Bytes:
    """Bright lines with a shadow, which shows them on light colours too."""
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


def visible(picture: Bytes, labels: Ints) -> Bytes:
    """The picture, brightened if it is too dark to see the segments on."""
    values = sample(picture)[sample(labels) != 0]
    white = np.percentile(values, 99.9) if values.size else 0
    if not 0 < white < _DARK:
        return picture
    return np.asarray(
        (np.arange(256) * (_BRIGHTENED / white)).clip(0, 255).astype(np.uint8)[picture]
    )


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
