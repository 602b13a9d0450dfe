"""Scores of one column of labels against another."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError, UsageError, blaming
from segtool.io.images import is_pillow_image
from segtool.io.tables import Table, read_table
from segtool.io.tables.spellings import label_key
from segtool.measure.scores.regions import region_scores
from segtool.parameters.evaluate import EvaluateFiles, EvaluateParameters

_ADDED_COLUMNS = ("cluster", "group", "predicted")


def read_columns(
    predicted: Path, truth: Path, files: EvaluateFiles
) -> tuple[list[str], list[str], list[str]]:
    """A column of each table, and warnings.

    Alone, a name is the truth's, and the other column is the one that segtool added.
    """
    first = read_table(predicted, **files.reading())
    names = list(files.columns or ())
    if len(names) == 1:
        names = [first.names[-1] if first.names[-1] in _ADDED_COLUMNS else names[0], *names]
    if len(names) != 2 or (truth == predicted and names[0] == names[1]):
        raise InputError("is a table; name the labels to compare with --columns PREDICTED,TRUTH")
    found, warnings = first.texts(names[0]), list(first.warnings)
    if truth == predicted:
        return found, first.texts(names[1]), warnings
    with blaming(truth):
        second = read_table(truth, **files.reading())
        true = second.texts(names[1])
    warnings += [f"{truth}: {warning}" for warning in second.warnings]
    name, rows = _matching_rows(first, second, first.index(names[0]))
    if rows != sorted(rows):
        warnings.append(f"{truth} has its rows in another order, so they were matched by {name!r}")
        true = [true[row] for row in rows]
    return found, true, warnings


def _matching_rows(first: Table, second: Table, compared: int) -> tuple[str, list[int]]:
    """A column whose cells name the rows of both tables, and each row's place in the second."""
    for index, name in enumerate(first.names):
        # A row index without a name may have been counted anew after sorting.
        if index != compared and first.header[index] and len(same := second.matches(name)) == 1:
            keys = first.texts_at(index)
            places = {key: row for row, key in enumerate(second.texts_at(same[0]))}
            if len(keys) == len(second) == len(places) and set(keys) == places.keys():
                return name, [places[key] for key in keys]
    return "", []


def is_column(labels: Any) -> bool:
    if isinstance(labels, list | tuple):
        return len(labels) > 0 and np.ndim(labels[0]) == 0
    return not is_pillow_image(labels) and np.ndim(labels) == 1


def column_scores(predicted: Any, truth: Any, given: EvaluateParameters) -> dict[str, Any]:
    """The fields of Scores. Labels are numbers or words; rows without a true one are left out."""
    if given.tolerance is not None or given.volume:
        name = "--volume" if given.volume else "--tolerance"
        raise UsageError(f"{name} has no effect on columns of labels; leave it out")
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
