"""Segments that move with the picture, and yield to a frame's own only when frames agree."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.merge.hierarchy import unite
from segtool.merge.regions import relabelled
from segtool.tasks.video.pieces import LEAST_SAY, NOTICEABLE, OTHER_SURFACE, Pieces, crossed
from segtool.tasks.video.recover import recovered
from segtool.tasks.video.tidy import overhanging, without_strays
from segtool.tasks.video.view import View
from segtool.temporal.motion import Motion

REVIEW_EVERY = 3
"""Every so many frames, the labels are compared with the frame's own segments."""

# Doubt runs from 0 to 1. Each review keeps this much of it and adds the rest, so that three in a
# row convince. Colour that the motion does not explain adds more.
_MEMORY, _CONVINCED, _DOUBT_A_LAB = 0.6, 0.7, 1 / 60
# A new thing that fills this share of the frame does not wait for the next review.
_LEAST_NEWCOMER = 0.0005
# A place is open to revision for this many frames after its colour, over a window, has changed.
_OPEN_FRAMES, _WINDOW = 12, (15, 15)
# The count in a frame is steered back when it leaves these multiples of the one asked for.
# A count that the merge chooses wavers from frame to frame, so it gets more room.
_TOO_FEW, _TOO_MANY, _TOO_MANY_UNASKED = 0.85, 1.1, 2
# A pixel's say in where its segment belongs grows by this much a frame, up to 1. So an id stays
# with its old pixels, and does not pass to a thing that grows out of their edge.
_SAY_A_FRAME = 0.04


class _Past(NamedTuple):
    """What the motion brings to each piece."""

    stirred: Mask
    novel: Mask
    """Whether it has just come into view, so that the label carried there means little."""
    surprise: Floats
    """How far its colour is from the one carried there."""
    doubt: Floats
    say: Floats


