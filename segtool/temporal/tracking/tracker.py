"""Propagating labels along the flow, and revising them where several frames disagree."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.graph.hierarchy import crossed, unite
from segtool.graph.label_maps import relabelled
from segtool.temporal.tracking.border_repair import overhanging, without_strays
from segtool.temporal.tracking.flow import Motion
from segtool.temporal.tracking.pieces import LEAST_WEIGHT, NOTICEABLE, OTHER_SURFACE, Pieces
from segtool.temporal.tracking.reidentification import recovered
from segtool.temporal.tracking.view import View

REVIEW_EVERY = 3
"""Every so many frames, the labels are compared with the frame's own segments."""

# The running disagreement lies in [0, 1]. With this decay, three disagreeing reviews in a row
# exceed the threshold. A colour residual that the motion does not explain adds to it.
_DECAY, _THRESHOLD, _DISAGREEMENT_PER_LAB = 0.6, 0.7, 1 / 60
# A new patch that fills this share of the frame gets an id before the next review.
_LEAST_NEW_PATCH = 0.0005
# A pixel stays in the change mask for this many frames after its local mean colour has changed.
_OPEN_FRAMES, _WINDOW = 12, (15, 15)
# The count in a frame is steered back when it leaves these multiples of the one asked for.
# A count that the merge chooses varies from frame to frame, so it gets more room.
_TOO_FEW, _TOO_MANY, _TOO_MANY_UNASKED = 0.85, 1.1, 2
# A pixel's vote weight grows by this much a frame, up to 1. So an id stays with its old pixels,
# and does not pass to an object that emerges at their edge.
_WEIGHT_STEP = 0.04


