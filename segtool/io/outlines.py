"""The outlines of segments along pixel edges, as polygons that are valid by the OGC's rules."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from segtool.arrays import Array, Ints

# An edge is a pixel and a heading (east, south, west or north), with the pixel on its right.
# It ends at this corner (x, y) of the pixel.
_END_CORNERS = np.array([(1, 0), (1, 1), (0, 1), (0, 0)])


def outlines(labels: Ints) -> tuple[Ints, dict[int, list[list[slice]]]]:
    """Corners (x, y), and for each label but 0 its polygons, whose rings are slices of them.

    A polygon is one 4-connected piece: its shell, then its holes. Rings are not closed, and shells
    have positive area. Neighbours share every corner of their common border.
    """
    padded = np.pad(labels, 1)
    pieces = _pieces(padded)
    pixel, heading, successor, is_corner = _edges(pieces)

    order: list[int] = []
    rings: dict[int, list[slice]] = {}
    polygons: dict[int, list[list[slice]]] = {}
    corner = is_corner.tolist()
    for cycle in _cycles(successor.tolist()):
        start, first = len(order), pixel[cycle[0]]
        order += [edge for edge in cycle if corner[edge]]
        # A piece's first edge is the top of its first pixel, so its shell comes before its holes.
        if (piece := pieces.item(first)) not in rings:
            rings[piece] = []
            polygons.setdefault(padded.item(first), []).append(rings[piece])
        rings[piece].append(slice(start, len(order)))

    y, x = np.divmod(pixel[order], padded.shape[1])
    corners = np.column_stack([x - 1, y - 1]) + _END_CORNERS[heading[order]]
    return corners, dict(sorted(polygons.items()))


def _pieces(labels: Ints) -> Ints:
    """A number for each 4-connected piece, and 0 for label 0, by linking the runs in each row."""
    starts = np.ones(labels.shape, dtype=bool)
    starts[:, 1:] = labels[:, 1:] != labels[:, :-1]
    runs = starts.cumsum().reshape(labels.shape)
    linked = (labels[1:] == labels[:-1]) & (starts[1:] | starts[:-1])
    above, below = runs[:-1][linked], runs[1:][linked]
    graph = coo_array((np.ones(len(above), bool), (above, below)), shape=(runs.max() + 1,) * 2)
    piece_of_run = connected_components(graph, directed=False)[1] + 1
    return np.asarray(piece_of_run[runs] * (labels != 0))


def _edges(pieces: Ints) -> tuple[Array, Array, Array, Array]:
    """For each border edge: its pixel, its heading, the next edge, and whether it ends a side."""
    flat, width = pieces.ravel(), pieces.shape[1]
    forward = np.array([1, width, -1, -width])
    left = np.roll(forward, 1)
    on_border = [(flat != 0) & (flat != np.roll(flat, -offset)) for offset in left]
    keys = np.flatnonzero(np.column_stack(on_border))
    pixel, heading = np.divmod(keys, 4)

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
    return pixel, heading, keys.searchsorted(next_keys), ~goes_on | new_neighbour


def _cycles(successor: list[int]) -> Iterator[list[int]]:
    """The cycles of a permutation, which is used up."""
    for start in range(len(successor)):
        cycle, edge = [], start
        while (following := successor[edge]) >= 0:
            cycle.append(edge)
            successor[edge], edge = -1, following
        if cycle:
            yield cycle
