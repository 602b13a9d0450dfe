"""Distances between the states of a shot, relative to the shot's own variation."""

from __future__ import annotations

import math
from dataclasses import dataclass

from segtool.features.frames import change, layout_change
from segtool.temporal.keyframes.blocks import Block, Change
from segtool.temporal.keyframes.constants import KeyframeConstants
from segtool.temporal.keyframes.difference import Look
from segtool.temporal.keyframes.states import State

_UNEXPLAINED = 0.2  # an area of change that the camera's motion would not leave


@dataclass(frozen=True)
class Metric:
    """Each distance runs from 0 to 1, and equals the default τ where a change just counts."""

    constants: KeyframeConstants
    block: Block
    tau: float
    length: float = math.inf
    """The seconds that the shot lasts, once it has ended."""

    @property
    def strictness(self) -> float:
        """The factor that τ puts on every least area: 1 by default, and unbounded as τ nears 1."""
        return (1 / self.constants.tau**2 - 1) / max(1 / self.tau**2 - 1, 1e-9)

    @property
    def most_novelty(self) -> float:
        """The share of the view that may be new without another key frame."""
        return self.constants.new_view * self.tau / self.constants.tau

    def floor(self, a: State | None = None, b: State | None = None) -> float:
        """The area of change that is not worth a key frame, in general or between two states."""
        c = self.constants
        area = c.least_area + c.variation * self.block.variation
        if a and b:
            area += c.parallax * min(abs(b.first.travel - a.last.travel), 1)
            area *= 1 + c.unrest * (1 - min(max(a.calm, b.calm), 1))
        return area

    def distance(self, area: float, floor: float, share: float = 0) -> float:
        """Convert an area to a distance, relative to a floor plus a share of another change.

        A high τ raises only the floor, so that small things go before large ones.
        """
        ratio = area / (floor + share / max(self.strictness, 1))
        return math.sqrt(ratio / (ratio + 1 / self.constants.tau**2 - 1))

    def size(self, found: Change, crossing: float = 0) -> float:
        """The area that comes or goes. What only moves, as a speaker does, counts for little."""
        c = self.constants
        evidence = found.turnover / (found.area + 1e-9) + c.one_sided * abs(found.arrival)
        evidence *= 1 + c.crossing * crossing
        return found.area * evidence**5 / (evidence**4 + c.least_evidence**4)

    def content_distance(self, a: State, b: State) -> float:
        """The distance by changed content. A thing in view may turn or step aside for free."""
        c, found = self.constants, self.block.change(a.last, b.first)
        size, floor, own = self.size(found, max(a.crossing, b.crossing)), self.floor(a, b), 0.0
        if a.thing:
            extent = max(self.size(a.thing), c.least_extent * a.thing.area)
            own = c.own_motion * extent * found.share_in(a.thing) * (1 - b.crossing)
        support = min(1, self.length / c.short_shot) / (1 + max(a.look.speed, b.look.speed))
        return support * self.distance(size, floor, own)

    def view_distance(self, kept: State, dropped: State, may_grow: bool) -> float:
        """The distance by the share of the dropped views that is not shown, or by appearance."""
        c = self.constants
        needed = c.view_seconds * (1 + dropped.look.speed)
        support = 1 if may_grow else min(1, (dropped.seconds + dropped.rest) / needed)
        novelty = max(view.within(kept.look.pose).novelty for view in dropped.views)
        if support > self.tau / 2 and min(kept.calm, dropped.calm) >= 1:
            novelty = max(novelty, kept.look.page.novelty(dropped.look.page))
        distance = support * min(c.tau * novelty / c.new_view, 1)
        # What the camera does not explain may be a short shot whose transition was missed.
        support = min(1, support * max(1, 2 / (1 + 2 * dropped.look.speed)))
        if support > self.tau:
            distance = max(distance, support * self._appearance_distance(kept.look, dropped.look))
        return distance

    def is_same_view(self, a: Look, b: Look) -> bool:
        return (
            a.novelty(b) <= self.most_novelty
            and self._appearance_distance(a, b) <= self.tau
            and a.page.novelty(b.page) <= self.most_novelty
        )

    def quality(self, state: State) -> float:
        """Score a frame by its seconds of rest and its sharpness."""
        return float(state.rest**self.constants.rest * state.look.sharpness**2)

    def _appearance_distance(self, a: Look, b: Look) -> float:
        """The distance by whole-picture descriptors, for change that the camera does not explain.

        It exceeds the default τ only if colours and layout both differ. A lower τ heeds any change.
        """
        area = self.block.whole_area(a, b)
        distance = self.constants.tau * math.sqrt(min(area / _UNEXPLAINED, 0.9))
        if area < _UNEXPLAINED:
            return distance
        old, new = a.descriptor, b.descriptor
        return max(distance, float(min(change(old, new), layout_change(old, new))))
