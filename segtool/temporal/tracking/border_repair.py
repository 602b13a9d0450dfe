"""Small repairs to labels that have been carried into a frame."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Ints, Mask
from segtool.temporal.tracking.pieces import LEAST_WEIGHT, NOTICEABLE, Pieces
from segtool.temporal.tracking.view import View


def overhanging(pieces: Pieces, novel: Mask) -> Mask:
    """Pieces that look more like the bulk of their leaf than like their own label next to them.

    Freeing them moves a border onto an edge close by, and leaves it alone where there is none.
    """
    labels = pieces.carried
    bulk = labels == pieces.commonest(labels, pieces.leaf, np.where(novel, LEAST_WEIGHT, 1))
    to_label, to_leaf = np.full((2, pieces.count), np.inf)
    for gaps, tie in ((to_label, labels), (to_leaf, pieces.leaf)):
        for this, other in (pieces.pairs.T, pieces.pairs.T[::-1]):
            tied = pieces.alike(tie) & bulk[other]
            np.minimum.at(gaps, this[tied], pieces.gaps[tied])
    lives_on = pieces.total(labels, bulk) > 0
    return np.asarray(~bulk & lives_on & (to_leaf + NOTICEABLE < to_label))


def without_strays(pieces: Pieces, labels: Ints, view: View, changed: Mask) -> Ints:
    """A label may lie in several parts, as a wall behind a post does, if the frame sees each."""
    parts = pieces.parts(labels)
    areas = pieces.total(parts)
    main = parts == pieces.commonest(parts, labels)
    seen = pieces.mean(parts, parts == pieces.commonest(parts, pieces.segment)) > 1 / 2
    unjudged = (pieces.total(parts, changed) == 0) | (view.cuts is None)
    return pieces.spread(
        labels
        * ((areas >= min(view.parameters.least_area, areas.max())) & (main | seen | unjudged))
    )
