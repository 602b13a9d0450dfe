"""The recipe of `group`, and its result."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.leaves import least_of_each
from segtool.clustering.photos.copies import copy_ranks
from segtool.clustering.photos.distances import PhotoDistances
from segtool.clustering.photos.grouping import find_groups
from segtool.clustering.photos.matching import PhotoSignature, match_photos
from segtool.clustering.photos.validity import mean_squares
from segtool.errors import InputError
from segtool.features.extractors import Extractor
from segtool.features.histograms import bhattacharyya_points
from segtool.features.photos import Described, Photos
from segtool.limits import check_memory
from segtool.parallel import using_threads
from segtool.parameters.group import GroupParameters
from segtool.registry.features import FEATURES
from segtool.registry.methods import METHODS
from segtool.tasks.group.modes import seek_modes

# In 8-byte values for each pair of photos: distances, affinities and the eigensolver's room.
_MEMORY_A_PAIR = 1.75
# The same for each photo: its features, keypoints and thumbnail.
_MEMORY_A_PHOTO = 16_000


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups are numbered from 1 by falling size. Group g has entry g − 1 of each array."""

    labels: Ints = field(repr=False)
    """Each image's group, or 0 if it could not be read."""
    files: tuple[Path, ...] = field(repr=False)
    """Each image's file; empty if the images were arrays."""
    count: int
    sizes: Ints = field(repr=False)
    representatives: Ints = field(repr=False)
    """Each group's most typical image, or with `duplicates` its likeliest original, from 0."""
    parameters: dict[str, Any]
    warnings: tuple[str, ...]
    _ranks: Floats = field(repr=False)
    """Orders the images of a group, from its representative on."""
    _folder: Path | None = field(default=None, repr=False)

    def members(self, group: int) -> Ints:
        """List a group's images, counted from 0, from the most typical to the least."""
        members = np.flatnonzero(self.labels == group)
        return members[np.argsort(self._ranks[members], kind="stable")]


def group(images: Any, **flags: Any) -> Grouping:
    """Sort images into groups. Keywords are named as the flags of `segtool group`."""
    parameters = GroupParameters.fill(flags)
    with using_threads(parameters.threads):
        return group_photos(Photos.of(images), parameters)


def group_photos(photos: Photos, parameters: GroupParameters) -> Grouping:
    what = f"comparing {len(photos):,} images"
    pairs = 0 if parameters.duplicates else len(photos) ** 2
    values = _MEMORY_A_PHOTO * len(photos) + _MEMORY_A_PAIR * pairs
    check_memory(values, what, "group its subfolders one at a time")
    _check_count(parameters.count, len(photos))
    distances, described, chosen = _measure(photos, parameters)
    readable = np.array(described.readable)
    _check_count(parameters.count, len(readable))
    if not METHODS[parameters.method].is_recipe:
        found = seek_modes(distances, parameters)
        groups, warnings = found.labels - 1, list(found.warnings)
        chosen |= {name: x for name, x in found.parameters.items() if name in ("bandwidth", "tau")}
        ranks = _spreads(distances, groups)
        ranks[found.representatives] = -1
    else:
        signatures = [signature for _, signature in described.values]
        matches = match_photos(distances.directions, signatures, every_copy=parameters.duplicates)
        items = [photos.items[index] for index in readable]
        ranks = copy_ranks(matches.copies, [x.thumbnail for x in signatures], items)
        groups, warnings = matches.copies, []
        if not parameters.duplicates:
            distances = replace(distances, scenes=matches.scenes)
            groups, warnings = find_groups(distances, matches, ranks, parameters.count)
            ranks = _spreads(distances, groups)
    used = parameters.in_use() | chosen
    return _numbered(photos, readable, groups, ranks, used, (*described.warnings, *warnings))


def _measure(
    photos: Photos, parameters: GroupParameters
) -> tuple[PhotoDistances, Described[Any], dict[str, Any]]:
    """Extract features. Returns the distances, the photos that were read, and values to record."""
    matching = METHODS[parameters.method].is_recipe
    extract = Extractor.prepare(parameters.extractor, photos, parameters.seed, parameters.weights)
    described = photos.describe(lambda x: (extract(x), matching and PhotoSignature.of(x)), "images")
    vectors, row = [vector for vector, _ in described.values], FEATURES[extract.name]
    points, metric = np.array(vectors, float if row.metric == "chi2" else None), row.metric
    if metric == "bhattacharyya":
        points, metric = bhattacharyya_points(points), "euclidean"
    recorded = {"weights_digest": extract.network.digest} if extract.network else {}
    return PhotoDistances(points, metric, row.scale), described, recorded


def _spreads(distances: PhotoDistances, groups: Ints) -> Floats:
    """Compute each photo's mean squared distance to its group."""
    return np.asarray(mean_squares(distances.squares, groups)[groups, np.arange(len(groups))])


def _numbered(
    photos: Photos,
    readable: Ints,
    groups: Ints,
    ranks: Floats,
    used: dict[str, Any],
    warnings: tuple[str, ...],
) -> Grouping:
    """Number the groups of the readable photos by falling size."""
    sizes = np.bincount(groups)
    firsts: Ints = np.unique(groups, return_index=True)[1]
    order = np.lexsort((firsts, -sizes))
    labels, every_rank = np.zeros(len(photos), np.int32), np.zeros(len(photos))
    labels[readable], every_rank[readable] = np.argsort(order)[groups] + 1, ranks
    typical = readable[least_of_each(groups, ranks)[order]]
    files, folder = photos.files, photos.folder
    return Grouping(
        labels, files, len(sizes), sizes[order], typical, used, warnings, every_rank, folder
    )


def _check_count(count: int | None, images: int) -> None:
    if count and count > images:
        raise InputError(f"has too few images, {images:,}, for {count:,} groups; lower --clusters")
