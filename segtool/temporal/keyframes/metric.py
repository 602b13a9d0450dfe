"""Distances between the states of a shot, relative to the shot's own variation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2

from segtool.features.frames import change, layout_change
from segtool.temporal.keyframes.blocks import Block, Change
from segtool.temporal.keyframes.constants import KeyframeConstants
from segtool.temporal.keyframes.difference import Look
from segtool.temporal.keyframes.states import State

_TEXT = 0.1  # the size of a change of text, as a share of its area
_SIMILAR_PLANES = 0.02  # a mean difference at which the descriptors need not be computed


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

    def distance(self, ratio: float) -> float:
        """Of a change that is `ratio` times what it must be."""
        return math.sqrt(ratio / (ratio + 1 / self.constants.tau**2 - 1))

    def size(self, found: Change) -> float:
        """The area that comes or goes. What only moves, as a speaker does, counts for little."""
        c = self.constants
        evidence = found.turnover / (found.area + 1e-9) + c.one_sided * abs(found.arrival)
        return found.area * evidence**5 / (evidence**4 + c.least_evidence**4)

    def content_distance(self, a: State, b: State) -> float:
        """Relative also to the size of the thing that changes, since a visitor may turn round."""
        found, allowed = self.block.change(a.last, b.first), self.floor(a, b)
        if a.thing:
            allowed += self.constants.own_motion * self.size(a.thing) * found.share_in(a.thing)
        size = self.size(found)
        # Other text has the same colours, and as many edges.
        if size < allowed < _TEXT * found.area and a.last.page.is_replaced_by(b.first.page):
            size = _TEXT * found.area
        return self.distance(size / allowed) * min(1, self.length / self.constants.short_shot)

    def view_distance(self, kept: State, dropped: State) -> float:
        """By the share of the dropped views that would not be shown, or else by appearance."""
        c = self.constants
        needed = c.view_seconds * (1 + dropped.look.speed)
        support = min(1, (dropped.seconds + dropped.rest) / needed)
        novelty = max(view.within(kept.look.pose).novelty for view in dropped.views)
        distance = min(c.tau * novelty / c.new_view, 1)
        if support > self.tau:
            distance = max(distance, _appearance_distance(kept.look, dropped.look))
        return support * distance

    def is_same_view(self, a: Look, b: Look) -> bool:
        return a.novelty(b) <= self.most_novelty and _appearance_distance(a, b) <= self.tau

    def quality(self, state: State) -> float:
        """High for a frame that is at rest and sharp."""
        return float(state.rest**self.constants.rest * state.look.sharpness**2)


def _appearance_distance(a: Look, b: Look) -> float:
    """Large only if the colours and the layout both differ, as after a transition."""
    if cv2.norm(a.planes, b.planes, cv2.NORM_L1) < _SIMILAR_PLANES * a.planes.size:
        return 0
    return float(min(change(a.descriptor, b.descriptor), layout_change(a.descriptor, b.descriptor)))
