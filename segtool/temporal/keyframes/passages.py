"""Background subtraction between moments of rest: what passes, and when it is most in view.

The background of a moving frame is the rest before it or the rest after it, whichever is nearer.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from segtool.arrays import Floats
from segtool.temporal.keyframes.metric import Metric
from segtool.temporal.keyframes.states import State

_LONGEST = 40  # states; then the one that shows the most serves as a rest
_TRIES = 3  # clearer frames that are compared with a rest
_ABRUPT = 3  # states
# A background is given up once the camera has left this share of it, or this much has changed.
_MOST_NOVELTY, _REPLACED = 0.3, 0.45


class Passages:
    """Passes on the rests, and of the states between them only the peaks and valleys of change."""

    def __init__(self) -> None:
        self._ground: State | None = None
        self._moving: list[State] = []

    def add(self, state: State, metric: Metric) -> Iterator[State]:
        reference = (self._ground or (self._moving or [state])[0]).look
        is_replaced = metric.block.area(reference, state.look) > _REPLACED
        if is_replaced and not self._ground:
            yield from self._close(self._most_telling(metric, start=0), metric)
        moving = self._moving
        moving.append(state)
        if state.calm >= 1 or is_replaced or state.look.novelty(reference) > _MOST_NOVELTY:
            yield from self._close(len(moving) - 1, metric)
        elif len(moving) >= _LONGEST * min(metric.tau / metric.constants.tau, 1):
            start = len(moving) // 2
            at = self._last_return(metric, start) or self._most_telling(metric, start)
            yield from self._close(at, metric)

    def finish(self, metric: Metric) -> Iterator[State]:
        if self._moving and not self._ground:
            yield from self._close(self._most_telling(metric, start=0), metric)
        if self._moving and self._ground:
            states = self._moving
            if states[-1].look.novelty(self._ground.look) > _MOST_NOVELTY / 2:
                yield from self._close(len(states) - 1, metric)
            elif peaks := _extremes(self._ground, states, None, metric):
                yield from _keep(states, peaks)
            else:
                yield _clearest(self._ground, states, metric).standing_for(states)

    def _last_return(self, metric: Metric, start: int) -> int | None:
        """Find the last state from `start` on in which the background is seen again."""
        if ground := self._ground:
            for at in range(len(self._moving) - 1, start - 1, -1):
                if metric.block.area(ground.look, self._moving[at].look) < metric.floor():
                    return at
        return None

    def _most_telling(self, metric: Metric, start: int) -> int:
        def merit(at: int) -> float:
            state, ground = self._moving[at], self._ground
            area = metric.block.area(ground.look, state.look) if ground else 0
            return (area + metric.floor()) * metric.quality(state)

        return max(range(start, len(self._moving)), key=merit)

    def _close(self, at: int, metric: Metric) -> Iterator[State]:
        """End the passage with the state at `at`."""
        (*passage, rest), self._moving = self._moving[: at + 1], self._moving[at + 1 :]
        ground, self._ground = self._ground, replace(rest, frame=None)
        peaks = _extremes(ground, passage, rest, metric) if passage else []
        shown = _clearest(rest, passage[peaks[-1] + 1 :] if peaks else passage, metric)
        handled = bool(ground and _is_handled(ground, passage, rest, metric))
        shown = replace(shown.standing_for([rest]), calm=rest.calm, handled=handled)
        if passage and not ground:
            shown.views = passage[0].views[0], shown.views[1]
        return _keep([*passage, shown], [*peaks, at])


def _keep(states: list[State], kept: list[int]) -> Iterator[State]:
    """The states at these indices, each standing for those that are nearest in order."""
    firsts = [0, *((a + b + 1) // 2 for a, b in pairwise(kept)), len(states)]
    for at, (first, stop) in zip(kept, pairwise(firsts), strict=True):
        yield states[at].standing_for(states[first:stop])


def _clearest(rest: State, others: list[State], metric: Metric) -> State:
    """Choose the rest's frame, or a sharper one that shows the same."""
    better = (x for x in others if metric.quality(x) > metric.quality(rest))
    for state in sorted(better, key=metric.quality, reverse=True)[:_TRIES]:
        if metric.block.area(rest.look, state.look) < metric.floor(rest, state):
            return state
    return rest