class Tracker:
    """Follows one shot. `labels` run from 1 without gaps; `origins` are as Ids takes them.

    Each step carries the labels along the flow, frees the pieces whose label is in question,
    gives new ones to those of the frame's own segments that are left empty, and lets the other
    free pieces join their neighbours. O(N + P log P) for N pixels in P pieces.
    """

    def __init__(self, view: View) -> None:
        assert view.cuts
        self.labels = relabelled(view.leaves, view.cuts.segments)
        self.origins = np.zeros(view.cuts.segments.max() + 1, np.int32)
        self._count, self._unspent_seconds = view.parameters.count, 0.0
        self._planes = view.planes
        self._motion: Motion | None = None
        self._doubt = np.zeros(view.leaves.shape, np.float32)
        self._say = np.ones(view.leaves.shape, np.float32)
        self._settled = _surroundings(view.planes)
        self._open_for = np.zeros(view.leaves.shape, np.uint8)

    def follow(self, view: View, flow: Floats, seconds: float, review: bool) -> None:
        """Go on to the frame that many seconds later. A `review` needs a view with cuts."""
        self._motion = motion = Motion(flow, self._motion)
        self._unspent_seconds = min(self._unspent_seconds + seconds, REVIEW_EVERY * seconds)
        pieces = Pieces(view, motion.carry(self.labels))
        past = self._past(pieces, motion, self._stirred(view.planes, flow))
        held = pieces.spread(pieces.carried * ~(past.stirred & overhanging(pieces, past.novel)))

        labels, doubt, free = held * ~past.novel, past.doubt, past.novel
        if view.cuts:
            doubt, free, vacant = self._reviewed(pieces, past, held, review)
            labels *= vacant | ~free
            things, empty = pieces.segment, vacant & (pieces.mean(pieces.segment, free) > 1 / 2)
        else:
            things, empty = _newcomers(pieces, past.novel)
        jumped = empty & (pieces.mean(things, past.novel) > 1 / 2)
        found = recovered(pieces, things, jumped, labels, self.labels, self._planes)
        born = self._admitted(pieces, things, empty & (found == 0), free)
        founded = np.where(born, len(self.origins) + 1 + things, found)
        labels = np.where(founded, founded, labels)
        if not labels.any():
            labels = held
        labels = without_strays(pieces, pieces.spread(labels), view, past.stirred)

        say = np.where(founded, 1, past.say * (labels == pieces.carried))
        self._say = pieces.painted(say.astype(np.float32))
        self._doubt = pieces.painted((doubt * (labels == held)).astype(np.float32))
        self._planes = view.planes
        present, ranks = np.unique(labels, return_inverse=True)
        self.origins = present * (present <= len(self.origins))
        self.labels = pieces.painted(ranks.astype(np.int32) + 1)

    def _past(self, pieces: Pieces, motion: Motion, stirred: Mask) -> _Past:
        maps = [motion.carry(each) for each in (self._doubt, self._say, *self._planes)]
        means = pieces.means_of([stirred, motion.entered, *maps])
        stir, entered, doubt, say = means[:, :4].T
        shifts = pieces.colours - means[:, 4:]
        surprise = np.linalg.norm(shifts - _change_of_light(pieces, shifts), axis=1)
        novel = (stir > 0) & ((entered > 0.5) | (surprise > OTHER_SURFACE))
        say = np.where(novel, LEAST_SAY, np.minimum(say + _SAY_A_FRAME, 1))
        return _Past(stir > 0, novel, surprise, doubt, say)

    def _reviewed(
        self, pieces: Pieces, past: _Past, held: Ints, review: bool
    ) -> tuple[Floats, Mask, Mask]:
        """Each piece's doubt, whether it is freed, and whether no label lives in its segment."""
        parts, free, doubt = pieces.parts(held), past.novel, past.doubt
        at_home = pieces.segment == pieces.commonest(pieces.segment, parts, past.say)
        if review:
            cells = crossed(parts, pieces.segment)
            doubted = ~at_home | self._redundant(pieces, parts, past.say)
            doubted &= pieces.mean(cells, past.stirred) > 1 / 4
            added = doubted * (1 - _MEMORY + past.surprise * _DOUBT_A_LAB)
            doubt = np.minimum(_MEMORY * doubt + added, 1)
            free = free | doubted & (pieces.mean(cells, doubt) > _CONVINCED)
        vacant = pieces.total(pieces.segment, at_home & ~free) == 0
        if self._count and len(self.origins) < _TOO_FEW * self._count:
            free = free | vacant & past.stirred
        return doubt, free, vacant

    def _stirred(self, planes: Floats, flow: Floats) -> Mask:
        """Where something has happened of late. Elsewhere only noise could change a label."""
        now = _surroundings(planes)
        changed = ((now - self._settled) ** 2).sum(axis=0) > NOTICEABLE**2
        np.copyto(self._settled, now, where=changed)
        self._open_for -= self._open_for > 0
        self._open_for[changed | (abs(flow[..., 0]) + abs(flow[..., 1]) > 1 / 2)] = _OPEN_FRAMES
        return self._open_for > 0

    def _redundant(self, pieces: Pieces, parts: Ints, say: Floats) -> Mask:
        """The parts that even a finer cut of the frame does not tell from a larger one."""
        most = (_TOO_MANY if self._count else _TOO_MANY_UNASKED) * (pieces.segment.max() + 1)
        crowded = len(self.origins) > most
        rulers = pieces.commonest(parts, pieces.segment if crowded else pieces.finer, say)
        return pieces.mean(parts, parts == rulers) < 1 / 4

    def _admitted(self, pieces: Pieces, things: Ints, empty: Mask, free: Mask) -> Mask:
        """With a count to keep, it is renewed once a second at most, the largest gaps first."""
        if not self._count or not empty.any():
            return empty
        shortfall = round(_TOO_FEW * self._count) - len(np.unique(pieces.carried[~free]))
        room = max(1, int(self._count * self._unspent_seconds), shortfall)
        gaps = np.bincount(things, pieces.areas * (empty & free))
        largest = np.argsort(-gaps, kind="stable")[: min(room, np.count_nonzero(gaps))]
        self._unspent_seconds = max(0, self._unspent_seconds - len(largest) / self._count)
        return np.isin(things, largest)


def _surroundings(planes: Floats) -> Floats:
    return np.stack([cv2.blur(plane, _WINDOW) for plane in planes])


def _change_of_light(pieces: Pieces, shifts: Floats) -> Floats:
    """The median shift of colour over the picture's area."""
    weights = np.broadcast_to(pieces.areas[:, None], shifts.shape)
    return np.asarray(np.quantile(shifts, 0.5, axis=0, weights=weights, method="inverted_cdf"))


def _newcomers(pieces: Pieces, novel: Mask) -> tuple[Ints, Mask]:
    """Patches, and which are sizeable, novel, and tied by no like colour to any known piece."""
    surfaces, _ = unite(pieces.count, pieces.pairs[pieces.gaps < 2 * OTHER_SURFACE])
    strange = pieces.total(surfaces, ~novel) == 0
    patches, _ = unite(pieces.count, pieces.pairs[pieces.alike(strange)])
    return patches, strange & (pieces.total(patches) > _LEAST_NEWCOMER * pieces.map.size)
