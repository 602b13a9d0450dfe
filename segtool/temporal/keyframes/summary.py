"""The key frames of each shot, by agglomerating its states in order of time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from segtool.engine.space import Window
from segtool.io.video import Frame, Mark
from segtool.temporal.keyframes.blocks import Block
from segtool.temporal.keyframes.constants import KeyframeConstants
from segtool.temporal.keyframes.difference import Look
from segtool.temporal.keyframes.history import History
from segtool.temporal.keyframes.merging import agglomerate, append
from segtool.temporal.keyframes.metric import Metric
from segtool.temporal.keyframes.passages import Passages
from segtool.temporal.keyframes.states import Seek, State, find_states

_RECENT = 3.0  # seconds, for which a new state is never settled
_PATIENCE = 4.0  # seconds for which a live state goes without a key frame
_HELD, _LIVE_HELD = 5, 2  # older states that wait for what follows them


class Choice(NamedTuple):
    """From `start` on, `look` stands for the video. `frame` is None if it was given before."""

    start: Mark
    look: Look
    frame: Frame | None
    empty: bool = False
    """Whether it is a view that things come into."""


class ShotSummary:
    """`add` the blocks of each shot in order. Memory is bounded."""

    def __init__(
        self, constants: KeyframeConstants, seek: Seek, bandwidth: float, tau: float, live: bool
    ) -> None:
        self._constants, self._seek, self._window = constants, seek, Window(bandwidth)
        self._tau, self._live = tau, live
        self._states: list[State] = []
        self._history = History()
        self._passages, self._calm, self._seconds = Passages(), 0.0, 0.0

    def add(self, block: Block, last: bool = False) -> Iterator[Choice]:
        """The choices that this block settles. `last` ends the shot."""
        self._seconds += sum(sample.seconds for sample in block.samples)
        metric = Metric(self._constants, block, self._tau, self._seconds if last else math.inf)
        states = self._states
        for state in self._pass_on(metric, last):
            append(states, state, metric)
        agglomerate(states, metric)
        due = len(states) if last else self._due(block.samples[-1].look.mark.time)
        for at, state in enumerate(states[:due]):
            if not state.settled:
                previous, empty = states[at - 1] if at else None, self._is_empty(block, at)
                shown_by = self._history.recall(state, previous, empty, metric)
                frame = state.frame if shown_by is state.look else None
                state.settled, state.frame = True, None
                yield Choice(state.start, shown_by, frame, empty)
        del states[: max(0, sum(state.settled for state in states) - 2)]
        if last:
            self._states, self._passages, self._calm, self._seconds = [], Passages(), 0, 0
            self._history.cut()

    def _pass_on(self, metric: Metric, last: bool) -> Iterator[State]:
        """Find the modes of the block, and filter them down to rests, peaks and valleys."""
        block, floor = metric.block, metric.floor() * min(metric.strictness, 1)
        steps, calms = (block.steps - block.variation).clip(0) / floor, []
        for step, sample in zip(steps.tolist(), block.samples, strict=True):
            self._calm = min(self._calm, 1) * math.exp(-self._constants.stir * step)
            self._calm += sample.seconds / self._constants.least_rest
            calms.append(self._calm)
        travels = np.array([sample.look.travel for sample in block.samples])
        places = (np.cumsum(steps) + travels / floor) * self._constants.tau**2
        for state in find_states(block.samples, places, calms, self._window, self._seek):
            yield from self._passages.add(state, metric)
        if last:
            yield from self._passages.finish(metric)

    def _due(self, now: float) -> int:
        """How many of the states should be settled by now."""
        states = self._states
        ripe = sum(state.start.time < now - _RECENT for state in states)
        due = max(0, ripe - (_LIVE_HELD if self._live else _HELD))
        for count, state in enumerate(states if self._live else (), 1):
            waited = sum(x.seconds for x in states[count - 1 :]) > _PATIENCE
            overdue = waited and (not states[0].settled or count < ripe or state.rest > _PATIENCE)
            if overdue and (count < len(states) or not state.look.page.is_plain):
                due = max(due, count)
        return due

    def _is_empty(self, block: Block, at: int) -> bool:
        look = self._states[at].look
        others = (x.look for x in self._states[max(at - 1, 0) : at + 2] if x.look is not look)
        near = [other for other in others if other.novelty(look) < 0.25]
        return bool(near) and all(block.change(look, other).arrival > 0 for other in near)
