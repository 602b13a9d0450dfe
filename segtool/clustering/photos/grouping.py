"""`group --method auto`: single linkage and spectral clustering, chosen by a validity index.

Copies and small bursts count once. Whether groups are fine (bursts) or coarse (kinds of scene) is
decided for each coarse group by a majority of its members, never for the whole collection.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.clustering.automatic import cluster_points
from segtool.clustering.leaves import least_of_each
from segtool.clustering.photos.affinity import photo_spectrum, ranked_neighbours
from segtool.clustering.photos.constants import GROUPS
from segtool.clustering.photos.distances import PhotoDistances
from segtool.clustering.photos.matching import PhotoMatches, joined
from segtool.clustering.photos.validity import (
    heights_to_try,
    silhouettes,
    validity,
    without_outliers,
)
from segtool.engine.kmeans import kmeans
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.spectrum import Spectrum
from segtool.parallel import track


def find_groups(
    distances: PhotoDistances, matches: PhotoMatches, ranks: Floats, count: int | None
) -> tuple[Ints, list[str]]:
    """Label each photo's group from 0. Also returns warnings.

    Of each set of matched photos, the one with the least of `ranks` stands for the rest.
    """
    scenes, copies = matches
    originals = least_of_each(copies, ranks)
    if count:
        if scenes.max() + 1 == count:
            return scenes, []
        # With few scenes to a group, the scenes may be the groups, and their sizes are evidence.
        if scenes.max() + 1 < GROUPS.scenes_a_group * count:
            return _group_into(distances, count), []
        kept, sets = np.unique(originals[copies], return_inverse=True)
        return _group_into(distances.subset(kept), count)[sets], []

    views = np.bincount(scenes[originals])[scenes]
    small = views <= GROUPS.small_burst
    standing = np.where(small, least_of_each(scenes, ranks)[scenes], originals[copies])
    kept, sets = np.unique(standing, return_inverse=True)
    groups, guessed = _group_distinct(distances.subset(kept))
    groups, guessed = groups[sets], guessed[sets]
    files = np.bincount(copies)[copies]
    tripod = files >= GROUPS.tripod_burst
    votes = np.where(tripod, GROUPS.tripod_burst, 1) / files
    in_bursts = _in_majority(groups, tripod | (views > 1), votes)
    if in_bursts.any():
        fine = _bursts(distances, copies)
        gains = np.subtract(silhouettes(distances, fine), silhouettes(distances, groups))
        apart = in_bursts & (np.bincount(groups, gains) > 0)[groups]
        # A photo on its own may be a view that matching missed.
        apart |= (np.bincount(groups)[groups] == 1) & np.isin(fine, fine[apart])
        groups, guessed = _refined(groups, fine, apart), guessed & ~apart
    warning = "the groups overlap, so their number is a guess; give --clusters to set it"
    return groups, [warning] * bool(2 * guessed.sum() > len(groups))


def _group_into(distances: PhotoDistances, count: int) -> Ints:
    if len(distances.points) == count:
        return np.arange(count)
    neighbours = ranked_neighbours(distances.squares)
    return _spectral_cut(photo_spectrum(distances, neighbours, count), count)


def _group_distinct(distances: PhotoDistances) -> tuple[Ints, Mask]:
    """Group photos that have no copies. Also flags those in overlapping groups."""
    size = len(distances.points)
    nobody = np.zeros(size, bool)
    if size == 1:
        return np.zeros(1, int), nobody
    neighbours, score = ranked_neighbours(distances.squares), partial(validity, distances)
    best = max(_linkage_cuts(distances, neighbours), key=score)
    scores = silhouettes(distances, best)
    unclear = np.count_nonzero(scores <= GROUPS.real_silhouette)
    if scores.mean() > GROUPS.strong_silhouette and unclear < GROUPS.fewest_for_loose:
        return best, nobody
    found = photo_spectrum(distances, neighbours, GROUPS.most_groups)
    counts = sorted({1, *map(found.count_above, np.linspace(*GROUPS.eigenvalues))})
    cuts = (_spectral_cut(found, n) for n in track(counts, len(counts), "counts"))
    best = max([best, *(without_outliers(distances, cut) for cut in cuts)], key=score)
    if size < GROUPS.fewest_for_loose:
        return best, nobody
    loose = _overlapping_groups(found)
    clear = _in_majority(loose, silhouettes(distances, best) > GROUPS.real_silhouette)
    return _refined(loose, best, clear), ~clear


def _bursts(distances: PhotoDistances, copies: Ints) -> Ints:
    """Choose the best of the linkage cuts, and unite the groups that share copies."""
    cuts = _linkage_cuts(distances, ranked_neighbours(distances.squares))
    firsts = np.unique(copies, return_index=True)[1][copies]
    copied = np.column_stack([np.arange(len(firsts)), firsts])
    return joined(max(cuts, key=partial(validity, distances)), copied)


def _in_majority(groups: Ints, flags: Mask, votes: Floats | float = 1) -> Mask:
    """Flag all the members of each group in which the flagged ones hold most of the votes."""
    signed = np.where(flags, votes, -votes)
    prior = GROUPS.prior_votes * signed.sum() / np.abs(signed).sum()
    return np.asarray((np.bincount(groups, signed) + prior > 0)[groups])


def _refined(coarse: Ints, fine: Ints, where: Mask) -> Ints:
    return np.unique(np.where(where, len(coarse) + fine, coarse), return_inverse=True)[1]


def _spectral_cut(found: Spectrum, count: int) -> Ints:
    if count == 1:
        return np.zeros(len(found.vectors), int)
    return cluster_points(found.embedding(count), count)


def _overlapping_groups(found: Spectrum) -> Ints:
    """Run k-means on the embedding. Without gaps, a few photos sway it less than they do basins."""
    count = found.count_above(GROUPS.loose_eigenvalue)
    return kmeans(found.embedding(count), count, restarts=-(-GROUPS.loose_starts // count)).labels


def _linkage_cuts(distances: PhotoDistances, neighbours: Ints) -> list[Ints]:
    """List cuts of single linkage, and the matched scenes. Both give any number of groups."""
    size, count = neighbours.shape
    pairs = np.column_stack([np.arange(size).repeat(count), neighbours.ravel()])
    tree = Hierarchy.single_linkage(size, pairs, distances.squares[*pairs.T])
    cuts = [tree.cut(n) for n in sorted(set(map(tree.count_at, heights_to_try(distances))))]
    return cuts if distances.scenes is None else [*cuts, distances.scenes]
