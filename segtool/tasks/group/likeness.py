"""How far apart the photos of a collection are, by each kind of feature."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.appearance import appearance, labxy
from segtool.features.distances import chi_squared
from segtool.features.histograms import bhattacharyya_points
from segtool.features.keypoints import landmarks
from segtool.features.photos import Photos
from segtool.features.words import bag_of_words, learn_vocabulary
from segtool.parallel import map_strips
from segtool.tasks.group.scenes import find_scenes

# What is left of the squared distance between two views of one scene.
_SAME_SCENE = 0.25
_ROWS_AT_ONCE = 128


class Scale(NamedTuple):
    """What a feature's squared distances mean."""

    unrelated: float
    """Their usual size between photos that have nothing in common."""
    far: float
    """Groups that are further apart than this are never joined unasked."""
    close: float
    """Groups that are nearer than this are never told apart unasked."""
    alone: float
    """The silhouette that a group must beat to be worth forming."""


_APPEARANCE = Scale(unrelated=1.0, far=0.92, close=0.5, alone=0.05)
# Unrelated photos often share their colours, so only a near match means anything.
_LABXY = Scale(unrelated=0.45, far=0.15, close=0.07, alone=0.05)
# Counts of a few hundred keypoints are mostly noise, so even good groups stand out little.
_WORDS = Scale(unrelated=1.3, far=1.2, close=0.3, alone=0.02)


@dataclass(frozen=True)
class Likeness:
    """The photos that could be read, as points under a metric."""

    points: Floats
    metric: str
    scale: Scale
    readable: list[int]
    warnings: list[str]
    scenes: Ints | None = None

    @cached_property
    def squares(self) -> Floats:
        """The N×N squared distances."""
        points = self.points
        squares = np.empty((len(points), len(points)), np.float32)
        norms = np.einsum("ij,ij->i", points, points)

        def fill(start: int, stop: int) -> None:
            rows, later = slice(start, stop), slice(start, None)
            if self.metric == "chi2":
                block = chi_squared(points).block(rows, later) ** 2
            else:
                block = norms[rows, None] + norms[later] - 2 * points[rows] @ points[later].T
            if self.scenes is not None:
                block[self.scenes[rows, None] == self.scenes[later]] *= _SAME_SCENE
            squares[rows, later] = block.clip(0)
            squares[later, rows] = block.clip(0).T

        map_strips(fill, len(points), _ROWS_AT_ONCE, "distances")
        np.fill_diagonal(squares, 0)
        return squares

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of the squared distances of distinct photos."""
        pairs = max(self.squares.size - len(self.squares), 1)
        mean = self.squares.sum(dtype=float) / pairs
        power = np.einsum("ij,ij->", self.squares, self.squares, dtype=float) / pairs
        return float(mean), float(max(power - mean**2, 0) ** 0.5)


def measure(photos: Photos, features: str, seed: int, *, match_scenes: bool) -> Likeness:
    if features == "labxy":
        found = photos.describe(labxy, "images")
        points = bhattacharyya_points(np.array(found.values))
        return Likeness(points, "euclidean", _LABXY, found.readable, found.warnings)
    if features == "bow":
        vocabulary = learn_vocabulary(photos, seed)
        found = photos.describe(lambda picture: bag_of_words(picture, vocabulary), "images")
        return Likeness(
            np.array(found.values, float), "chi2", _WORDS, found.readable, found.warnings
        )
    both = photos.describe(lambda x: (appearance(x), match_scenes and landmarks(x)), "images")
    vectors, marks = zip(*both.values, strict=True)
    points = np.array(vectors)
    scenes = find_scenes(points, marks) if match_scenes else None
    return Likeness(points, "euclidean", _APPEARANCE, both.readable, both.warnings, scenes)
