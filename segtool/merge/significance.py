"""Persistence measured against sampling noise, so that one threshold suits any data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.basins import THINNING, Landscape, crossings
from segtool.engine.space import Clusters
from segtool.merge.hierarchy import Hierarchy, unite

# The highest of N chance bumps grows as √ln N. On uniform and Gaussian samples it seldom
# reaches this multiple of that.
_CHANCE = 1.1
# In a single column there is no way around a chance gap.
_CHANCE_IN_ONE_COLUMN = 1.45
# Beyond this many neighbourhoods, a hill's size adds no evidence.
_LARGEST_HILL = 64
_BORDER = 2 / 3


@dataclass(slots=True)
class _Hill:
    """Sums over the samples above the present level, and over those of the wide view."""

    size: int = 0
    dimensions: float = 0
    log_densities: float = 0
    wide_size: float = 0
    wide_inverse_dimensions: float = 0

    def absorb(self, other: _Hill) -> None:
        self.size += other.size
        self.dimensions += other.dimensions
        self.log_densities += other.log_densities
        self.wide_size += other.wide_size
        self.wide_inverse_dimensions += other.wide_inverse_dimensions

    def significance(self, saddle: float, neighbours: int) -> float:
        """The mean log density above the saddle, in standard errors.

        A density from k samples is good to 1/√k in its logarithm. A hill of m neighbourhoods has
        about ⅔√m along its border in the plane, and all must be low; on a line it has only one.
        """
        if not self.size:
            return 0
        rise = (self.log_densities - saddle * self.dimensions) / self.size
        parts = min(self.size / neighbours, _LARGEST_HILL)
        dimension = self.dimensions / self.size
        if parts > THINNING and self.wide_inverse_dimensions:
            dimension = self.wide_size / self.wide_inverse_dimensions
        if parts > 1:
            parts = max(1, _BORDER * parts ** ((min(dimension, 2) - 1) / 2))
        return rise * math.sqrt(neighbours * parts)


def significance_hierarchy(
    landscape: Landscape, hills: Clusters, weights: Floats, wide: tuple[Ints, Floats]
) -> Hierarchy:
    """Lower the level: where two hills meet, the weaker one's significance is the cost.

    `wide` is the samples' `wide_view`. O(kN log N).
    """
    a, b, lengths = crossings(landscape.near, hills.labels)
    saddles = landscape.link_levels(a, b, lengths)
    order = np.argsort(-saddles, kind="stable")
    pairs = np.column_stack([hills.labels[a], hills.labels[b]])
    passes = order[unite(hills.count, pairs[order])[1]]
    sums = [_Hill() for _ in range(hills.count)]
    for hill, inverse in zip(hills.labels[wide[0]].tolist(), wide[1].tolist(), strict=True):
        sums[hill].absorb(_Hill(wide_size=1, wide_inverse_dimensions=inverse))
    scores = _sweep(landscape, hills, sums, pairs[passes], saddles[passes])
    # On a grid, the counts in the saddle's own cells may say more than its neighbours do.
    copies = np.minimum(weights[a[passes]], weights[b[passes]]) / weights.min()
    scores *= np.sqrt(np.maximum(copies / landscape.neighbours, 1))
    tree = Hierarchy.single_linkage(hills.count, pairs[passes], scores)
    chance = _CHANCE_IN_ONE_COLUMN if landscape.axes == 1 else _CHANCE
    return tree.natural_at(chance * math.sqrt(math.log(len(weights))))


def _sweep(
    landscape: Landscape, hills: Clusters, sums: list[_Hill], pairs: Ints, saddles: Floats
) -> Floats:
    order = np.argsort(-landscape.levels, kind="stable")
    levels, dimensions = landscape.levels[order], landscape.dimensions[order]
    labels, logs = hills.labels[order].tolist(), (levels * dimensions).tolist()
    above = np.searchsorted(-levels, -saddles).tolist()
    owner = list(range(hills.count))

    def find(hill: int) -> int:
        while owner[hill] != hill:
            owner[hill] = owner[owner[hill]]
            hill = owner[hill]
        return hill

    scores, done = [], 0
    for (a, b), saddle, stop in zip(pairs.tolist(), saddles.tolist(), above, strict=True):
        for sample, dimension in enumerate(dimensions[done:stop].tolist(), done):
            sums[find(labels[sample])].absorb(_Hill(1, dimension, logs[sample]))
        a, b, done = find(a), find(b), stop
        scores.append(min(sums[x].significance(saddle, landscape.neighbours) for x in (a, b)))
        sums[a].absorb(sums[b])
        owner[b] = a
    return np.array(scores, float)
