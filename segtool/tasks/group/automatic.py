"""`--method auto`: `cluster` on a spectral embedding of the photos."""

from __future__ import annotations

from functools import partial

import numpy as np

from segtool.arrays import Ints
from segtool.clustering.photo_spectrum import photo_spectrum, ranked_neighbours
from segtool.clustering.validity import heights_to_try, silhouette, validity, without_outliers
from segtool.features.photo_distances import PhotoDistances
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.spectrum import Spectrum
from segtool.parallel import track
from segtool.tasks.cluster import cluster

# Silhouettes above which a grouping is taken for strong, and for real.
_STRONG, _REAL = 0.7, 0.2
# Each of these eigenvalues proposes a count: that of the eigenvalues above it.
_EIGENVALUES, _MOST_GROUPS = np.linspace(0.45, 0.99, 12), 256
# Groups that overlap have no silhouette to speak of. With enough photos, this eigenvalue decides.
LOOSE_EIGENVALUE, _FEWEST_FOR_LOOSE = 0.77, 24


def find_groups(distances: PhotoDistances, count: int | None, seed: int) -> tuple[Ints, list[str]]:
    """Each photo's group, from 0, and warnings."""
    squares, size = distances.squares, len(distances.squares)
    if size == (count or 1):
        return np.arange(size), []
    neighbours = ranked_neighbours(squares)
    embed = partial(photo_spectrum, squares, neighbours, unrelated=distances.scale.unrelated)
    if count:
        return _clustered(embed(most=count), count, seed), []

    score = partial(validity, distances)
    best = max(_linked(distances, neighbours), key=score)
    if silhouette(distances, best) > _STRONG:
        return best, []
    found = embed(most=_MOST_GROUPS)
    counts = sorted({1, *map(found.count_above, _EIGENVALUES)})
    cuts = (_clustered(found, n, seed) for n in track(counts, len(counts), "counts"))
    best = max([best, *(without_outliers(distances, cut) for cut in cuts)], key=score)
    if size < _FEWEST_FOR_LOOSE or silhouette(distances, best) > _REAL:
        return best, []
    loose = _clustered(found, found.count_above(LOOSE_EIGENVALUE), seed)
    return loose, ["the groups overlap, so their number is a guess; give --clusters to set it"]


def _clustered(found: Spectrum, count: int, seed: int) -> Ints:
    if count == 1:
        return np.zeros(len(found.vectors), int)
    return cluster(found.embedding(count), clusters=count, seed=seed).labels - 1


def _linked(distances: PhotoDistances, neighbours: Ints) -> list[Ints]:
    """Sets of near or matched photos, for bursts and copies, of which there may be thousands."""
    size, count = neighbours.shape
    pairs = np.column_stack([np.arange(size).repeat(count), neighbours.ravel()])
    tree = Hierarchy.single_linkage(size, pairs, distances.squares[*pairs.T])
    cuts = [tree.cut(n) for n in sorted(set(map(tree.count_at, heights_to_try(distances))))]
    return cuts if distances.scenes is None else [*cuts, distances.scenes]
