"""Propagating labels along the optical flow, and revising them where several frames disagree."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.graph.hierarchy import crossed, unite
from segtool.graph.label_maps import relabelled
from segtool.temporal.tracking.border_repair import find_overhangs, remove_strays
from segtool.temporal.tracking.constants import TRACKING
from segtool.temporal.tracking.flow import NearestWarp
from segtool.temporal.tracking.fragments import Fragments
from segtool.temporal.tracking.frame_segmentation import FrameSegmentation
from segtool.temporal.tracking.reidentification import reidentify


class _FragmentState(NamedTuple):
    """The state of each fragment, propagated from the previous frame."""

    changed: Mask
    disoccluded: Mask
    """Whether it has just come into view, so that its propagated label is unreliable."""
    residual: Floats
    """The distance in Lab between its colour and the propagated one."""
    disagreement: Floats
    weight: Floats


class Tracker:
    """Tracks the segments of one shot. O(N + P log P) a frame, for N pixels in P fragments.

    Each step warps the labels along the flow, unlabels the doubtful fragments, gives new labels to
    those of the frame's own segments that are left vacant, and fills the rest from neighbours.
    """

    def __init__(self, first: FrameSegmentation, count: int | None) -> None:
        """Start from a frame that has cuts. `count` is the number of labels to keep, if any."""
        assert first.cuts
        self.labels = relabelled(first.leaves, first.cuts.segments)
        """From 1, without gaps."""
        self.origins = np.zeros(first.cuts.segments.max() + 1, np.int32)
        """For each label, the one that it continues in the previous frame, or 0."""
        self._count, self._unspent_seconds = count, 0.0
        self._planes = first.planes
        self._warp: NearestWarp | None = None
        self._disagreement = np.zeros(first.leaves.shape, np.float32)
        self._weight = np.ones(first.leaves.shape, np.float32)
        self._reference = _local_means(first.planes)
        self._change_countdown = np.zeros(first.leaves.shape, np.uint8)

    def update(self, frame: FrameSegmentation, flow: Floats, seconds: float, review: bool) -> None:
        """Advance to the frame that many seconds later. A `review` needs a frame with cuts."""
        self._warp = warp = NearestWarp(flow, self._warp)
        most_seconds = TRACKING.review_interval * seconds
        self._unspent_seconds = min(self._unspent_seconds + seconds, most_seconds)
        fragments = Fragments(frame, warp.apply(self.labels))
        state = self._propagate_state(fragments, warp, self._change_mask(frame.planes, flow))
        overhangs = state.changed & find_overhangs(fragments, state.disoccluded)
        snapped = fragments.fill_unlabelled(fragments.propagated * ~overhangs)

        labels = snapped * ~state.disoccluded
        if frame.cuts:
            disagreement, free, vacant = self._compare(fragments, state, snapped, review)
            labels *= vacant | ~free
            regions = fragments.segment
            unclaimed = vacant & (fragments.group_mean(regions, free) > 1 / 2)
        else:
            disagreement, free = state.disagreement, state.disoccluded
            regions, unclaimed = _new_regions(fragments, state.disoccluded)
        appeared = unclaimed & (fragments.group_mean(regions, state.disoccluded) > 1 / 2)
        matches = reidentify(fragments, regions, appeared, labels, self.labels, self._planes)
        born = self._limit_births(fragments, regions, unclaimed & (matches == 0), free)
        created = np.where(born, len(self.origins) + 1 + regions, matches)
        labels = np.where(created, created, labels)
        if not labels.any():
            labels = snapped
        labels = remove_strays(fragments, fragments.fill_unlabelled(labels), state.changed)

        paint = fragments.graph.paint
        weight = np.where(created, 1, state.weight * (labels == fragments.propagated))
        self._weight = paint(weight.astype(np.float32))
        self._disagreement = paint((disagreement * (labels == snapped)).astype(np.float32))
        self._planes = frame.planes
        present, ranks = np.unique(labels, return_inverse=True)
        self.origins = present * (present <= len(self.origins))
        self.labels = paint(ranks.astype(np.int32) + 1)

    def _propagate_state(
        self, fragments: Fragments, warp: NearestWarp, changed: Mask
    ) -> _FragmentState:
        graph = fragments.graph
        maps = np.empty((4 + len(self._planes), *changed.shape), np.float32)
        maps[0], maps[1] = changed, warp.entered
        for old, new in zip(
            (self._disagreement, self._weight, *self._planes), maps[2:], strict=True
        ):
            warp.apply(old, new)
        means = graph.means(graph.pool(maps)).T
        change, entered, disagreement, weight = means[:4]
        shifts = graph.means("colour") - means[4:].T
        # The median shift is a change of lighting, not of the fragment.
        residual = np.linalg.norm(shifts - _weighted_median(shifts, graph.sizes), axis=1)
        disoccluded = (change > 0) & ((entered > 0.5) | (residual > TRACKING.surface_contrast))
        weight = np.minimum(weight + TRACKING.weight_step, 1)
        weight[disoccluded] = TRACKING.least_weight
        return _FragmentState(change > 0, disoccluded, residual, disagreement, weight)

    def _compare(
        self, fragments: Fragments, state: _FragmentState, labels: Ints, review: bool
    ) -> tuple[Floats, Mask, Mask]:
        """Compare the labels with the frame's own segments.

        Gives each fragment's disagreement, whether it is free to be relabelled, and whether its
        segment is vacant: matched by no label.
        """
        components, segment = fragments.components(labels), fragments.segment
        free, disagreement = state.disoccluded, state.disagreement
        matched = segment == fragments.majority(segment, components, state.weight)
        if review:
            cells, decay = crossed(components, segment), TRACKING.disagreement_decay
            disputed = ~matched | self._find_redundant(fragments, components, state.weight)
            disputed &= fragments.group_mean(cells, state.changed) > TRACKING.least_changed_share
            added = disputed * (1 - decay + state.residual * TRACKING.disagreement_per_lab)
            disagreement = np.minimum(decay * disagreement + added, 1)
            persistent = fragments.group_mean(cells, disagreement) > TRACKING.most_disagreement
            free = free | disputed & persistent
        vacant = fragments.group_sum(segment, matched & ~free) == 0
        if self._count and len(self.origins) < TRACKING.least_count * self._count:
            free = free | vacant & state.changed
        return disagreement, free, vacant

    def _change_mask(self, planes: Floats, flow: Floats) -> Mask:
        """Flag pixels that have lately changed or moved. Elsewhere, only noise alters a label."""
        now = _local_means(planes)
        changed = ((now - self._reference) ** 2).sum(axis=0) > TRACKING.just_noticeable**2
        np.copyto(self._reference, now, where=changed)
        moved = abs(flow[..., 0]) + abs(flow[..., 1]) > 1 / 2
        self._change_countdown -= self._change_countdown > 0
        self._change_countdown[changed | moved] = TRACKING.change_frames
        return self._change_countdown > 0

    def _find_redundant(self, fragments: Fragments, components: Ints, weight: Floats) -> Mask:
        """Flag components that even the finer cut does not separate from a larger one."""
        most = TRACKING.most_count if self._count else TRACKING.most_automatic_count
        too_many = len(self.origins) > most * (fragments.segment.max() + 1)
        cut = fragments.segment if too_many else fragments.finer
        dominant = components == fragments.majority(components, cut, weight)
        return fragments.group_mean(components, dominant) < TRACKING.least_dominant_share

    def _limit_births(
        self, fragments: Fragments, regions: Ints, unclaimed: Mask, free: Mask
    ) -> Mask:
        """Choose the regions that get new labels: the largest, and at most `count` a second."""
        if not self._count or not unclaimed.any():
            return unclaimed
        surviving = len(np.unique(fragments.propagated[~free]))
        shortfall = round(TRACKING.least_count * self._count) - surviving
        allowed = max(1, int(self._count * self._unspent_seconds), shortfall)
        areas = np.bincount(regions, fragments.graph.sizes * (unclaimed & free))
        largest = np.argsort(-areas, kind="stable")[: min(allowed, np.count_nonzero(areas))]
        self._unspent_seconds = max(0, self._unspent_seconds - len(largest) / self._count)
        return np.isin(regions, largest)


def _local_means(planes: Floats) -> Floats:
    return np.stack([cv2.blur(plane, (TRACKING.window,) * 2) for plane in planes])


def _weighted_median(rows: Floats, weights: Floats) -> Floats:
    orders = np.argsort(rows.T)
    middles = (weights[orders].cumsum(axis=1) >= weights.sum() / 2).argmax(axis=1)
    return np.array(
        [rows[order[at], k] for k, (order, at) in enumerate(zip(orders, middles, strict=True))]
    )


def _new_regions(fragments: Fragments, disoccluded: Mask) -> tuple[Ints, Mask]:
    """Group the fragments, and flag large disoccluded groups that adjoin no similar colour."""
    graph = fragments.graph
    similar = fragments.contrasts < 2 * TRACKING.surface_contrast
    surfaces, _ = unite(graph.count, graph.pairs[similar])
    is_new = fragments.group_sum(surfaces, ~disoccluded) == 0
    regions, _ = unite(graph.count, graph.pairs[graph.is_inner(is_new)])
    least_area = TRACKING.least_new_area * fragments.frame.leaves.size
    return regions, is_new & (fragments.group_sum(regions) > least_area)
