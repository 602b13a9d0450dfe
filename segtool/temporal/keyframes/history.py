"""Recognises a state or a view that a shot has shown already, such as the empty room."""

from __future__ import annotations

import math
from typing import NamedTuple

from segtool.temporal.keyframes.difference import Look
from segtool.temporal.keyframes.metric import Metric
from segtool.temporal.keyframes.states import State

_REMEMBERED, _OVER_CUTS = 16, 2  # states
_SAME_PLACE = 0.05  # the area that may differ after a cut, busy or not
_CROSSED = 0.5  # a thing that crosses the picture is an event each time


class _Seen(NamedTuple):
    state: State
    shown_by: Look
    empty: bool
    of_this_shot: bool = True


class History:
    """Each state is remembered as it was last seen, so that the light may change over a day."""

    def __init__(self) -> None:
        self._seen: list[_Seen] = []

    def cut(self) -> None:
        """Begin another shot. Only empty views are kept, for a camera that records in bursts."""
        empty = [seen._replace(of_this_shot=False) for seen in self._seen if seen.empty]
        self._seen = empty[-_OVER_CUTS:]

    def recall(self, state: State, previous: State | None, empty: bool, metric: Metric) -> Look:
        """The key frame that shows this state already, or else its own frame."""
        if state.crossing > _CROSSED:
            return state.look
        c, block = metric.constants, metric.block
        step = block.change(previous.last, state.first) if previous else None
        has_crossed = previous is not None and previous.crossing > _CROSSED

        def distance(seen: _Seen) -> float:
            look = block.relocalised(state.first, seen.state.last)
            if not metric.is_same_view(seen.shown_by, state.look if look is state.first else look):
                return math.inf
            if not seen.of_this_shot and block.whole_area(seen.state.last, look) > _SAME_PLACE:
                return math.inf
            found, floor = block.change(seen.state.last, look), metric.floor(seen.state, state)
            if not step:
                return metric.distance(found.area, floor)
            is_put_back = (has_crossed or step.arrival < 0) and metric.size(found) < floor
            share = c.put_back if is_put_back else c.familiar
            return metric.distance(found.area, floor, share * step.area)

        known, shown_by = min(self._seen, key=distance, default=None), state.look
        if known and distance(known) <= metric.tau:
            self._seen.remove(known)
            shown_by, empty = known.shown_by, empty or known.empty
        self._seen = [*self._seen[1 - _REMEMBERED :], _Seen(state, shown_by, empty)]
        return shown_by
