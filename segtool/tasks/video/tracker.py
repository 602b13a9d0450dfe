"""Segments that move with the picture, and yield to a frame's own only when frames agree."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.merge.regions import relabelled
from segtool.tasks.video.motion import Motion
from segtool.tasks.video.pieces import Pieces, crossed
from segtool.tasks.video.recover import recovered
from segtool.tasks.video.view import View

# Differences of Lab: one that the eye just sees, and one that means another surface.
_NOTICEABLE, _OTHER_SURFACE = 2.5, 8
# Doubt runs from 0 to 1. Each frame keeps this much of it and has the rest of the say, so
# that five frames in a row convince. Colour that the motion does not explain adds to it.
_MEMORY, _CONVINCED, _DOUBT_A_LAB = 0.75, 0.7, 1 / 60
# A place is open to revision for this many frames after its colour, over a window, has changed.
_OPEN_FRAMES, _WINDOW = 12, (15, 15)
# The count in a frame is steered back when it leaves these multiples of the one asked for.
# A count that the merge chooses wavers from frame to frame, so it gets more room.
_TOO_FEW, _TOO_MANY, _TOO_MANY_UNASKED = 0.75, 1.1, 2
# A pixel's say in where its segment belongs grows by this much a frame, up to 1. So an id stays
# with its old pixels, and does not pass to a thing that grows out of their edge.
_SAY_A_FRAME, _LEAST_SAY = 0.04, 0.01


class Tracker:
    """Follows one shot. `labels` run from 1 without gaps; `origins` are as Ids takes them.

    Each step carries the labels along the flow, frees the pieces whose label is in question,
    gives new ones to those of the frame's own segments that are left empty, and lets the other
    free pieces join their neighbours. O(N + P log P) for N pixels in P pieces.
    """

    def __init__(self, view: View, count: int | None) -> None:
        self.labels = relabelled(view.leaves, view.segments)
        self.origins = np.zeros(view.segments.max() + 1, np.int32)
        self._count = count
        self._planes = view.planes
        self._motion: Motion | None = None
        self._doubt = np.zeros(view.leaves.shape, np.float32)
        self._say = np.ones(view.leaves.shape, np.float32)
        self._settled = _surroundings(view.planes)
        self._open_for = np.zeros(view.leaves.shape, np.uint8)

    def follow(self, view: View, flow: Floats, seconds: float) -> None:
        """Go on to the next frame, which comes that many seconds after the last."""
        self._motion = motion = Motion(flow, self._motion)
        pieces = Pieces(view, motion.carry(self.labels))
        stirred, entered = pieces.means_of([self._stirred(view.planes, flow), motion.entered]).T
        doubt, say = pieces.means_of([motion.carry(self._doubt), motion.carry(self._say)]).T
        shifts = pieces.colours - pieces.means_of([motion.carry(x) for x in self._planes])
        surprise = np.linalg.norm(shifts - _change_of_light(pieces, shifts), axis=1)
        novel = (stirred > 0) & ((entered > 0.5) | (surprise > _OTHER_SURFACE))
        say = np.where(novel, _LEAST_SAY, np.minimum(say + _SAY_A_FRAME, 1))

        held = pieces.spread(pieces.carried * ~((stirred > 0) & _overhanging(pieces, novel)))
        parts = pieces.parts(held)
        cells = crossed(parts, pieces.segment)
        at_home = pieces.segment == pieces.commonest(pieces.segment, parts, say)
        doubted = ~at_home | self._redundant(pieces, parts, say)
        doubted &= pieces.mean(cells, stirred) > 1 / 4
        doubt = np.minimum(_MEMORY * doubt + doubted * (1 - _MEMORY + surprise * _DOUBT_A_LAB), 1)
        free = novel | doubted & (pieces.mean(cells, doubt) > _CONVINCED)

        vacant = pieces.total(pieces.segment, at_home & ~free) == 0
        labels = held * ~(novel | free & ~vacant)
        empty = vacant & (pieces.mean(pieces.segment, free) > 1 / 2)
        jumped = empty & (pieces.mean(pieces.segment, novel) > 1 / 2)
        found = recovered(pieces, jumped, labels, self.labels, self._planes, _OTHER_SURFACE)
        labels = np.where(found, found, labels)
        born = self._admitted(pieces, empty & (found == 0), free, seconds)
        labels[born] = len(self.origins) + 1 + pieces.segment[born]
        labels = _without_strays(pieces, pieces.spread(labels), view.min_size, stirred > 0)

        say = np.where(born | (found > 0), 1, say * (labels == pieces.carried))
        self._say = pieces.painted(say.astype(np.float32))
        self._doubt = pieces.painted((doubt * (labels == held)).astype(np.float32))
        self._planes = view.planes
        present, ranks = np.unique(labels, return_inverse=True)
        self.origins = present * (present <= len(self.origins))
        self.labels = pieces.painted(ranks.astype(np.int32) + 1)

    def _stirred(self, planes: Floats, flow: Floats) -> Mask:
        """Where something has happened of late. Elsewhere only noise could change a label."""
        now = _surroundings(planes)
        changed = ((now - self._settled) ** 2).sum(axis=0) > _NOTICEABLE**2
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

    def _admitted(self, pieces: Pieces, empty: Mask, free: Mask, seconds: float) -> Mask:
        """With a count to keep, it is renewed once a second at most, the largest gaps first."""
        if not self._count:
            return empty
        shortfall = round(_TOO_FEW * self._count) - len(np.unique(pieces.carried[~free]))
        room = max(1, round(self._count * seconds), shortfall)
        gaps = np.bincount(pieces.segment, pieces.areas * (empty & free))
        return empty & np.isin(pieces.segment, np.argsort(-gaps, kind="stable")[:room])


def _surroundings(planes: Floats) -> Floats:
    return np.stack([cv2.blur(plane, _WINDOW) for plane in planes])


def _change_of_light(pieces: Pieces, shifts: Floats) -> Floats:
    """The median shift of colour over the picture's area."""
    weights = np.broadcast_to(pieces.areas[:, None], shifts.shape)
    return np.asarray(np.quantile(shifts, 0.5, axis=0, weights=weights, method="inverted_cdf"))


def _overhanging(pieces: Pieces, novel: Mask) -> Mask:
    """Pieces that look more like the bulk of their leaf than like their own label next to them.

    Freeing them moves a border onto an edge close by, and leaves it alone where there is none.
    """
    labels = pieces.carried
    bulk = labels == pieces.commonest(labels, pieces.leaf, np.where(novel, _LEAST_SAY, 1))
    to_label, to_leaf = np.full((2, pieces.count), np.inf)
    for gaps, tie in ((to_label, labels), (to_leaf, pieces.leaf)):
        for this, other in (pieces.pairs.T, pieces.pairs.T[::-1]):
            tied = pieces.alike(tie) & bulk[other]
            np.minimum.at(gaps, this[tied], pieces.gaps[tied])
    lives_on = pieces.total(labels, bulk) > 0
    return np.asarray(~bulk & lives_on & (to_leaf + _NOTICEABLE < to_label))


def _without_strays(pieces: Pieces, labels: Ints, min_size: int, stirred: Mask) -> Ints:
    """A label may lie in several parts, as a wall behind a post does, if the frame sees each."""
    parts = pieces.parts(labels)
    areas = pieces.total(parts)
    main = parts == pieces.commonest(parts, labels)
    seen = pieces.mean(parts, parts == pieces.commonest(parts, pieces.segment)) > 1 / 2
    still = pieces.total(parts, stirred) == 0
    return pieces.spread(labels * ((areas >= min(min_size, areas.max())) & (main | seen | still)))
