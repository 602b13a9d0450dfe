"""Corrections to propagated labels: snapping borders to edges, and removing stray components."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Ints, Mask
from segtool.temporal.tracking.constants import TRACKING
from segtool.temporal.tracking.fragments import Fragments


def find_overhangs(fragments: Fragments, disoccluded: Mask) -> Mask:
    """Flag fragments that are nearer in colour to their leaf's majority than to their own label.

    Unlabelling them moves a border onto a nearby edge, and leaves it alone where there is none.
    """
    graph, labels = fragments.graph, fragments.propagated
    votes = np.where(disoccluded, TRACKING.least_weight, 1)
    in_majority = labels == fragments.majority(labels, fragments.leaf, votes)
    to_label, to_leaf = np.full((2, graph.count), np.inf)
    for contrasts, groups in ((to_label, labels), (to_leaf, fragments.leaf)):
        for this, other in (graph.pairs.T, graph.pairs.T[::-1]):
            edges = graph.is_inner(groups) & in_majority[other]
            np.minimum.at(contrasts, this[edges], fragments.contrasts[edges])
    survives = fragments.group_sum(labels, in_majority) > 0
    return np.asarray(~in_majority & survives & (to_leaf + TRACKING.just_noticeable < to_label))


def remove_strays(fragments: Fragments, labels: Ints, changed: Mask) -> Ints:
    """Merge small or unsupported components of a label into their neighbours.

    A label keeps its largest component, and any other that dominates one of the frame's own
    segments, as each side of a wall behind a post does.
    """
    components = fragments.components(labels)
    areas = fragments.group_sum(components)
    is_largest = components == fragments.majority(components, labels)
    dominant = components == fragments.majority(components, fragments.segment)
    is_supported = fragments.group_mean(components, dominant) > 1 / 2
    is_exempt = (fragments.group_sum(components, changed) == 0) | (fragments.frame.cuts is None)
    is_large = areas >= min(fragments.frame.min_size, areas.max())
    return fragments.fill_unlabelled(labels * (is_large & (is_largest | is_supported | is_exempt)))
