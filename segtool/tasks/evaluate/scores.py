"""All scores of one segmentation, and their means over many."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError
from segtool.features.scores.boundaries import boundary_scores
from segtool.features.scores.regions import object_scores, region_scores
from segtool.parameters.evaluate import EvaluateParameters

_TOLERANCE_OF_DIAGONAL = 0.0075


@dataclass(frozen=True)
class Scores:
    """Each is a mean over the truths. The variation is in bits and best at 0; the rest, at 1."""

    covering: float
    rand_index: float
    variation_of_information: float
    achievable_accuracy: float
    boundary_precision: float
    boundary_recall: float
    pairwise_precision: float
    pairwise_recall: float
    pairwise_f: float
    segments: int
    """The number of labels in the prediction."""
    truths: int
    parameters: dict[str, Any]
    """The values really used, such as `tolerance`."""
    warnings: tuple[str, ...] = ()
    object_precision: float = math.nan
    object_recall: float = math.nan
    object_f1: float = math.nan
    """Of objects matched at an intersection over union above ½. Label 0 is background."""
    object_iou: float = math.nan
    """The mean intersection over union of the matched objects."""


NAMES = tuple(field.name for field in fields(Scores) if field.type == "float")


def evaluate(
    predicted: Any, truth: Any, *, tolerance: float | None = None, ignore: int | None = None
) -> Scores:
    """Score an H×W label map against one true map, or against a list of them.

    Labels are any whole numbers, and 0 is one like the others. `ignore` leaves out the pixels with
    that true label. `tolerance` is for boundaries, in pixels; by default 0.75% of the diagonal.
    """
    given = EvaluateParameters.fill({"tolerance": tolerance, "ignore": ignore})
    predicted = _label_map(predicted, "the prediction")
    truths = [_label_map(each, "the truth") for each in _each_map(truth)]
    for each in truths:
        if each.shape != predicted.shape:
            sizes = ("{1}×{0}".format(*x.shape) for x in (predicted, each))
            raise InputError(
                "the prediction is {} but the truth is {}; give maps of one size".format(*sizes)
            )
    usable = [each for each in truths if (each != given.ignore).any()]
    if not usable:
        raise InputError(f"the truth has no label but {given.ignore}; leave out --ignore")
    counted = [each != given.ignore for each in usable]

    reach = given.tolerance
    if reach is None:
        reach = max(1.0, round(_TOLERANCE_OF_DIAGONAL * math.hypot(*predicted.shape), 2))
    each_truth = [
        region_scores(predicted[m], t[m]) | object_scores(predicted[m], t[m])
        for t, m in zip(usable, counted, strict=True)
    ]
    values = {name: float(np.mean([x[name] for x in each_truth])) for name in each_truth[0]}
    values |= boundary_scores(predicted, usable, counted, reach)
    empty = len(truths) - len(usable)
    return Scores(
        **values,
        segments=len(np.unique(predicted)),
        truths=len(usable),
        parameters=given.in_use() | {"tolerance": reach},
        warnings=(f"left out {empty} of the truths, with only the ignored label",) * (empty > 0),
    )


def pooled(results: Sequence[Scores]) -> dict[str, float]:
    """Means over images. As in the BSDS500 benchmark, covering counts each truth once."""
    means = {name: float(np.mean([getattr(x, name) for x in results])) for name in NAMES}
    covering = np.average([x.covering for x in results], weights=[x.truths for x in results])
    segments = np.mean([x.segments for x in results])
    return means | {"covering": float(covering), "segments": float(segments)}


def _each_map(truth: Any) -> Sequence[Any]:
    """An array with three axes could be colours as well as a stack, so only lists hold several."""
    several = isinstance(truth, list | tuple) and len(truth) > 0 and np.ndim(truth[0]) == 2
    return truth if several else [truth]


def _label_map(labels: Any, what: str) -> Ints:
    try:
        array = np.asarray(labels)
    except ValueError:
        array = np.empty(0)
    if array.ndim != 2 or not array.size or array.dtype.kind not in "buif":
        raise InputError(f"{what} is no label map; give an H×W array of whole numbers")
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.rint(array))).all():
        raise InputError(f"{what} holds fractions or NaN; give whole numbers")
    return array
