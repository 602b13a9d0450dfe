"""The outlines of segments along pixel edges, as polygons that are valid by the OGC's rules."""

from __future__ import annotations

from array import array
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from segtool.arrays import Array, Ints, Mask

# An edge is a pixel and a heading (east, south, west or north), with the pixel on its right.
# It ends at this corner (x, y) of the pixel.
_END_CORNERS = np.array([(1, 0), (1, 1), (0, 1), (0, 0)], np.int32)
_BATCH_EDGES = 1 << 17


class Outlines(NamedTuple):
    """Rings in order of label. A polygon is one 4-connected piece: its shell, then its holes."""

    corners: Ints
    """Rows of (x, y), ring after ring. Rings are not closed, and shells have positive area."""
    ends: Ints
    """The index after each ring's last corner."""
    shells: Mask
    labels: Ints

    @classmethod
    def of(cls, corners: Ints, lengths: Ints, pieces: Ints, labels: Ints) -> Outlines:
        """Sort rings by label and piece. Each piece's shell must come before its holes."""
        order = np.lexsort((pieces, labels))
        starts, ends = (lengths.cumsum() - lengths)[order], lengths[order].cumsum()
        index = np.repeat(starts - ends + lengths[order], lengths[order])
        index += np.arange(len(index))
        return cls(corners[index], ends, np.diff(pieces[order], prepend=-1) != 0, labels[order])


def outlines(labels: Ints, offset: tuple[int, int] = (0, 0)) -> Outlines:
    """Trace every label but 0. Neighbours share every corner of their common border.

    `offset` is the row and column at which `labels` begins.
    """
    padded = np.pad(labels, 1)
    pieces = _pieces(padded)
    keys, lengths = _rings(pieces)
    # A piece's first edge is the top of its first pixel, so its shell comes before its holes.
    firsts = keys[lengths.cumsum() - lengths] // 4
    corners = _END_CORNERS[keys % 4] + np.array(offset[::-1], np.int32) - 1
    corners[:, 0] += keys // 4 % padded.shape[1]
    corners[:, 1] += keys // 4 // padded.shape[1]
    del keys
    return Outlines.of(corners, lengths, pieces.flat[firsts], padded.flat[firsts])


def _pieces(labels: Ints) -> Ints:
    """Label the 4-connected components, keeping 0, by linking the runs in each row."""
    starts = np.ones(labels.shape, dtype=bool)
    starts[:, 1:] = labels[:, 1:] != labels[:, :-1]
    runs = starts.cumsum().reshape(labels.shape)
    linked = (labels[1:] == labels[:-1]) & (starts[1:] | starts[:-1])
    above, below = runs[:-1][linked], runs[1:][linked]
    graph = coo_array((np.ones(len(above), bool), (above, below)), shape=(runs.max() + 1,) * 2)
    piece_of_run = connected_components(graph, directed=False)[1] + 1
    return np.asarray(piece_of_run[runs] * (labels != 0))


def _rings(pieces: Ints) -> tuple[Ints, Ints]:
    """List the edges that end at a corner, ring after ring, and each ring's number of them.

    An edge's key is 4 × its pixel's flat index + its heading.
    """
    flat, width = pieces.ravel(), pieces.shape[1]
    forward = np.array([1, width, -1, -width])
    on_border = [(flat != 0) & (flat != np.roll(flat, -left)) for left in np.roll(forward, 1)]
    keys = np.flatnonzero(np.column_stack(on_border))
    successors, is_corner = np.empty_like(keys), np.empty(len(keys), bool)
    for batch in (slice(at, at + _BATCH_EDGES) for at in range(0, len(keys), _BATCH_EDGES)):
        next_keys, is_corner[batch] = _next_edges(flat, forward, keys[batch])
        successors[batch] = keys.searchsorted(next_keys)

    # The rings are the cycles of this permutation. Views spare a Python object for each edge.
    successor, corner, key = successors.data, is_corner.data, keys.data
    found, ends = array("q"), array("q", [0])
    for edge in range(len(keys)):
        if successor[edge] >= 0:
            while (following := successor[edge]) >= 0:
                if corner[edge]:
                    found.append(key[edge])
                successor[edge], edge = -1, following
            ends.append(len(found))
    return np.asarray(found), np.diff(ends)


def _next_edges(flat: Ints, forward: Ints, keys: Ints) -> tuple[Array, Array]:
    """Find the key of the edge that follows each, and whether a corner lies between them."""
    (pixel, heading), left = np.divmod(keys, 4), np.roll(forward, 1)
    ahead = pixel + forward[heading]
    diagonal = ahead + left[heading]
    # Turning left first keeps a piece together where it meets itself at a corner. Then a hole
    # touches the shell or another hole there, which is valid; a ring that touches itself is not.
    turns_left = flat[diagonal] == flat[pixel]
    goes_on = ~turns_left & (flat[ahead] == flat[pixel])
    next_keys = np.select(
        [turns_left, goes_on],
        [4 * diagonal + (heading - 1) % 4, 4 * ahead + heading],
        4 * pixel + (heading + 1) % 4,
    )
    new_neighbour = flat[diagonal] != flat[pixel + left[heading]]
    return next_keys, ~goes_on | new_neighbour
