"""The recipe of `group`, and its result."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.photos.constants import GROUPS
from segtool.clustering.photos.distances import PhotoDistances
from segtool.clustering.photos.grouping import find_groups
from segtool.clustering.photos.matching import find_scenes
from segtool.clustering.photos.validity import mean_squares
from segtool.errors import InputError
from segtool.features.extractors import Extractor
from segtool.features.histograms import bhattacharyya_points
from segtool.features.keypoints import detect_keypoints
from segtool.features.photos import Described, Photos
from segtool.limits import check_memory
from segtool.parallel import using_threads
from segtool.parameters.group import GroupParameters
from segtool.registry.features import FEATURES
from segtool.registry.methods import METHODS
from segtool.tasks.group.modes import seek_modes

# In 8-byte values for each pair of photos: distances, affinities and the eigensolver's room.
_MEMORY_A_PAIR = 1.75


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
    """Each group's most typical image, counted from 0."""
    parameters: dict[str, Any]
    warnings: tuple[str, ...]
    _spreads: Floats = field(repr=False)
    """Each image's mean squared distance to its group."""
    _folder: Path | None = field(default=None, repr=False)

    def members(self, group: int) -> Ints:
        """List a group's images, counted from 0, from the most typical to the least."""
        members = np.flatnonzero(self.labels == group)
        return members[np.argsort(self._spreads[members], kind="stable")]


def group(images: Any, **flags: Any) -> Grouping:
    """Sort images into groups. Keywords are named as the flags of `segtool group`."""
    parameters = GroupParameters.fill(flags)
    with using_threads(parameters.threads):
        return group_photos(Photos.of(images), parameters)


def group_photos(photos: Photos, parameters: GroupParameters) -> Grouping:
    what = f"comparing {len(photos):,} images"
    check_memory(_MEMORY_A_PAIR * len(photos) ** 2, what, "group its subfolders one at a time")
    _check_count(parameters.count, len(photos))
    distances, described, chosen = measure(photos, parameters)
    readable = np.array(described.readable)
    _check_count(parameters.count, len(readable))
    modes: Ints = np.empty(0, int)
    if METHODS[parameters.method].is_recipe:
        groups, warnings = find_groups(distances, parameters.count)
    else:
        found = seek_modes(distances, parameters)
        groups, modes = found.labels - 1, found.representatives
        chosen |= {name: x for name, x in found.parameters.items() if name in ("bandwidth", "tau")}
        warnings = list(found.warnings)

    spreads = np.zeros(len(photos))
    spreads[readable] = mean_squares(distances.squares, groups)[groups, np.arange(len(groups))]
    spreads[readable[modes]] = -1
    sizes = np.bincount(groups)
    firsts: Ints = np.unique(groups, return_index=True)[1]
    order = np.lexsort((firsts, -sizes))
    labels = np.zeros(len(photos), np.int32)
    labels[readable] = np.argsort(order)[groups] + 1
    ranked = np.lexsort((spreads, labels))
    typical = ranked[labels[ranked].searchsorted(np.arange(len(sizes)) + 1)]
    used, notices = parameters.in_use() | chosen, (*described.warnings, *warnings)
    return Grouping(
        labels,
        photos.files,
        len(sizes),
        sizes[order],
        typical,
        used,
        notices,
        spreads,
        photos.folder,
    )


def measure(
    photos: Photos, parameters: GroupParameters
) -> tuple[PhotoDistances, Described[Any], dict[str, Any]]:
    """Extract features. Returns the distances, the photos that were read, and values to record."""
    matching = parameters.matches_keypoints
    extract = Extractor.prepare(parameters.extractor, photos, parameters.seed, parameters.weights)
    described = photos.describe(
        lambda x: (extract(x), matching and detect_keypoints(x, GROUPS.keypoints)), "images"
    )
    vectors, marks = zip(*described.values, strict=True)
    row = FEATURES[extract.name]
    points, metric = np.array(vectors, float if row.metric == "chi2" else None), row.metric
    if metric == "bhattacharyya":
        points, metric = bhattacharyya_points(points), "euclidean"
    scenes = find_scenes(points, marks) if matching else None
    recorded = {"weights_digest": extract.network.digest} if extract.network else {}
    return PhotoDistances(points, metric, row.scale, scenes), described, recorded


def _check_count(count: int | None, images: int) -> None:
    if count and count > images:
        raise InputError(f"has too few images, {images:,}, for {count:,} groups; lower --clusters")
