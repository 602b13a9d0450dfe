"""Medoid shift on a set that changes (Sheikh, Khan and Kanade 2007, §4)."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from segtool.arrays import Floats, Ints, Mask
from segtool.errors import InputError, UsageError

# Scores this close, in squared bandwidths, are a tie, which the oldest sample wins. Rounding
# errors stay far smaller, since the scores are rebuilt after a fixed turnover of samples.
_TIE = 1e-9
_TURNOVERS_BETWEEN_REBUILDS = 64


class IncrementalMedoidShift:
    """Clusters that stay equal to clustering from scratch as samples come and go.

    The window is a Gaussian with σ = `bandwidth`. `metric(a, b)` gives the len(a) × len(b)
    distances between two arrays of samples, Euclidean by default. With `iterate`, modes are
    clustered in turn until none moves, as in the paper.

    With N samples held, adding or removing P costs O(N²P) in place of O(N³). Memory is O(N²).
    """

    def __init__(
        self,
        bandwidth: float,
        *,
        metric: Callable[[Floats, Floats], ArrayLike] | None = None,
        iterate: bool = True,
    ) -> None:
        try:
            self._bandwidth = float(bandwidth)
        except (TypeError, ValueError):
            self._bandwidth = np.nan
        if not 0 < self._bandwidth < np.inf:
            raise UsageError(f"bandwidth must be a number above 0, not {bandwidth!r}")
        self._metric, self._iterate = metric or _euclidean, iterate
        self._samples: Floats = np.empty((0, 0))
        self._ids: Ints = np.empty(0, np.int64)
        self._next_id = self._removed_since_rebuild = 0
        # The paper's D (squared distances, here in bandwidths), K (weights) and S = DK (scores).
        self._d: Floats = np.empty((0, 0))
        self._k: Floats = self._d
        self._s: Floats = self._d

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def ids(self) -> Ints:
        """The ids of the samples held, oldest first. They count from 0 and are never reused."""
        return self._ids.copy()

    @property
    def modes(self) -> Ints:
        """For each of `ids`, the id of the sample that is its cluster's mode."""
        modes = _roots(self._s)
        while self._iterate and len(modes):
            # Eq. 14: the modes alone, each weighted by the samples that it has gathered.
            at, owner, weights = np.unique(modes, return_inverse=True, return_counts=True)
            among = np.ix_(at, at)
            moved = at[_roots((self._d[among] * weights) @ self._k[among])]
            if len(np.unique(moved)) == len(at):
                break
            modes = moved[owner]
        return self._ids[modes]

    @property
    def labels(self) -> Ints:
        """For each of `ids`, its cluster, numbered from 1 in the order of the modes' ids."""
        return np.unique(self.modes, return_inverse=True)[1] + 1

    def add(self, samples: ArrayLike) -> Ints:
        """Add the rows of `samples`, and return their ids."""
        return self.update(add=samples)

    def remove(self, ids: Iterable[int]) -> None:
        self.update(remove=ids)

    def update(self, add: ArrayLike | None = None, remove: Iterable[int] = ()) -> Ints:
        """Remove and add at once, and return the new ids. If it fails, nothing has changed."""
        stay = self._staying(list(remove))
        new = self._checked(add)
        samples = np.concatenate([self._samples[stay].reshape(stay.sum(), new.shape[1]), new])
        d_new = self._squared_distances(new, samples)
        n, leaving = len(samples) - len(new), int((~stay).sum())

        d, k = _bordered(self._d, stay, d_new), _bordered(self._k, stay, np.exp(-d_new / 2))
        self._removed_since_rebuild += leaving
        if leaving >= n or self._removed_since_rebuild > _TURNOVERS_BETWEEN_REBUILDS * n:
            s, self._removed_since_rebuild = d @ k, 0  # eq. 21: recycling would cost more
        else:
            s = np.empty_like(d)
            # Eqs. 15 and 19 in one product: newcomers' terms are added, leavers' subtracted.
            left = np.hstack([d[:n, n:], -self._d[:, ~stay][stay]])
            right = np.vstack([k[n:, :n], self._k[~stay][:, stay]])
            np.add(_among(self._s, stay), left @ right, out=s[:n, :n])
            s[:n, n:] = d[:n] @ k[:, n:]  # eq. 16
            s[n:] = d[n:] @ k  # eqs. 17 and 18

        ids = np.arange(self._next_id, self._next_id + len(new))
        self._next_id += len(new)
        self._ids = np.concatenate([self._ids[stay], ids])
        self._samples, self._d, self._k, self._s = samples, d, k, s
        return ids

    def _staying(self, remove: list[int]) -> Mask:
        if unknown := set(remove).difference(self._ids.tolist()):
            raise InputError(f"no sample has the id {unknown.pop()}; remove only what is in ids")
        return ~np.isin(self._ids, remove)

    def _checked(self, samples: ArrayLike | None) -> Floats:
        width = self._samples.shape[1]
        try:
            new = np.asarray([] if samples is None else samples, np.float64)
        except (TypeError, ValueError):
            raise InputError("samples must be numbers, in rows of equal length") from None
        if new.ndim and not len(new):
            return np.empty((0, width))
        if new.ndim != 2 or not new.size or width not in (0, new.shape[1]):
            raise InputError(f"samples have shape {new.shape}; give rows of {width or 'd'} numbers")
        if not np.isfinite(new).all():
            raise InputError("samples hold NaN or infinity; leave those rows out")
        return new

    def _squared_distances(self, new: Floats, samples: Floats) -> Floats:
        if not len(new):
            return np.empty((0, len(samples)))
        squared = (np.asarray(self._metric(new, samples), np.float64) / self._bandwidth) ** 2
        if squared.shape != (len(new), len(samples)) or not np.isfinite(squared).all():
            raise InputError("metric(a, b) must give a len(a) × len(b) array of finite distances")
        return squared


def _euclidean(a: Floats, b: Floats) -> Floats:
    # By differences: expanding the square loses the digits that tell close samples apart.
    return np.array([np.linalg.norm(b - row, axis=1) for row in a])


def _among(matrix: Floats, stay: Mask) -> Floats:
    """The rows and columns that stay; in a sliding window, without a copy."""
    first = len(stay) - stay.sum()
    return matrix[first:, first:] if stay[first:].all() else matrix[np.ix_(stay, stay)]


def _bordered(old: Floats, stay: Mask, rows: Floats) -> Floats:
    """A symmetric matrix: what stays of `old`, with new rows below and their mirror beside."""
    size = rows.shape[1]
    n = size - len(rows)
    matrix = np.empty((size, size))
    matrix[:n, :n], matrix[n:], matrix[:n, n:] = _among(old, stay), rows, rows[:, :n].T
    return matrix


def _roots(scores: Floats) -> Ints:
    """Where each sample ends up by moving, again and again, to its column's lowest score."""
    if not scores.size:
        return np.empty(0, np.intp)
    parents: Ints = (scores <= scores.min(axis=0) + _TIE).argmax(axis=0)
    for _ in range(len(parents).bit_length()):
        parents = parents[parents]
    return parents
