"""Dissolves, wipes and fades: stretches in which change that motion does not explain adds up."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from segtool.arrays import Floats
from segtool.features.frames import colour_change
from segtool.temporal.shots.thumbnails import Thumbnail, Transition, on_grid, stricter, trimmed

LONGEST = 2.5  # seconds; a longer transition is found in pieces
_STEP = 0.1  # seconds
_BESIDE = 5  # steps
_LEAST_CHANGE = 0.3  # of the spread
# What a stretch pays for each unit of unexplained change, and for each second.
_PATH_COST, _TIME_COST = 0.4, 0.04
_MISMATCH = 0.75
# The ends' distance in colour, and the unexplained change a second against that on the calmer side.
_COLOUR, _STANDS_OUT = 0.31, 1.5
# A stretch that stands out this far from both sides needs less colour, as in a grey film.
_LESS_COLOUR, _ALONE = 0.15, 3


def find_gradual(samples: Sequence[Thumbnail], offset: int, strictness: float) -> list[Transition]:
    """The transitions among samples with no cut between them, of which the first is at `offset`."""
    grid = on_grid(samples, _STEP)
    if len(grid) < 3:
        return []
    chosen = [samples[i] for i in grid]
    steps = [b.residual(a).ravel() for a, b in pairwise(chosen)]
    sizes = abs(np.array(steps)).mean(axis=1)
    rates = sizes / np.diff([sample.time for sample in chosen])
    taken, found = np.zeros(len(steps), bool), []
    for a, b in _candidates(chosen, np.array(steps), sizes, _LEAST_CHANGE * strictness):
        third = (b - a) // 3
        # With a pause in the middle, it is two transitions and a shot.
        if taken[a:b].any() or rates[a + third : b - third].mean() < rates[a:b].mean() / 2:
            continue
        taken[a:b] = True
        if _is_transition(chosen, rates, a, b, strictness):
            cells = np.array([sample.cells for sample in samples[grid[a] : grid[b] + 1]])
            found.append(trimmed(cells, offset + grid[a]))
    return found


def _is_transition(
    samples: Sequence[Thumbnail], rates: Floats, a: int, b: int, strictness: float
) -> bool:
    """Fast motion leaves change unexplained too, but it goes on, and it keeps the colours."""
    before, after, rate = samples[a], samples[b], rates[a:b].mean()
    if before.blank != after.blank:
        return True
    sides = [
        np.median(x) for x in (rates[max(a - _BESIDE, 0) : a], rates[b : b + _BESIDE]) if len(x)
    ]
    alone = rate > _ALONE * max(sides, default=0)
    if (b - a == 1 and not alone) or rate < _STANDS_OUT * min(sides, default=0):
        return False
    colour = _LESS_COLOUR if alone and b - a > 2 else _COLOUR
    return after.mismatch(before) > stricter(_MISMATCH, strictness) and bool(
        colour_change(before.descriptor, after.descriptor) > stricter(colour, strictness)
    )


def _candidates(
    samples: Sequence[Thumbnail], steps: Floats, sizes: Floats, least: float
) -> Iterator[tuple[int, int]]:
    """Pairs of samples, best first.

    Within a transition each step adds to the net change. Outside it, steps add only to the path.
    """
    cells = np.array([sample.cells.ravel() for sample in samples])
    spreads, times = np.array([(sample.spread, sample.time) for sample in samples]).T
    unexplained = np.vstack([0 * steps[0], steps.cumsum(axis=0)])
    path = np.append(0, sizes.cumsum())
    ranked: list[tuple[float, int, int]] = []
    for lag in range(1, min(len(samples), round(LONGEST / _STEP) + 1)):
        lengths, seconds = path[lag:] - path[:-lag], times[lag:] - times[:-lag]
        floors = least * np.maximum(spreads[lag:], spreads[:-lag])
        a = np.flatnonzero((lengths > floors) & (seconds <= LONGEST + _STEP))
        if not len(a):
            continue
        chords = cells[a + lag] - cells[a]
        net = ((unexplained[a + lag] - unexplained[a]) * np.sign(chords)).mean(axis=1)
        scores = net * (1 - _TIME_COST * seconds[a]) - _PATH_COST * lengths[a]
        good = (net > floors[a]) & (scores > 0)
        ranked += zip(-scores[good], a[good].tolist(), (a[good] + lag).tolist(), strict=True)
    return ((a, b) for _, a, b in sorted(ranked))
