"""From each frame's probabilities to transitions, with their kinds and extents."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from segtool.arrays import Floats, Mask
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.scoring import Scores

Kind = Literal["cut", "dissolve", "wipe", "fade"]


class Transition(NamedTuple):
    """From one shot's last clean sample to the next one's first, as indices into the samples.

    The next shot is said to begin at `start`.
    """

    before: int
    start: int
    after: int
    kind: Kind
    confidence: float

    def overlaps(self, other: Transition) -> bool:
        return self.before < other.after and other.before < self.after


def find_transitions(
    scores: Scores, threshold: float, verify: Callable[[int, int], float]
) -> list[Transition]:
    """The transitions whose probability exceeds the threshold, in order.

    `verify` gives the probability of a gradual transition between two samples.
    """
    found = _cuts(scores, threshold)
    for before, after in find_stretches(scores["gradual"], scores["time"]):
        if (confidence := verify(before, after)) <= threshold:
            continue
        mixed = _described(scores, before, after, confidence)
        # Where both models report one transition, the surer one describes it.
        rivals = [cut for cut in found if cut.kind == "cut" and cut.overlaps(mixed)]
        if all(cut.confidence < scores["gradual"][before:after].max() for cut in rivals):
            found = [*(other for other in found if other not in rivals), mixed]
    for first, stop in runs(scores["blank"]):
        found = _through_blank(scores, found, first, stop)
    return sorted(found)


def mixing(values: Floats) -> tuple[Floats, int, int]:
    """How far each row has gone from the first to the last, and the pure rows around the mix."""
    rows = values - values[0]
    progress = np.einsum("ij,j", rows, rows[-1])
    progress /= progress[-1] or 1
    middle = max(1, int(np.argmax(progress >= 0.5)))
    if progress[middle] - progress[middle - 1] > SHOTS.sudden:
        return progress, middle - 1, middle
    before = int(np.flatnonzero(progress[:middle] < SHOTS.pure).max())
    return progress, before, middle + int(np.argmax(progress[middle:] > 1 - SHOTS.pure))


def runs(mask: Mask) -> list[list[int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def pooled(chances: Floats) -> Floats:
    """Add to each peak its larger neighbour, since a blended frame spreads a cut over two steps."""
    beside = np.maximum(np.append(0, chances[:-1]), np.append(chances[1:], 0))
    return np.where(chances > beside, chances + (1 - chances) * beside, chances)


def _cuts(scores: Scores, threshold: float) -> list[Transition]:
    """Two cuts around one stray frame count as one. In a longer run, each frame is a shot."""
    found, times, chances = [], scores["time"], pooled(scores["cut"])
    for first, stop in runs(np.append(False, chances[1:] > threshold)):
        if stop - first == 2 and times[first + 1] - times[first] < SHOTS.stray:
            surer = float(chances[first:stop].max())
            found.append(Transition(first - 1, first + 1, first + 1, "cut", surer))
        else:
            found += [Transition(x - 1, x, x, "cut", float(chances[x])) for x in range(first, stop)]
    return found


def find_stretches(chances: Floats, times: Floats) -> list[tuple[int, int]]:
    """The samples around each possible gradual transition, by hysteresis thresholding."""
    inside = np.zeros(len(chances), bool)
    for first, stop in runs(chances > SHOTS.candidate):
        peak = first + int(chances[first:stop].argmax())
        around = runs(chances > SHOTS.shoulder * chances[peak])
        inside[slice(*next(run for run in around if peak < run[1]))] = True
    inside[[0, -1]] = False

    def split(first: int, stop: int) -> list[tuple[int, int]]:
        """Split a run at its deep valleys, where one transition follows another."""
        run, since = chances[first:stop], times[first:stop] - times[first]
        rims = np.minimum(np.maximum.accumulate(run), np.maximum.accumulate(run[::-1])[::-1])
        room = np.minimum(since, since[-1] - since) > SHOTS.shortest_part
        depths = room * rims * (1 - run) / (run * (1 - rims) + 1e-6)
        at = first + int(depths.argmax())
        if depths.max() < SHOTS.valley:
            return [(first - 1, stop)]
        return split(first, at) + split(at + 1, stop)

    return [part for run in runs(inside) for part in split(*run)]


def _described(scores: Scores, before: int, after: int, confidence: float) -> Transition:
    within, contrast = scores[before + 1 : after], scores["contrast"] - SHOTS.noise
    faintest = int(within["contrast"].argmin())
    if contrast[before + 1 + faintest] < SHOTS.dip * contrast[[before, after]].min():
        return Transition(before, before + 2 + faintest, after, "fade", confidence)
    kind: Kind = "wipe" if within["wipe"].mean() > 0.5 else "dissolve"
    return Transition(before, (before + after + 1) // 2, after, kind, confidence)


def _through_blank(
    scores: Scores, found: list[Transition], first: int, stop: int
) -> list[Transition]:
    """Join the transitions into and out of a run of blank frames. The next shot begins after it."""
    contrast, times = scores["contrast"] - SHOTS.noise, scores["time"]

    def adjoins(other: Transition) -> bool:
        if other.before < stop and other.after >= first:
            return True
        # The model may miss the faintest frames of a fade.
        near, far = (other.after, first) if other.after < first else (stop, other.before + 1)
        dim = SHOTS.dip * contrast[[other.before, other.after]].max()
        brief = times[far] - times[near] < 2 * SHOTS.pause
        return bool(other.kind != "cut" and brief and contrast[near:far].max() < dim)

    parts = [other for other in found if other.after < len(scores) and adjoins(other)]
    if first == 0 or stop == len(scores) or times[stop] - times[first] >= SHOTS.pause:
        parts.append(Transition(first - 1, stop, stop, "fade", 1))
    if not parts:
        return found
    before, after = min(first - 1, *(x.before for x in parts)), max(stop, *(x.after for x in parts))
    joined = Transition(before, stop, after, "fade", max(x.confidence for x in parts))
    return [*(other for other in found if other not in parts), joined]