class _Carried(NamedTuple):
    """Per-piece state, carried along the flow from the frame before."""

    changed: Mask
    novel: Mask
    """Whether it has just come into view, so that the label carried there means little."""
    residual: Floats
    """How far its colour is from the one carried there."""
    disagreement: Floats
    weight: Floats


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
        self._disagreement = np.zeros(view.leaves.shape, np.float32)
        self._weight = np.ones(view.leaves.shape, np.float32)
        self._reference = _local_means(view.planes)
        self._open_for = np.zeros(view.leaves.shape, np.uint8)

    def follow(self, view: View, flow: Floats, seconds: float, review: bool) -> None:
        """Go on to the frame that many seconds later. A `review` needs a view with cuts."""
        self._motion = motion = Motion(flow, self._motion)
        self._unspent_seconds = min(self._unspent_seconds + seconds, REVIEW_EVERY * seconds)
        pieces = Pieces(view, motion.carry(self.labels))
        carried = self._carried(pieces, motion, self._change_mask(view.planes, flow))
        held = pieces.spread(
            pieces.carried * ~(carried.changed & overhanging(pieces, carried.novel))
        )

        labels, disagreement, free = held * ~carried.novel, carried.disagreement, carried.novel
        if view.cuts:
            disagreement, free, vacant = self._reviewed(pieces, carried, held, review)
            labels *= vacant | ~free
            things, empty = pieces.segment, vacant & (pieces.mean(pieces.segment, free) > 1 / 2)
        else:
            things, empty = _new_patches(pieces, carried.novel)
        jumped = empty & (pieces.mean(things, carried.novel) > 1 / 2)
        found = recovered(pieces, things, jumped, labels, self.labels, self._planes)
        born = self._admitted(pieces, things, empty & (found == 0), free)
        created = np.where(born, len(self.origins) + 1 + things, found)
        labels = np.where(created, created, labels)
        if not labels.any():
            labels = held
        labels = without_strays(pieces, pieces.spread(labels), view, carried.changed)

        weight = np.where(created, 1, carried.weight * (labels == pieces.carried))
        self._weight = pieces.painted(weight.astype(np.float32))
        self._disagreement = pieces.painted((disagreement * (labels == held)).astype(np.float32))
        self._planes = view.planes
        present, ranks = np.unique(labels, return_inverse=True)
        self.origins = present * (present <= len(self.origins))
        self.labels = pieces.painted(ranks.astype(np.int32) + 1)

    def _carried(self, pieces: Pieces, motion: Motion, changed: Mask) -> _Carried:
        maps = [motion.carry(each) for each in (self._disagreement, self._weight, *self._planes)]
        means = pieces.means_of([changed, motion.entered, *maps])
        change, entered, disagreement, weight = means[:, :4].T
        shifts = pieces.colours - means[:, 4:]
        residual = np.linalg.norm(shifts - _change_of_light(pieces, shifts), axis=1)
        novel = (change > 0) & ((entered > 0.5) | (residual > OTHER_SURFACE))
        weight = np.where(novel, LEAST_WEIGHT, np.minimum(weight + _WEIGHT_STEP, 1))
        return _Carried(change > 0, novel, residual, disagreement, weight)

    def _reviewed(
        self, pieces: Pieces, carried: _Carried, held: Ints, review: bool
    ) -> tuple[Floats, Mask, Mask]:
        """Per piece: its disagreement, whether it is freed, and whether its segment is vacant."""
        parts, free, disagreement = pieces.parts(held), carried.novel, carried.disagreement
        matched = pieces.segment == pieces.commonest(pieces.segment, parts, carried.weight)
        if review:
            cells = crossed(parts, pieces.segment)
            disputed = ~matched | self._redundant(pieces, parts, carried.weight)
            disputed &= pieces.mean(cells, carried.changed) > 1 / 4
            added = disputed * (1 - _DECAY + carried.residual * _DISAGREEMENT_PER_LAB)
            disagreement = np.minimum(_DECAY * disagreement + added, 1)
            free = free | disputed & (pieces.mean(cells, disagreement) > _THRESHOLD)
        vacant = pieces.total(pieces.segment, matched & ~free) == 0
        if self._count and len(self.origins) < _TOO_FEW * self._count:
            free = free | vacant & carried.changed
        return disagreement, free, vacant

    def _change_mask(self, planes: Floats, flow: Floats) -> Mask:
        """Where colour or position has changed recently. Elsewhere only noise moves a label."""
        now = _local_means(planes)
        changed = ((now - self._reference) ** 2).sum(axis=0) > NOTICEABLE**2
        np.copyto(self._reference, now, where=changed)
        self._open_for -= self._open_for > 0
        self._open_for[changed | (abs(flow[..., 0]) + abs(flow[..., 1]) > 1 / 2)] = _OPEN_FRAMES
        return self._open_for > 0

    def _redundant(self, pieces: Pieces, parts: Ints, weight: Floats) -> Mask:
        """The parts that even a finer cut of the frame does not tell from a larger one."""
        most = (_TOO_MANY if self._count else _TOO_MANY_UNASKED) * (pieces.segment.max() + 1)
        crowded = len(self.origins) > most
        dominant = pieces.commonest(parts, pieces.segment if crowded else pieces.finer, weight)
        return pieces.mean(parts, parts == dominant) < 1 / 4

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


def _local_means(planes: Floats) -> Floats:
    return np.stack([cv2.blur(plane, _WINDOW) for plane in planes])


def _change_of_light(pieces: Pieces, shifts: Floats) -> Floats:
    """The median shift of colour over the picture's area."""
    weights = np.broadcast_to(pieces.areas[:, None], shifts.shape)
    return np.asarray(np.quantile(shifts, 0.5, axis=0, weights=weights, method="inverted_cdf"))


def _new_patches(pieces: Pieces, novel: Mask) -> tuple[Ints, Mask]:
    """Patches, and which are sizeable, novel, and tied by no like colour to any known piece."""
    surfaces, _ = unite(pieces.count, pieces.pairs[pieces.gaps < 2 * OTHER_SURFACE])
    unexplained = pieces.total(surfaces, ~novel) == 0
    patches, _ = unite(pieces.count, pieces.pairs[pieces.alike(unexplained)])
    return patches, unexplained & (pieces.total(patches) > _LEAST_NEW_PATCH * pieces.map.size)
