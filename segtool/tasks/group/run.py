"""`group`, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.errors import InputError
from segtool.features.photos import Photos
from segtool.limits import check_memory
from segtool.parallel import using_threads
from segtool.parameters.group import GroupParameters
from segtool.tasks.group.clarity import mean_squares
from segtool.tasks.group.likeness import measure
from segtool.tasks.group.linkage import link_groups
from segtool.tasks.group.modes import seek_modes

# In 8-byte values for each pair of photos: the matrix, and SciPy's two copies of half of it.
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
    _oddness: Floats = field(repr=False)

    def members(self, group: int) -> Ints:
        """A group's images, counted from 0, from the most typical to the least."""
        members = np.flatnonzero(self.labels == group)
        return members[np.argsort(self._oddness[members], kind="stable")]


def group(images: Any, **flags: Any) -> Grouping:
    """Sort images into groups: those in a folder, at any depth, or a list of files or arrays.

    Keywords are named as the flags of `segtool group`. With none, the number of groups is found.
    """
    parameters = GroupParameters.fill(flags)
    with using_threads(parameters.threads):
        return group_photos(Photos.of(images), parameters)


def group_photos(photos: Photos, parameters: GroupParameters) -> Grouping:
    what = f"comparing {len(photos):,} images"
    check_memory(_MEMORY_A_PAIR * len(photos) ** 2, what, "group its subfolders one at a time")
    _check_count(parameters.count, len(photos))
    auto = parameters.method == "auto"
    likeness = measure(photos, parameters.features, parameters.seed, match_scenes=auto)
    readable = np.array(likeness.readable)
    _check_count(parameters.count, len(readable))
    used, warnings = parameters.in_use(), likeness.warnings
    modes: Ints = np.empty(0, int)
    if auto:
        groups = link_groups(likeness, parameters.count)
    else:
        found = seek_modes(likeness, parameters)
        groups, modes = found.labels - 1, found.representatives
        used |= {name: x for name, x in found.parameters.items() if name in ("bandwidth", "tau")}
        warnings = [*warnings, *(x.replace("row", "image") for x in found.warnings)]

    oddness = np.zeros(len(photos))
    oddness[readable] = mean_squares(likeness.squares, groups)[groups, np.arange(len(groups))]
    oddness[readable[modes]] = -1
    sizes = np.bincount(groups)
    firsts: Ints = np.unique(groups, return_index=True)[1]
    order = np.lexsort((firsts, -sizes))
    labels = np.zeros(len(photos), np.int32)
    labels[readable] = np.argsort(order)[groups] + 1
    ranked = np.lexsort((oddness, labels))
    typical = ranked[labels[ranked].searchsorted(np.arange(len(sizes)) + 1)]
    return Grouping(
        labels, photos.files, len(sizes), sizes[order], typical, used, tuple(warnings), oddness
    )


def _check_count(count: int | None, images: int) -> None:
    if count and count > images:
        raise InputError(f"has too few images, {images:,}, for {count:,} groups; lower --clusters")
