"""Every transition in a window of samples, with the pieces of one joined."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, takewhile

import numpy as np

from segtool.arrays import Mask
from segtool.temporal.shots.abrupt import find_cuts
from segtool.temporal.shots.gradual import find_gradual
from segtool.temporal.shots.slides import adds_only, find_slides
from segtool.temporal.shots.thumbnails import Kind, Thumbnail, Transition

# In seconds: the longest gaps that may lie within one transition.
_STRAY, _TOUCHING, _TAIL, _BRIEF = 0.045, 0.15, 0.5, 1.0
_DIP = 0.3  # of the contrast on either side
_STRAIGHT = 0.6  # the chord, over the two legs
_KINDS: tuple[Kind, ...] = ("fade", "cut", "wipe", "dissolve")


def find_transitions(samples: Sequence[Thumbnail], strictness: float) -> list[Transition]:
    found = find_cuts(samples, strictness)
    cuts = {cut.after for cut in found}
    for first, stop in pairwise([0, *(cut.after for cut in found), len(samples)]):
        found += find_gradual(samples[first:stop], first, strictness)
    found = [x for x in found if not adds_only(samples[x.before], samples[x.after])]
    for slide in find_slides(samples, strictness):
        if not any(x.before < slide.after and slide.before < x.after for x in found):
            found.append(slide)
    joined: list[Transition] = []
    for new in sorted(found):
        new = _to_blank(samples, new)
        # Where every frame is a picture of its own, none is a stray.
        hectic = {new.after - 1, new.after} <= cuts and {new.after - 2, new.after + 1} & cuts
        both = _join(samples, joined[-1], new) if joined and not hectic else None
        joined[len(joined) - bool(both) :] = [both or new]
    return joined


def _to_blank(samples: Sequence[Thumbnail], found: Transition) -> Transition:
    """Extend a fade over its last dim frames, in which too little changes to be noticed."""

    def extended(end: int, other: int, step: int) -> int:
        dim = _DIP * samples[other].spread + samples[end].spread
        for at in takewhile(
            lambda at: (
                abs(samples[at].time - samples[end].time) < _TAIL and samples[at].spread <= dim
            ),
            range(end, len(samples) if step > 0 else -1, step),
        ):
            if samples[at].blank:
                return at
        return end

    before, _, after, kind = found
    if kind != "cut" and samples[before].spread > samples[after].spread:
        after = extended(after, before, 1)
    elif kind != "cut":
        before = extended(before, after, -1)
    if samples[before].blank or samples[after].blank:
        return Transition(before, before + 1, after, "fade")
    return found


def _join(samples: Sequence[Thumbnail], old: Transition, new: Transition) -> Transition | None:
    """What two transitions are together, or None if there is a shot between them."""
    low, high = sorted((old.after, new.before))
    first, between, last = samples[old.before], samples[low : high + 1], samples[new.after]
    gap, kinds = samples[new.before].time - samples[old.after].time, {old.kind, new.kind}
    if kinds == {"cut"}:  # the last frame between them may be held
        gap = last.time - between[0].time
    if gap > (_TOUCHING if kinds == {"cut"} else _BRIEF):
        return None
    # A banner stays through a fade, so only the cells that change are asked.
    live = np.all([abs(end.cells - between[0].cells).max(axis=2) > 1 for end in (first, last)], 0)
    live |= not live.any()
    contrasts = [_contrast(sample, live) for sample in between]
    ends = _contrast(first, live), _contrast(last, live)
    if all(sample.blank for sample in between) or min(contrasts) < _DIP * min(ends):
        start = min(high + 1 - int(np.argmin(contrasts[::-1])), new.after)
        return Transition(old.before, start, new.after, "fade")
    if kinds == {"cut"}:
        together = new.after - old.before == 2 and gap < _STRAY
    elif "cut" in kinds:
        together = gap < _STRAY
    else:
        legs = (
            abs(first.cells - between[0].cells).mean() + abs(between[-1].cells - last.cells).mean()
        )
        straight = abs(first.cells - last.cells).mean() > _STRAIGHT * legs
        peak = _DIP * max(contrasts) > max(ends)
        together = gap < _TOUCHING and not peak and (straight or last.time - first.time < _BRIEF)
    if not together:
        return None
    kind = next(kind for kind in _KINDS if kind in kinds)
    middle = (old.before + new.after + 1) // 2
    start = new.start if new.kind == kind else old.start
    return Transition(old.before, start if kind in ("fade", "cut") else middle, new.after, kind)


def _contrast(sample: Thumbnail, cells: Mask) -> float:
    """The median absolute deviation, which a ticker or a logo hardly raises."""
    values = sample.cells[cells]
    return float(np.median(abs(values - np.median(values, axis=0)).max(axis=1)))