def _is_handled(before: State, passage: list[State], after: State, metric: Metric) -> bool:
    """Whether the frames on the way show something that is in neither of the rests."""
    if len(passage) <= _ABRUPT:
        return False
    area, a, b = metric.block.area, before.look, after.look
    middles = (passage[len(passage) * third // 3].look for third in (1, 2))
    return any(min(area(a, x), area(b, x)) > 0.7 * area(a, b) for x in middles)


def _extremes(
    before: State | None, passage: list[State], after: State | None, metric: Metric
) -> list[int]:
    """The indices of the peaks that are worth showing, and of the valleys that part them."""
    c, block = metric.constants, metric.block
    grounds = [state for state in (before, after) if state]
    floor = metric.floor(grounds[0], grounds[-1]) * metric.strictness
    net = None
    if before and after:
        net = block.change(before.look, after.look)
        if net.area < floor and before.look.travel == after.look.travel:
            del grounds[1:]
    areas = np.array([[block.area(ground.look, x.look) for x in passage] for ground in grounds])
    heights, change_over = areas.min(axis=0), np.count_nonzero(areas[0] < areas[-1])
    kept: list[int] = []
    for first, stop in _hills(heights, c.valley, floor):
        hill = heights[first:stop]
        if hill.max() <= floor:
            continue
        peak = first + _middle_of_top(hill, c.top)
        seen = first + np.flatnonzero(hill > c.valley * hill.max())
        early, late = (block.change(grounds[at].look, passage[seen[at]].look) for at in (0, -1))
        crossing, excess = early.separation(late) * (len(seen) >= _ABRUPT), 0.0
        if net and first <= change_over <= stop:
            # The hand that changes one state into the next is no event of its own, nor is the
            # walk to a place where something then stays.
            excess = c.detour * (metric.size(net) + c.rearranged * net.area)
            crossing *= 1 - max(early.share_in(net), late.share_in(net))
        # Nor is an action that the shot cuts short, unless something comes or goes in it.
        at_start, at_end = first == 0 and not before, stop == len(passage) and not after
        cut_short = max(hill[0] * at_start, hill[-1] * at_end)
        is_glimpse = sum(state.seconds for state in passage[first:stop]) < c.least_rest
        if cut_short and (
            is_glimpse or block.change(grounds[0].look, passage[peak].look).arrival < c.arrival
        ):
            excess += cut_short / c.valley
        # What crosses the picture is neither.
        if hill.max() > floor + excess * (1 if is_glimpse else 1 - crossing):
            passage[peak].handled, passage[peak].crossing = True, crossing
            kept += [first, peak] if kept and first < peak else [peak]
    return kept


def _middle_of_top(hill: Floats, top: float) -> int:
    """Find the high frame nearest to the hill's centroid, where the thing is clear of the edges."""
    middle = np.average(np.arange(len(hill)), weights=hill**2 + 1e-12)
    highest = np.flatnonzero(hill >= top * hill.max())
    return int(highest[abs(highest - middle).argmin()])


def _hills(heights: Floats, valley: float, floor: float) -> list[tuple[int, int]]:
    """Split a signal at minima that are at most `valley` times as high as the peaks beside them."""
    firsts, top, low = [0], heights[0], 0
    for at, height in enumerate(heights.tolist()):
        if height < heights[low]:
            low = at
        if heights[low] < valley * (min(top, height) - floor):
            firsts.append(low)
            top = height
        if height >= top:
            top, low = height, at
    return list(pairwise([*firsts, len(heights)]))
