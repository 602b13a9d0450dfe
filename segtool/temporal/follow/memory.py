"""The appearance model of an object and its background: exemplars from earlier frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats
from segtool.features.scale import shrunk
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.observation import Observation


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
    def of(cls, observation: Observation, probability: Floats) -> Exemplars:
        offsets, weights, _ = observation.relative_to_object(
            observation.graph.pool_means(probability)[0]
        )
        if observation.patches is None:
            return cls(observation.descriptors, offsets, weights, None, None)
        shares = shrunk(probability[None], observation.patches.shape[:2])
        patches = observation.patches.reshape(shares.size, -1)
        return cls(observation.descriptors, offsets, weights, patches, 2 * shares.ravel() - 1)


class Memory:
    """Exemplars of the first and the latest marked frame, and of a few recent frames."""

    def __init__(self, first: Exemplars) -> None:
        self._marked, self._age = [first], 0
        self._recent = deque([first], FOLLOWING.memory_frames)

    def mark(self, exemplars: Exemplars) -> None:
        """Add a marked frame, and drop the recent frames, which may have been wrong."""
        self._marked[1:], self._age = [exemplars], 0
        self._recent = deque([exemplars], FOLLOWING.memory_frames)

    def add(self, exemplars: Exemplars) -> None:
        """Add the newest frame, which replaces the one before unless that is due to be kept."""
        if self._age % FOLLOWING.memory_interval:
            self._recent.pop()
        self._recent.append(exemplars)
        self._age += 1

    def leaf_cues(self, observation: Observation, offsets: Floats) -> dict[str, Floats]:
        """Compute each leaf's log likelihood ratios of object to background, by kernel density."""
        oldest = [self._recent[0]]  # the recent frame that has drifted least
        marked, recent = (_densities(observation, each) for each in (self._marked, oldest))
        marked_place = _densities(
            observation, self._marked[-1:], offsets, FOLLOWING.marked_place_bandwidth
        )
        recent_place = _densities(observation, oldest, offsets, FOLLOWING.recent_place_bandwidth)
        return {
            "marked colour": _log_ratio(marked),
            "marked place": _log_ratio(marked_place),
            "recent place": _log_ratio(recent_place),
            "object density": np.log(marked[:, 0] + recent[:, 0] + FOLLOWING.density_floor),
        }

    def patch_cues(self, observation: Observation) -> dict[str, Floats]:
        """Classify the network's patches, if any, into maps from about -1 to 1."""
        if observation.patches is None:
            return {}
        patches = observation.patches.reshape(-1, observation.patches.shape[2])
        known, labels = _stack_patches([*self._marked, *self._recent])
        gram = known.T @ known + FOLLOWING.ridge * np.eye(known.shape[1], dtype=np.float32)
        cues = {
            "marked patches": _attention(patches, *_stack_patches(self._marked)),
            "ridge regression": patches @ np.linalg.solve(gram, known.T @ labels),
        }
        grid, size = observation.patches.shape[:2], observation.crop.shape[::-1]
        return {
            name: np.asarray(cv2.resize(x.reshape(grid), size, interpolation=cv2.INTER_CUBIC))
            for name, x in cues.items()
        }

    def posterior(self, observation: Observation) -> Floats:
        """Estimate each leaf's probability of being the object, from its appearance alone."""
        if cues := self.patch_cues(observation):
            means = observation.graph.pool_means(*cues.values())
            return np.asarray((means.mean(axis=0) + 1) / 2).clip(0, 1)
        densities = _densities(observation, [*self._marked, self._recent[0]])
        return np.asarray(densities[:, 0] / (densities.sum(axis=1) + 10 * FOLLOWING.density_floor))

    def similarity(self, descriptors: Floats, areas: Floats) -> float:
        """Compute the greatest cosine between these leaves' density and a remembered object's."""
        own = areas @ _kernel(descriptors, descriptors) @ areas
        cosines = [0.0]
        for exemplars in (*self._marked, self._recent[0]):
            held = exemplars.weights[:, 0] > exemplars.weights[:, 0].max() / 100
            points, weights = exemplars.descriptors[held], exemplars.weights[held, 0]
            scale = np.sqrt(own * (weights @ _kernel(points, points) @ weights)) + 1e-12
            cosines.append(float(areas @ _kernel(descriptors, points) @ weights / scale))
        return min(max(cosines), 1)


def _densities(
    observation: Observation,
    frames: Sequence[Exemplars],
    offsets: Floats | None = None,
    bandwidth: float = 1,
) -> Floats:
    """Estimate leaves × 2 densities, of object and background. `offsets` add the position."""
    total = np.zeros((observation.graph.count, 2))
    for exemplars in frames:
        here, there = observation.descriptors, exemplars.descriptors
        if offsets is not None:
            here = np.column_stack([here, offsets / bandwidth])
            there = np.column_stack([there, exemplars.offsets / bandwidth])
        total += _kernel(here, there) @ exemplars.weights.astype(np.float32)
    return total / len(frames)


def _log_ratio(densities: Floats) -> Floats:
    own, background = densities.T + FOLLOWING.density_floor
    return np.asarray(np.log(own / background))


def _kernel(a: Floats, b: Floats) -> Floats:
    """Evaluate the Gaussian kernel exp(−‖a − b‖² / 2) for each pair of rows."""
    a, b = a.astype(np.float32), b.astype(np.float32)
    exponents: Floats = a @ b.T
    exponents -= (a * a).sum(axis=1, keepdims=True) / 2
    exponents -= (b * b).sum(axis=1) / 2
    return np.exp(exponents.clip(-30, 0, out=exponents), out=exponents)  # no slow subnormals


def _stack_patches(frames: Sequence[Exemplars]) -> tuple[Floats, Floats]:
    patches = [x.patches for x in frames if x.patches is not None]
    labels = [x.patch_labels for x in frames if x.patch_labels is not None]
    return np.concatenate(patches), np.concatenate(labels)


def _attention(queries: Floats, keys: Floats, values: Floats) -> Floats:
    scores = queries @ keys.T
    weights = np.exp((scores - scores.max(axis=1, keepdims=True)) / FOLLOWING.temperature)
    return np.asarray(weights @ values / weights.sum(axis=1))
