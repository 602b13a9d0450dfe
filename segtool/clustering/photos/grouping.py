"""`group --method auto`: single linkage or spectral clustering, chosen by a validity index."""

from __future__ import annotations

from functools import partial

import numpy as np

from segtool.arrays import Ints
from segtool.clustering.automatic import cluster_points
from segtool.clustering.photos.affinity import photo_spectrum, ranked_neighbours
from segtool.clustering.photos.constants import GROUPS
from segtool.clustering.photos.distances import PhotoDistances
from segtool.clustering.photos.validity import (
    heights_to_try,
    silhouette,
    validity,
    without_outliers,
)
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.spectrum import Spectrum
from segtool.parallel import track


def find_groups(distances: PhotoDistances, count: int | None) -> tuple[Ints, list[str]]:
    """Label each photo's group from 0. Also returns warnings."""
    squares, size = distances.squares, len(distances.squares)
    if size == (count or 1):
        return np.arange(size), []
    neighbours = ranked_neighbours(squares)
    embed = partial(photo_spectrum, squares, neighbours, unrelated=distances.scale.unrelated)
    if count:
        return _clustered(embed(most=count), count), []

    score = partial(validity, distances)
    best = max(_linked(distances, neighbours), key=score)
    if silhouette(distances, best) > GROUPS.strong_silhouette:
        return best, []
    found = embed(most=GROUPS.most_groups)
    counts = sorted({1, *map(found.count_above, np.linspace(*GROUPS.eigenvalues))})
    cuts = (_clustered(found, n) for n in track(counts, len(counts), "counts"))
    best = max([best, *(without_outliers(distances, cut) for cut in cuts)], key=score)
    if size < GROUPS.fewest_for_loose or silhouette(distances, best) > GROUPS.real_silhouette:
        return best, []
    loose = _clustered(found, found.count_above(GROUPS.loose_eigenvalue))
    return loose, ["the groups overlap, so their number is a guess; give --clusters to set it"]


def _clustered(found: Spectrum, count: int) -> Ints:
    if count == 1:
        return np.zeros(len(found.vectors), int)
    return cluster_points(found.embedding(count), count)


def _linked(distances: PhotoDistances, neighbours: Ints) -> list[Ints]:
    """List cuts of single linkage, and the matched scenes. Both find any number of bursts."""
    size, count = neighbours.shape
    pairs = np.column_stack([np.arange(size).repeat(count), neighbours.ravel()])
    tree = Hierarchy.single_linkage(size, pairs, distances.squares[*pairs.T])
    cuts = [tree.cut(n) for n in sorted(set(map(tree.count_at, heights_to_try(distances))))]
    return cuts if distances.scenes is None else [*cuts, distances.scenes]
