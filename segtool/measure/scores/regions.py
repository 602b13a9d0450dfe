"""Scores of one partition against another, from their contingency table."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints


def region_scores(predicted: Ints, truth: Ints) -> dict[str, float]:
    """Compare two flat arrays of labels by their sparse contingency table, in O(N log N).

    Covering, Rand index and variation of information follow Arbeláez et al. 2011; the pairwise
    scores follow Ozertem et al. 2008, §3.
    """
    row, column, cells, _ = contingency(predicted, truth)
    rows, columns, total = np.bincount(row, cells), np.bincount(column, cells), cells.sum()
    overlaps = cells / (rows[row] + columns[column] - cells)
    # Ordered pairs of samples that share a segment: in each partition, and in both.
    predicted_pairs, true_pairs, shared_pairs = rows @ rows, columns @ columns, cells @ cells
    conditional_bits = np.log2(rows[row] / cells) + np.log2(columns[column] / cells)
    # Hubert and Arabie's adjustment, on ordered pairs of different samples.
    chance = (predicted_pairs - total) * (true_pairs - total) / max(total * (total - 1), 1)
    room = (predicted_pairs + true_pairs) / 2 - total - chance
    same = predicted_pairs == true_pairs == shared_pairs
    return {
        "adjusted_rand_index": 1.0 if same else (shared_pairs - total - chance) / room,
        "covering": columns @ _largest(overlaps, column) / total,
        "rand_index": 1
        - (predicted_pairs + true_pairs - 2 * shared_pairs) / max(total * (total - 1), 1),
        "variation_of_information": cells @ conditional_bits / total,
        "achievable_accuracy": _largest(cells, row).sum() / total,
        "pairwise_precision": shared_pairs / predicted_pairs,
        "pairwise_recall": shared_pairs / true_pairs,
        "pairwise_f": 2 * shared_pairs / (predicted_pairs + true_pairs),
    }


def object_scores(predicted: Ints, truth: Ints) -> dict[str, float]:
    """Score object detection on flat arrays, with 0 as background. A share of no objects is 1.

    Two objects match if their intersection over union is above ½, so each has one match at most.
    """
    row, column, cells, (row_labels, column_labels) = contingency(predicted, truth)
    overlaps = cells / (np.bincount(row, cells)[row] + np.bincount(column, cells)[column] - cells)
    matched = overlaps[(overlaps > 0.5) & (row_labels[row] != 0) & (column_labels[column] != 0)]
    found, true = int(np.count_nonzero(row_labels)), int(np.count_nonzero(column_labels))
    return {
        "object_precision": len(matched) / found if found else 1.0,
        "object_recall": len(matched) / true if true else 1.0,
        "object_f1": 2 * len(matched) / (found + true) if found + true else 1.0,
        "object_iou": float(matched.mean()) if len(matched) else float(not found + true),
        "count_error": found - true,
        "absolute_count_error": abs(found - true),
        "relative_count_error": abs(found - true) / max(true, 1),
    }


def contingency(predicted: Ints, truth: Ints) -> tuple[Ints, Ints, Floats, tuple[Ints, Ints]]:
    """Build the sparse contingency table: rows, columns and counts, then both axes' labels.

    Runs of equal pixels are counted at once.
    """
    changes = (predicted[1:] != predicted[:-1]) | (truth[1:] != truth[:-1])
    starts = np.flatnonzero(np.concatenate([[True], changes]))
    row_labels, row = np.unique(predicted[starts], return_inverse=True)
    column_labels, column = np.unique(truth[starts], return_inverse=True)
    width = len(column_labels)
    filled, cell = np.unique(row * width + column, return_inverse=True)
    counts = np.bincount(cell, np.diff(starts, append=len(truth))).astype(np.float64)
    return filled // width, filled % width, counts, (row_labels, column_labels)


def _largest(values: Floats, groups: Ints) -> Floats:
    largest = np.zeros(groups.max() + 1)
    np.maximum.at(largest, groups, values)
    return largest
