"""The distance matrix of a collection of photos."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.photos.constants import GROUPS
from segtool.features.distances import chi_squared
from segtool.parallel import map_strips
from segtool.registry.features import Scale

_ROWS_AT_ONCE = 128


@dataclass(frozen=True)
class PhotoDistances:
    """The feature vectors of photos, and how to compare them."""

    points: Floats
    metric: str
    """euclidean or chi2."""
    scale: Scale
    scenes: Ints | None = None
    """Each photo's set of matched views, within which distances are reduced."""

    def subset(self, members: Ints) -> PhotoDistances:
        """Select some photos, in rising order."""
        if len(members) == len(self.points):
            return self
        scenes = (
            None if self.scenes is None else np.unique(self.scenes[members], return_inverse=True)[1]
        )
        return replace(self, points=self.points[members], scenes=scenes)

    @property
    def directions(self) -> Floats:
        """Vectors of equal length, whose dot products rank the photos by similarity."""
        return np.sqrt(self.points) if self.metric == "chi2" else self.points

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
                block[self.scenes[rows, None] == self.scenes[later]] *= GROUPS.same_scene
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
