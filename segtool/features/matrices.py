"""Checking a ready matrix of distances or kernel values."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.errors import InputError
from segtool.features.distances import Distances, of_kernel, of_matrix
from segtool.features.neighbours import BLOCK_VALUES
from segtool.parallel import map_strips

# A matrix that was saved with a few digits is off by this share of its largest value.
_ROUNDING = 1e-5
_WIDEST_RANGE = 1e100


def read_matrix(matrix: Floats, kind: str) -> tuple[Distances, Ints, tuple[str, ...]]:
    """The distances of the distinct rows, each row's sample, and warnings."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"has the shape {matrix.shape}, so it is not a square matrix; "
            "give one row and one column for each item"
        )
    size, largest = len(matrix), float(np.maximum(matrix.max(), -matrix.min()))
    if not np.isfinite(largest):
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{_cell(matrix, row, column)}, not a finite number; fill in the matrix")
    if largest and not 1 / _WIDEST_RANGE < largest < _WIDEST_RANGE:
        raise InputError(f"has values of up to {largest:.3g}, too extreme to square; rescale them")
    tolerance, diagonal = _ROUNDING * largest, matrix.diagonal()

    def check(start: int, stop: int) -> bool:
        """Whether some pair in these rows has a negative squared distance."""
        block = matrix[start:stop]
        for row, column in np.argwhere(np.abs(block - matrix[:, start:stop].T) > tolerance)[:1]:
            raise InputError(
                f"is not symmetric: {_cell(matrix, start + row, column)}, but "
                f"{_cell(matrix, column, start + row)}; average it with its transpose"
            )
        return bool((diagonal[start:stop, None] + diagonal - 2 * block < -4 * tolerance).any())

    indefinite = any(map_strips(check, size, BLOCK_VALUES // size))
    warnings: tuple[str, ...] = ()
    if kind == "distances":
        _check_distances(matrix, tolerance)
    elif largest and not diagonal.any():
        raise InputError("has only zeros on its diagonal, as no kernel has; use --input distances")
    elif indefinite:
        warnings = ("the kernel is not positive definite; negative squared distances count as 0",)
    distances = of_matrix(matrix) if kind == "distances" else of_kernel(matrix)
    twins = np.concatenate(distances.map_rows(lambda _, block: (block == 0).argmax(axis=1)))
    for row in np.flatnonzero(twins != np.arange(size)):
        if not np.array_equal(matrix[row], matrix[twins[row]]):
            twins[row] = row
    rows, of_row = np.unique(twins, return_inverse=True)
    return distances.subset(rows), of_row, warnings


def _check_distances(matrix: Floats, tolerance: float) -> None:
    if abs(matrix[(row := np.abs(matrix.diagonal()).argmax()), row]) > tolerance:
        raise InputError(
            f"{_cell(matrix, row, row)}, but an item's distance from itself is 0; "
            "for similarities, use --input kernel"
        )
    if matrix.min() < -tolerance:
        place = np.unravel_index(matrix.argmin(), matrix.shape)
        raise InputError(
            f"{_cell(matrix, *place)}, but no distance is negative; "
            "for similarities, use --input kernel"
        )


def _cell(matrix: Floats, row: int | np.integer, column: int | np.integer) -> str:
    return f"row {row + 1}, column {column + 1} is {matrix[row, column]:g}"
