"""Simplified polygons and smooth curves around the regions of a label map.

Neighbours get the same vertices along their common border, so no gap opens between them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from segtool.arrays import Floats, Ints, Mask
from segtool.io.outlines import Outlines, outlines

_CORNER_RUN = 3
"""Where two straight runs of this many pixels meet, the corner is real and not a stair."""
_MOST_BULGE = 0.2
"""A side strays from the outline by at most this share of its length, so small shapes survive."""
_SHARP_COSINE = 0.35


class Ring(NamedTuple):
    points: Floats
    """Rows of (x, y), with the picture's top left corner at (0, 0). The first is not repeated."""
    fixed: Mask
    """The vertices at which three regions meet."""


Polygon = list[Ring]
"""A shell and its holes."""


def polygons(
    labels: Ints, tolerance: float, offset: tuple[int, int] = (0, 0)
) -> dict[int, list[Polygon]]:
    """Trace each label but 0, and simplify by Douglas and Peucker's method.

    The outline runs midway between the pixel centres on its two sides, and no point of it is
    further than `tolerance` pixels from the polygon. `offset` is the map's first row and column.
    """
    found: dict[int, list[Polygon]] = defaultdict(list)
    if not labels.any():
        return found
    traced = outlines(labels)
    candidates = _candidates(traced, labels)
    # Each ring is closed by repeating its first vertex.
    doubled, fixed = (np.concatenate(x) for x in zip(*candidates, strict=True))
    ends = np.cumsum([len(points) for points, _ in candidates])
    anchors = fixed.copy()
    anchors[ends - 1] = anchors[np.append(0, ends[:-1])] = True
    kept = _simplified(doubled, anchors, 2 * tolerance)
    points = doubled / 2 + offset[::-1]
    for start, end, is_shell, label in zip(
        np.append(0, ends), ends - 1, traced.shells, traced.labels.tolist(), strict=False
    ):
        at = start + np.flatnonzero(kept[start:end])
        if _area(points[at]) < _area(points[start:end]) / 2:  # a sliver that would vanish
            at = np.arange(start, end)
        if is_shell:
            found[label].append([])
        found[label][-1].append(Ring(points[at], fixed[at]))
    return found


def joined(rings: Sequence[Ring]) -> Floats:
    """Link rings into one by bridges of no width, for formats without holes or parts."""
    path = rings[0].points
    for points in (ring.points for ring in rings[1:]):
        distances, nearest = KDTree(points).query(path)
        at = int(distances.argmin())
        loop = np.roll(points, -nearest[at], axis=0)
        path = np.concatenate([path[: at + 1], loop, loop[:1], path[at:]])
    return path


def bezier_curves(ring: Ring, tolerance: float) -> Floats:
    """Smooth a ring by cubic curves through its vertices: sides × (two handles and an end) × 2.

    Sharp turns and junctions stay corners. No curve leaves its side by more than `tolerance`.
    """
    ends = np.roll(ring.points, -1, axis=0)
    sides = ends - ring.points
    lengths = np.linalg.norm(sides, axis=1, keepdims=True)
    before, units = np.roll(sides, 1, axis=0), sides / lengths
    sharp = ring.fixed | ((units * np.roll(units, 1, axis=0)).sum(axis=1) < _SHARP_COSINE)
    tangents = sides + before
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True) + 1e-12

    def handles(tangents: Floats, sharp: Mask) -> Floats:
        tangents = np.where(sharp[:, None], units, tangents)
        across = abs(tangents[:, :1] * units[:, 1:] - tangents[:, 1:] * units[:, :1])
        return np.asarray(tangents * np.minimum(lengths / 3, tolerance * 4 / 3 / (across + 1e-12)))

    leaving = handles(tangents, sharp)
    arriving = handles(np.roll(tangents, -1, axis=0), np.roll(sharp, -1))
    return np.stack([ring.points + leaving, ends - arriving, ends], axis=1)


def _candidates(traced: Outlines, labels: Ints) -> list[tuple[Ints, Mask]]:
    """Cut the stairs off each ring, and close it. Coordinates are doubled, to stay whole."""
    corners, starts = traced.corners.astype(np.int64), np.append(0, traced.ends[:-1])
    following, preceding = np.arange(len(corners)) + 1, np.arange(len(corners)) - 1
    following[traced.ends - 1], preceding[starts] = starts, traced.ends - 1
    ahead, back = corners[following] - corners, corners[preceding] - corners
    run_ahead, run_back = abs(ahead).sum(axis=1), abs(back).sum(axis=1)
    junctions = _are_junctions(corners, labels)
    is_real = junctions | (np.minimum(run_ahead, run_back) >= _CORNER_RUN)
    # Before each corner, the corner itself, and after it.
    points = 2 * corners[:, None] + np.stack([np.sign(back), 0 * back, np.sign(ahead)], axis=1)
    used = np.column_stack([run_back > 1, is_real, np.ones(len(corners), bool)])
    fixed = np.outer(junctions, [False, True, False])
    rings = []
    for ring in map(slice, starts, traced.ends):
        own, flags = points[ring][used[ring]], fixed[ring][used[ring]]
        first = flags.argmax() if flags.any() else _keys(own).argmin()
        order = (np.arange(len(own) + 1) + first) % len(own)
        rings.append((own[order], flags[order]))
    return rings


def _are_junctions(corners: Ints, labels: Ints) -> Mask:
    """Test whether more than two borders meet at each corner, or it is the picture's own."""
    padded, (x, y) = np.pad(labels.astype(np.int32), 1, constant_values=-1), corners.T
    around = np.array([padded[y, x], padded[y, x + 1], padded[y + 1, x + 1], padded[y + 1, x]])
    borders = (around != np.roll(around, 1, axis=0)).sum(axis=0)
    return np.asarray((borders > 2) | ((around < 0).sum(axis=0) == 3))


def _area(points: Floats) -> float:
    x, y = (points - points[0]).T
    return float(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2)


def _keys(points: Ints) -> Ints:
    return np.asarray(points[:, 0] << 32 | points[:, 1])


def _simplified(points: Ints, anchors: Mask, tolerance: float) -> Mask:
    """Split every span at its furthest point, level by level, alike in either direction."""
    kept, keys = anchors.copy(), _keys(points)
    open_ = np.flatnonzero(~kept)
    while len(open_):
        vertices = np.flatnonzero(kept)
        spans = vertices.searchsorted(open_)
        first, last = (points[vertices[x]] - points[open_] for x in (spans - 1, spans))
        chord = last - first
        chord2 = np.square(chord).sum(axis=1)
        cross = (first[:, 0] * last[:, 1] - first[:, 1] * last[:, 0]).astype(np.float64)
        is_beside = ((first * chord).sum(axis=1) < 0) & ((last * chord).sum(axis=1) > 0)
        to_end2 = np.minimum(np.square(first).sum(axis=1), np.square(last).sum(axis=1))
        gaps2 = np.where(is_beside, cross**2 / np.maximum(chord2, 1), to_end2)
        order = np.lexsort((keys[open_], -gaps2, spans))
        worst = order[np.diff(spans[order], prepend=-1) > 0]
        worst = worst[gaps2[worst] > np.minimum(tolerance**2, _MOST_BULGE**2 * chord2[worst])]
        kept[open_[worst]] = True
        open_ = open_[np.isin(spans, spans[worst]) & ~kept[open_]]
    return kept
