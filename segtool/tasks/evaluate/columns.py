"""Scores of one column of labels against another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError, UsageError, blaming
from segtool.features.scores.regions import region_scores
from segtool.io.tables import read_table
from segtool.io.tables.spellings import label_key
from segtool.parameters.evaluate import EvaluateParameters

_ADDED_COLUMNS = ("cluster", "group", "predicted")


def read_columns(predicted: Path, truth: Path, names: Sequence[str] | None) -> list[list[str]]:
    """A column of each table. Alone, a name is the truth's, and the other the one segtool added."""
    first = read_table(predicted)
    added = [name for name in first.names[-1:] if name in _ADDED_COLUMNS]
    given = list(names or ())
    if len(given) == 1:
        given = added + given
    if len(given) != 2:
        raise InputError("is a table; name the labels to compare with --columns PREDICTED,TRUTH")
    found = first.texts(given[0])
    with blaming(truth if truth != predicted else None):
        return [found, (first if truth == predicted else read_table(truth)).texts(given[1])]


def is_column(labels: Any) -> bool:
    if isinstance(labels, list | tuple):
        return len(labels) > 0 and np.ndim(labels[0]) == 0
    return np.ndim(labels) == 1


def column_scores(predicted: Any, truth: Any, given: EvaluateParameters) -> dict[str, Any]:
    """The fields of Scores. Labels are numbers or words; rows without a true one are left out."""
    if given.tolerance is not None:
        raise UsageError("--tolerance has no effect on columns of labels; leave it out")
    if not is_column(truth):
        raise InputError("the prediction is a column of labels, but the truth is not; give two")
    if len(predicted) != len(truth):
        raise InputError(
            f"the prediction has {len(predicted):,} rows but the truth has {len(truth):,}; "
            "give the same rows in the same order"
        )
    found, true = _codes(predicted), _codes(truth, given.ignore)
    if not (counted := true > 0).any():
        raise InputError("the truth has no label to count; check --columns and --ignore")
    gaps = np.count_nonzero(true == 0)
    return region_scores(found[counted], true[counted]) | {
        "boundary_precision": math.nan,
        "boundary_recall": math.nan,
        "segments": len(np.unique(found)),
        "truths": 1,
        "parameters": given.in_use(),
        "warnings": (f"rows without a true label were left out: {gaps:,}",) if gaps else (),
    }


def _codes(labels: Any, ignore: int | None = None) -> Ints:
    """From 1, with one code for all spellings of a label; 0 if missing and −1 if ignored."""
    values = labels.tolist() if hasattr(labels, "tolist") else labels
    texts, places = np.unique([str(x) for x in values], return_inverse=True)
    codes = {label_key(x): 0 for x in ("", "nan", "<NA>")}
    if ignore is not None:
        codes[label_key(str(ignore))] = -1
    numbered = [codes.setdefault(label_key(x), len(codes) + 1) for x in texts.tolist()]
    return np.where([x is None for x in values], 0, np.array(numbered)[places])
