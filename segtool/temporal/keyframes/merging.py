"""Agglomerative clustering of a shot's states, in which only neighbours in time may merge."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from segtool.temporal.keyframes.blocks import Change
from segtool.temporal.keyframes.metric import Metric
from segtool.temporal.keyframes.states import State

_STEADY = 0.8  # seconds of rest, for a state that may drift


class _Link(NamedTuple):
    distance: float
    kept: State


def append(states: list[State], state: State, metric: Metric) -> None:
    """Add a state, and note the thing that has come into view or moved, or is still there."""
    thing = None
    if states:
        last, found = states[-1], metric.block.change(states[-1].last, state.first)
        if last.thing and metric.content_distance(last, state) <= metric.tau:
            thing = _larger(last.thing, found)
        elif found.arrival > -metric.constants.arrival and found.area > metric.floor(last, state):
            thing = found
    states.append(replace(state, thing=thing))


def agglomerate(states: list[State], metric: Metric) -> None:
    """Merge the nearest neighbours, in place, until all are further apart than τ."""
    link = cache(partial(_link, metric))
    while True:
        around = [None, *states, None]
        links = {
            at: found
            for at, (a, b) in enumerate(pairwise(states))
            if not b.settled and (found := link(around[at], a, b, around[at + 3]))
        }
        if not links:
            return
        at = min(links, key=lambda at: links[at].distance)
        states[at : at + 2] = [_merged(metric, states[at], states[at + 1], links[at].kept)]


def _link(
    metric: Metric, before: State | None, a: State, b: State, after: State | None
) -> _Link | None:
    """How `a` and `b` would merge, given the states around them. None if they must not."""

    if not b.frame:
        return _Link(0, a)
    if not a.settled and _is_next_stage(metric, a, b):
        return _Link(0, b)
    distance = metric.content_distance(a, b)
    if distance > metric.tau:
        if not before and not a.settled and _is_lead_in(metric, a, b):
            return _Link(metric.tau, b)
        if not after and metric.length < math.inf and _is_lead_in(metric, b, a):
            return _Link(metric.tau, a)
        return None
    kept = a if a.settled else _better(metric, before, a, b, after)
    may_grow = kept is a and not after and metric.length == math.inf
    distance = max(distance, metric.view_distance(kept, b if kept is a else a, may_grow))
    return _Link(distance, kept) if distance <= metric.tau else None


def _better(metric: Metric, before: State | None, a: State, b: State, after: State | None) -> State:
    """Choose the clearer frame, with a bonus for differing from the states around the pair."""

    def extremity(state: State) -> float:
        others = (x.look for x in (before, after) if x and x.look.travel == state.look.travel)
        return sum(metric.block.area(other, state.look) for other in others)

    own = [extremity(x) if a.look.travel == b.look.travel else 0 for x in (a, b)]
    base = sum(own) / 2 + 4 * metric.floor()
    return a if (base + own[0]) * metric.quality(a) >= (base + own[1]) * metric.quality(b) else b


def _larger(*things: Change | None) -> Change | None:
    return max(filter(None, things), key=lambda thing: thing.area, default=None)


def _is_next_stage(metric: Metric, a: State, b: State) -> bool:
    """Whether a slide or a board is being built up."""
    if b.handled or a.last.travel != b.first.travel:
        return False
    return a.last.page.is_stage_of(b.first.page, metric.block.weights)


def _is_lead_in(metric: Metric, end: State, inner: State) -> bool:
    """Whether a shot begins or ends with a brief look at the empty view."""
    c = metric.constants
    is_brief = end.seconds <= c.lead_in * metric.tau / c.tau
    if not is_brief or not metric.is_same_view(end.look, inner.look):
        return False
    return metric.block.change(end.look, inner.look).arrival > c.arrival


def _merged(metric: Metric, a: State, b: State, kept: State) -> State:
    area = metric.block.change(a.last, b.first).area + abs(b.first.travel - a.last.travel)
    likeness = 1 / (1 + (area / metric.floor()) ** 2)
    drifts = likeness > 0.8 and min(a.rest, b.rest) > _STEADY
    first, last = (
        # Views of a swing that was too quick to show must not block later merges.
        outer if outer.within(kept.look.pose).novelty <= metric.most_novelty else own
        for outer, own in zip((a.views[0], b.views[1]), kept.views, strict=True)
    )
    return replace(
        kept.standing_for([a, b]),
        rest=kept.rest + likeness * (b if kept is a else a).rest,
        calm=max(a.calm, b.calm),
        first=a.first if drifts else kept.first,
        last=b.last if drifts else kept.last,
        views=(first, last),
        thing=_larger(a.thing, b.thing),
        handled=a.handled,
    )
