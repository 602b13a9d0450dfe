"""Run-length encoding of label maps, on which regions are measured without a loop over them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from segtool.arrays import Array, Floats, Ints


class Runs:
    """Runs of equal labels along the last axis, of which there are far fewer than pixels.

    `labels` are those that occur, rising, and `rows` gives each run's place among them.
    """

    def __init__(self, labels: Ints) -> None:
        begins = np.ones(labels.shape, bool)
        np.not_equal(labels[..., 1:], labels[..., :-1], out=begins[..., 1:])
        self.shape, self.starts = labels.shape, np.flatnonzero(begins)
        self.lengths = np.diff(self.starts, append=labels.size)
        self.labels, self.rows = _ranked(labels.ravel()[self.starts])
        self.sizes = self.sum(self.lengths)

    @cached_property
    def firsts(self) -> tuple[Ints, ...]:
        """The index of each run's first pixel, for each axis."""
        return np.unravel_index(self.starts, self.shape)

    @cached_property
    def lasts(self) -> tuple[Ints, ...]:
        return (*self.firsts[:-1], self.firsts[-1] + self.lengths - 1)

    @cached_property
    def centroids(self) -> Floats:
        middles = ((first + last) / 2 for first, last in zip(self.firsts, self.lasts, strict=True))
        sums = np.column_stack([self.sum(self.lengths * x) for x in middles])
        return np.asarray(sums / self.sizes[:, None])

    @cached_property
    def corners(self) -> Ints:
        """The first index of each label's bounding box."""
        return np.column_stack([self.extreme(np.minimum, x) for x in self.firsts])

    @cached_property
    def sides(self) -> Ints:
        ends = np.column_stack([self.extreme(np.maximum, x) for x in self.lasts]) + 1
        return np.asarray(ends - self.corners)

    def spread(self, values: Array) -> Array:
        """Give each pixel its label's value."""
        return np.repeat(values[self.rows], self.lengths)

    def sum(self, of_runs: Array) -> Array:
        """Sum a value of each run over each label."""
        return np.bincount(self.rows, of_runs)

    def total(self, of_pixels: Array) -> Array:
        """Sum a value of each pixel over each label."""
        return self.sum(np.add.reduceat(of_pixels, self.starts, dtype=np.float64))

    def extreme(self, choose: np.ufunc, of_runs: Array) -> Array:
        result = np.empty(len(self.labels), of_runs.dtype)
        result[self.rows] = of_runs
        choose.at(result, self.rows, of_runs)
        return result


def _ranked(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values and each value's rank among them, without a sort if they are dense."""
    if values.min() < 0 or values.max() > 4 * len(values):
        return np.unique(values, return_inverse=True)
    present = np.zeros(int(values.max()) + 1, bool)
    present[values] = True
    return np.flatnonzero(present).astype(values.dtype), (present.cumsum() - 1)[values]
