"""Statistics of the border between two sets of points, which no rotation or scaling changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.clustering.basins.valleys import valley_depth
from segtool.features.neighbours import smallest, without_zeros

# The fitted model depends on all of these.
NEIGHBOURS = 20
_SPACING_NEIGHBOURS = 5
_GAP_RANKS = np.array([0, 2, 7, 19])
_CUT_NEIGHBOURS = np.array([5, 10, 20])
_BORDER_POINTS, _VALLEY_POINTS = 8, 40
_TIP_POINTS = (8, 24)
_RIDGE = 1e-4


class _Side(NamedTuple):
    """What is measured of a set by itself."""

    members: Ints
    neighbours: Ints
    """Each member's nearest other members, as indices into `members`."""
    log_spacings: Floats
    log_spacing: float
    """Their median."""
    log_volume: float
    statistics: list[float]


class Borders:
    """Measures pairs of subsets of a small point set. O(N²) in time and memory."""

    def __init__(self, points: Floats, clusters: Ints, heights: Floats) -> None:
        """`clusters` and the N×N merge `heights`, in chance levels, come from the basins."""
        from scipy.spatial.distance import cdist

        self.points, self._clusters, self._heights = points, clusters, heights
        self.distances = without_zeros(cdist(points, points))
        np.fill_diagonal(self.distances, np.inf)
        self.near = smallest(self.distances, NEIGHBOURS)
        self._sides: dict[bytes, _Side] = {}

    def measure(self, first: Mask, second: Mask) -> Floats:
        """Compute the statistics of two disjoint subsets. Their order does not matter."""
        a, b = sorted(map(self._side, (first, second)), key=lambda side: side.log_spacing)
        across = self.distances[a.members][:, b.members]
        gaps = across.min(axis=1), across.min(axis=0)
        orders = [np.argsort(x, kind="stable") for x in gaps]
        inward = [self.points[x.members[order]] for x, order in zip((a, b), orders, strict=True)]

        sizes = np.array([len(a.members), len(b.members)])
        united = _log_volume(np.vstack(inward))
        gain = (united - sizes @ (a.log_volume, b.log_volume) / sizes.sum()) / 2
        depths = [valley_depth(inward[0][:n], inward[1][:n]) for n in (None, _VALLEY_POINTS)]
        heights = self._heights[a.members[orders[0][::4]]][:, b.members[orders[1][::4]]]
        shares = (np.bincount(self._clusters[x.members], minlength=len(first)) for x in (a, b))
        return np.concatenate(
            [
                [*a.statistics, *b.statistics, b.log_spacing - a.log_spacing],
                *(_alignment(inward[0], inward[1], count) for count in _TIP_POINTS),
                self._approach(a, b, gaps[0], orders[0]),
                self._approach(b, a, gaps[1], orders[1]),
                np.log1p([max(gain, 0), *depths, heights.mean()]),
                [np.minimum(*shares).sum() / sizes.min(), self.points.shape[1], np.log(len(first))],
            ]
        )

    def _side(self, mask: Mask) -> _Side:
        if (key := mask.tobytes()) not in self._sides:
            members = np.flatnonzero(mask)
            among, points = self.distances[members][:, members], self.points[members]
            neighbours, lengths = smallest(among, min(_CUT_NEIGHBOURS[1], len(members) - 1))
            logs = np.log(lengths[:, :_SPACING_NEIGHBOURS].mean(axis=1))
            radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
            evenness = np.log(lengths[:, 0]).mean() - logs.mean()
            hollowness = radii.min() / radii.mean()
            spacing = float(np.median(logs))
            extent = np.log(radii.mean() / np.sqrt(len(members))) - spacing
            statistics = [np.log(len(members)), logs.std(), evenness, hollowness, extent]
            volume = _log_volume(points)
            self._sides[key] = _Side(members, neighbours, logs, spacing, volume, statistics)
        return self._sides[key]

    def _approach(self, side: _Side, other: _Side, gaps: Floats, order: Ints) -> Floats:
        """Describe how `side` meets `other`: the gap, the thinning before it, and the narrowing."""
        size, spacing = len(order), side.log_spacings[order[:_BORDER_POINTS]].mean()
        widths = np.log(gaps[order[np.minimum(_GAP_RANKS, size - 1)]]) - spacing
        behind = side.log_spacings[order[_BORDER_POINTS // 2 : _VALLEY_POINTS]].mean()
        is_other = np.zeros(len(self.points), bool)
        is_other[other.members] = True
        cuts = is_other[self.near.indices[side.members]].sum(axis=0).cumsum()[_CUT_NEIGHBOURS - 1]
        # For comparison, count the k-NN edges across each cut that runs parallel to the border.
        ranks = np.argsort(order)
        ends = ranks[:, None], ranks[side.neighbours]
        starts, stops = (
            np.bincount(f(*ends).ravel(), minlength=size) for f in (np.minimum, np.maximum)
        )
        sections = np.sort((starts - stops).cumsum()[size // 8 : size * 3 // 4])
        counts = np.log1p([*cuts, sections[0], sections[len(sections) // 2]])
        return np.concatenate([widths, [spacing - side.log_spacing, spacing - behind], counts])


def _log_volume(points: Floats) -> float:
    """Compute the log determinant of the covariance."""
    offsets = points - points.mean(axis=0)
    variances = np.linalg.eigvalsh(offsets.T @ offsets / len(points))
    return float(np.log(variances + _RIDGE * variances[-1] + np.finfo(float).tiny).sum())


def _alignment(first: Floats, second: Floats, count: int) -> list[float]:
    """Describe both tips, and the squared cosine between their directions."""
    (one, ours), (other, theirs) = _tip(first, second, count), _tip(second, first, count)
    return [*ours, *theirs, float(one @ other) ** 2]


def _tip(own: Floats, other: Floats, count: int) -> tuple[Floats, list[float]]:
    """Fit a line to a set near its contact with another. Both begin with the points nearest that.

    Returns its direction; then the set's flatness there, how directly the line points at the
    other set, and how far the other set lies off it. A chance gap in a strand is in line.
    """
    tip, facing = (
        x[np.argsort(((x - own[0]) ** 2).sum(axis=1), kind="stable")[:count]] for x in (own, other)
    )
    middle = tip.mean(axis=0)
    variances, axes = np.linalg.eigh((tip - middle).T @ (tip - middle) / len(tip))
    variances += _RIDGE * variances[-1] + np.finfo(float).tiny
    step = facing[: count // 2].mean(axis=0) - middle
    along, length = (step @ axes[:, -1]) ** 2, step @ step + np.finfo(float).tiny
    aside = np.log1p(max(length - along, 0) / variances[-2])
    return axes[:, -1], [np.log(variances[-2] / variances[-1]), along / length, aside]
