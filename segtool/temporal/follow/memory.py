"""What an object and its background have looked like, and the votes that this casts."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats
from segtool.features.scale import shrunk
from segtool.temporal.follow.observation import Observation

# Every so many frames one is remembered, up to this many.
_EVERY, _RECENT = 3, 4
# The kernel's widths in place, in roots of the object's area.
_NEAR, _ABOUT = 0.15, 0.35
_NO_VOTES = 1e-3  # added to each side, in units of the object's area
_TEMPERATURE, _RIDGE = 0.04, 0.3


class Exemplars(NamedTuple):
    """The leaves and patches of one frame, with their labels."""

    descriptors: Floats
    offsets: Floats
    weights: Floats
    """Each leaf's area of object and of background, in units of the object's area."""
    patches: Floats | None
    patch_labels: Floats | None
    """From -1 for background to 1 for object."""

    @classmethod
    def of(cls, seen: Observation, probability: Floats) -> Exemplars:
        offsets, weights, _ = seen.offsets(seen.means(probability)[0])
        if seen.patches is None:
            return cls(seen.descriptors, offsets, weights, None, None)
        shares = shrunk(probability[None], seen.patches.shape[:2])
        patches = seen.patches.reshape(shares.size, -1)
        return cls(seen.descriptors, offsets, weights, patches, 2 * shares.ravel() - 1)


class Memory:
    """The first marked frame, the latest one, and a few recent frames."""

    def __init__(self, first: Exemplars) -> None:
        self._marked, self._recent, self._age = [first], deque([first], _RECENT), 0

    def mark(self, sample: Exemplars) -> None:
        """A correction also replaces the recent frames, which may have been wrong."""
        self._marked[1:], self._recent, self._age = [sample], deque([sample], _RECENT), 0

    def add(self, sample: Exemplars) -> None:
        if self._age % _EVERY:
            self._recent.pop()
        self._recent.append(sample)
        self._age += 1

    def leaf_votes(self, seen: Observation, offsets: Floats) -> dict[str, Floats]:
        """Log ratios of kernel densities. The oldest recent frame repeats the fewest errors."""
        marked, old = (_votes(seen, each) for each in (self._marked, [self._recent[0]]))
        return {
            "marked colour": _log_ratio(marked),
            "marked place": _log_ratio(_votes(seen, self._marked[-1:], offsets, _NEAR)),
            "recent place": _log_ratio(_votes(seen, [self._recent[0]], offsets, _ABOUT)),
            "object density": np.log(marked[:, 0] + old[:, 0] + _NO_VOTES),
        }

    def patch_votes(self, seen: Observation) -> dict[str, Floats]:
        """Maps from about -1 to 1, by the network's features. Empty without them."""
        if seen.patches is None:
            return {}
        patches = seen.patches.reshape(-1, seen.patches.shape[2])
        known, labels = _stacked([*self._marked, *self._recent])
        gram = known.T @ known + _RIDGE * np.eye(known.shape[1], dtype=np.float32)
        votes = {
            "marked patches": _attention(patches, *_stacked(self._marked)),
            "ridge regression": patches @ np.linalg.solve(gram, known.T @ labels),
        }
        grid, size = seen.patches.shape[:2], seen.window.shape[::-1]
        return {
            name: np.asarray(cv2.resize(x.reshape(grid), size, interpolation=cv2.INTER_CUBIC))
            for name, x in votes.items()
        }

    def posterior(self, seen: Observation) -> Floats:
        """Each leaf's chance of being the object by its appearance alone, wherever it lies."""
        if votes := self.patch_votes(seen):
            return np.asarray((seen.means(*votes.values()).mean(axis=0) + 1) / 2).clip(0, 1)
        densities = _votes(seen, [*self._marked, self._recent[0]])
        return np.asarray(densities[:, 0] / (densities.sum(axis=1) + 10 * _NO_VOTES))

    def similarity(self, descriptors: Floats, areas: Floats) -> float:
        """From 0 to 1: the cosine between the kernel densities of some leaves and of the object,
        in the remembered frame that fits best."""
        own = areas @ _kernel(descriptors, descriptors) @ areas
        cosines = [0.0]
        for sample in (*self._marked, self._recent[0]):
            held = sample.weights[:, 0] > sample.weights[:, 0].max() / 100
            points, weights = sample.descriptors[held], sample.weights[held, 0]
            scale = np.sqrt(own * (weights @ _kernel(points, points) @ weights)) + 1e-12
            cosines.append(float(areas @ _kernel(descriptors, points) @ weights / scale))
        return min(max(cosines), 1)


def _votes(
    seen: Observation, samples: Sequence[Exemplars], offsets: Floats | None = None, width: float = 1
) -> Floats:
    """Leaves × 2: the densities of object and background, by place too if there are offsets."""
    total = np.zeros((len(seen.areas), 2))
    for sample in samples:
        here, there = seen.descriptors, sample.descriptors
        if offsets is not None:
            here = np.column_stack([here, offsets / width])
            there = np.column_stack([there, sample.offsets / width])
        total += _kernel(here, there) @ sample.weights.astype(np.float32)
    return total / len(samples)


def _log_ratio(densities: Floats) -> Floats:
    return np.asarray(np.log((densities[:, 0] + _NO_VOTES) / (densities[:, 1] + _NO_VOTES)))


def _kernel(a: Floats, b: Floats) -> Floats:
    """exp(−‖a − b‖² / 2) for each pair of rows."""
    a, b = a.astype(np.float32), b.astype(np.float32)
    exponents: Floats = a @ b.T
    exponents -= (a * a).sum(axis=1, keepdims=True) / 2
    exponents -= (b * b).sum(axis=1) / 2
    return np.exp(exponents.clip(-30, 0, out=exponents), out=exponents)  # no slow subnormals


def _stacked(samples: Sequence[Exemplars]) -> tuple[Floats, Floats]:
    patches = [x.patches for x in samples if x.patches is not None]
    labels = [x.patch_labels for x in samples if x.patch_labels is not None]
    return np.concatenate(patches), np.concatenate(labels)


def _attention(queries: Floats, keys: Floats, values: Floats) -> Floats:
    scores = queries @ keys.T
    weights = np.exp((scores - scores.max(axis=1, keepdims=True)) / _TEMPERATURE)
    return np.asarray(weights @ values / weights.sum(axis=1))
