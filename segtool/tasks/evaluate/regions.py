"""Scores of one partition against another, from their contingency table."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints


def region_scores(predicted: Ints, truth: Ints) -> dict[str, float]:
    """For flat arrays of any labels. Only the table's filled cells are kept: O(N log N).

    Covering, Rand index and variation of information follow Arbeláez et al. 2011; the pairwise
    scores follow Ozertem et al. 2008, §3.
    """
    row, column, cells = _contingency(predicted, truth)
    rows, columns, total = np.bincount(row, cells), np.bincount(column, cells), cells.sum()
    overlaps = cells / (rows[row] + columns[column] - cells)
    # The ones in the matrices S_ij = "i and j share a segment", and in their product.
    ours, theirs, both = rows @ rows, columns @ columns, cells @ cells
    surprise = np.log2(rows[row] / cells) + np.log2(columns[column] / cells)
    return {
        "covering": columns @ _largest(overlaps, column) / total,
        "rand_index": 1 - (ours + theirs - 2 * both) / max(total * (total - 1), 1),
        "variation_of_information": cells @ surprise / total,
        "achievable_accuracy": _largest(cells, row).sum() / total,
        "pairwise_precision": both / ours,
        "pairwise_recall": both / theirs,
        "pairwise_f": 2 * both / (ours + theirs),
    }


def _contingency(predicted: Ints, truth: Ints) -> tuple[Ints, Ints, Floats]:
    """Row, column and count of each filled cell. Runs of equal pixels are counted at once."""
    changes = (predicted[1:] != predicted[:-1]) | (truth[1:] != truth[:-1])
    starts = np.flatnonzero(np.concatenate([[True], changes]))
    row, column = (np.unique(x[starts], return_inverse=True)[1] for x in (predicted, truth))
    width = column.max() + 1
    filled, cell = np.unique(row * width + column, return_inverse=True)
    counts = np.bincount(cell, np.diff(starts, append=len(truth))).astype(np.float64)
    return filled // width, filled % width, counts


def _largest(values: Floats, groups: Ints) -> Floats:
    largest = np.zeros(groups.max() + 1)
    np.maximum.at(largest, groups, values)
    return largest
