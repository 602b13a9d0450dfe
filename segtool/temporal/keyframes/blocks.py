"""Cuts a shot into blocks of a few seconds, and measures the shot's own variation on the way."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.io.video import Frame, Mark
from segtool.temporal.keyframes.camera import HEIGHT, WIDTH
from segtool.temporal.keyframes.difference import Difference, Look, Observer

_MOST_SAMPLES = 32
_MEMORY = 300  # steps from one sample to the next, which is about a minute
_GROUP = 5  # steps; a pixel is busy if something near it changes in most groups
_BUSY = (0.7, 0.9)  # its weight ramps to 0 between these shares of the groups
_CALM = 0.25  # the quantile of the steps that is the shot's own variation
_COARSE = (WIDTH // 2, HEIGHT // 2)


@dataclass
class Sample:
    """A frame that stands for `seconds` from `start` on."""

    look: Look
    frame: Frame | None
    start: Mark
    seconds: float


class Change(NamedTuple):
    """The measures of a `Difference`, without its pictures."""

    area: float
    turnover: float
    arrival: float
    cells: Array
    """The changed share of each cell of a coarse grid."""

    def separation(self, other: Change) -> float:
        """From 0 for two changes in one place to 1 for two that lie half a picture apart."""
        places = np.indices(self.cells.shape).reshape(2, -1) / np.reshape(self.cells.shape, (2, 1))
        a, b = (places @ x.cells.ravel() / (x.cells.sum() + 1e-9) for x in (self, other))
        return min(4 * float(np.sum((a - b) ** 2)), 1) * (1 - self.share_in(other))

    def share_in(self, other: Change) -> float:
        """How much of this change lies in or next to another."""
        near = cv2.dilate(other.cells, np.ones((3, 3), np.uint8)) > 0.2
        return float(self.cells[near].sum() / (self.cells.sum() + 1e-9))


@dataclass
class Block:
    """Successive samples, and the measure of change that holds at their end."""

    samples: list[Sample]
    steps: Floats
    """The area that changes from each sample's predecessor to it."""
    variation: float
    """The area that changes in a step even at the calmer times."""
    weights: Array
    """Near 0 for pixels with constant activity, such as an inset, a ticker or leaves."""

    def __post_init__(self) -> None:
        # The same pairs are asked for again and again while states merge.
        self.area = cache(partial(_area, self.weights))
        self.change = cache(partial(_change, self.weights))
        self.whole_area = cache(partial(_area, 1))
        self.relocalised = cache(Look.relocalised)


def _area(weights: Array | float, a: Look, b: Look) -> float:
    return Difference(a, b, weights).area


def _change(weights: Array, a: Look, b: Look) -> Change:
    found = Difference(a, b, weights)
    cells = cv2.resize(found.changed, (16, 9), interpolation=cv2.INTER_AREA)
    return Change(found.area, found.turnover(), found.arrival(), cells)


class Blocks:
    """`add` the frames of one shot in order, and then `take` the last block."""

    def __init__(self, seconds: float = 4) -> None:
        self._seconds, self._observe = seconds, Observer()
        self._samples: list[Sample] = []
        self._previous: list[Look] = []
        self._steps: deque[Array] = deque(maxlen=_MEMORY)
        self._stirred: deque[Mask] = deque(maxlen=_MEMORY)

    def add(
        self, mark: Mark, thumbnail: Bytes, frame: Frame | None, start: Mark, seconds: float
    ) -> Block | None:
        """The block before this frame, if it is full."""
        look, samples, block = self._observe(mark, thumbnail), self._samples, None
        if samples:
            # A frame is smeared by the motion on both sides of it.
            samples[-1].look.speed = max(samples[-1].look.speed, look.speed)
            waited = mark.time - samples[0].look.mark.time
            if (waited >= self._seconds and len(samples) >= _GROUP) or len(
                samples
            ) == _MOST_SAMPLES:
                block = self.take()
        self._samples.append(Sample(look, frame, start, seconds))
        return block

    def extend(self, seconds: float) -> None:
        """Let the last sample stand for a frame that was not sampled."""
        self._samples[-1].seconds += seconds

    def take(self) -> Block:
        samples, self._samples = self._samples, []
        looks = [*self._previous, *(sample.look for sample in samples)]
        self._previous = looks[-1:]
        for a, b in pairwise(looks):
            step = cv2.resize(Difference(a, b).changed, _COARSE, interpolation=cv2.INTER_AREA)
            self._steps.append(step)
            self._stirred.append(cv2.dilate(step, np.ones((5, 5), np.uint8)) > 0.02)
        weights: Array = self._weights()
        areas = np.reshape(self._steps, (-1, weights.size)) @ weights.ravel() / weights.size
        variation = float(np.sort(areas)[int(_CALM * len(areas))]) if len(areas) else 0
        weights = cv2.resize(weights, (WIDTH, HEIGHT), interpolation=cv2.INTER_NEAREST)
        return Block(samples, np.r_[0, areas][-len(samples) :], variation, weights)

    def _weights(self) -> Floats:
        groups = len(self._stirred) // _GROUP
        stirred = np.reshape(
            list(self._stirred)[: groups * _GROUP], (groups, _GROUP, *_COARSE[::-1])
        )
        # One calm group is added, so that the first thing to pass does not mask its own path.
        busy = stirred.any(axis=1).sum(axis=0) / (groups + 1)
        return np.asarray(np.interp(busy, _BUSY, (1, 0)), np.float32)
