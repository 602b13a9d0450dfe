"""`predict`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.io.csv_output import unguarded
from segtool.io.tables import Table
from segtool.io.tables.spellings import label_key
from segtool.parallel import using_threads
from segtool.parameters.classify import PredictParameters
from segtool.tasks.classify.columns import ColumnEncoding
from segtool.tasks.classify.data import as_data, is_nameless, subfolders
from segtool.tasks.classify.encoding import with_weights
from segtool.tasks.classify.model import Model, as_model
from segtool.tasks.classify.validation import distances

_NOTICED_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Prediction:
    predicted: list[Any] = field(repr=False)
    """Each sample's class, or None if it has a missing value or could not be read."""
    labels: Ints
    """The same as numbers: n stands for the model's classes[n - 1], and 0 for no data."""
    files: tuple[Path, ...] = field(repr=False)
    """The samples' files, if they are image files."""
    accuracy: float | None
    """The share that is right, if the data has the training's label column or class folders."""
    parameters: dict[str, Any]
    """Those of the model."""
    warnings: tuple[str, ...]
    _table: Table | None = field(default=None, repr=False)


def predict(data: Any, model: Model | str | os.PathLike[str], **flags: Any) -> Prediction:
    """Give each sample the class of the model's nearest centre. `data` is as for `train`."""
    parameters = PredictParameters.fill(flags)
    with using_threads(parameters.threads):
        model, samples = as_model(model), as_data(data)
        model._check_takes_samples()
        encoding = with_weights(model._encoding, parameters.weights)
        encoded = encoding.encode(samples, parameters.ignore or ())
        labels = np.zeros(len(samples), np.int32)
        labels[encoded.rows] = model._centres.classify(encoded.points) + 1
    names = (None, *model.classes)
    predicted = [names[label] for label in labels.tolist()]
    warnings = [
        *encoded.warnings,
        *_novelty_notice(model, encoded.points, isinstance(samples, Table)),
    ]
    files: tuple[Path, ...] = ()
    truth: Sequence[str | None] = ()
    if isinstance(samples, Table):
        warnings, truth = [*samples.warnings, *warnings], _label_column(samples, model)
        if missing := len(labels) - len(encoded.rows):
            warnings.append(f"{missing:,} row{'s' * (missing > 1)} got no prediction")
    else:
        files = samples.files
        if isinstance(data, str | os.PathLike):
            truth = subfolders(samples, Path(data))
    accuracy = _accuracy(predicted, truth, model)
    table, used = samples if isinstance(samples, Table) else None, dict(model.parameters)
    return Prediction(predicted, labels, files, accuracy, used, tuple(warnings), table)


def _novelty_notice(model: Model, points: Floats, in_table: bool) -> list[str]:
    if model._reach is None or not len(points):
        return []
    far = int(np.count_nonzero(distances(model._centres, points) > model._reach))
    if far < _NOTICED_SHARE * len(points):
        return []
    noun, check = ("rows", "their units and columns") if in_table else ("images", "them")
    return [
        f"{far:,} of {len(points):,} {noun} {'are' if far > 1 else 'is'} unlike the training data, "
        f"and may be classified wrongly; check {check}, or train with some like them"
    ]


def _label_column(table: Table, model: Model) -> Sequence[str]:
    columns = model._encoding
    if not isinstance(columns, ColumnEncoding) or len(table.matches(columns.label or "")) != 1:
        return ()
    if is_nameless(table.names) and len(table.names) != columns.width:
        return ()
    return table.texts(columns.label or "")


def _accuracy(predicted: list[Any], truth: Sequence[str | None], model: Model) -> float | None:
    exact = len(set(map(label_key, model.classes))) < len(model.classes)
    keys = {x: unguarded(str(x)) if exact else label_key(x) for x in {*model.classes, *truth}}
    if {keys[x] for x in model.classes}.isdisjoint(keys[x] for x in set(truth) if x):
        return None
    pairs = zip(predicted, truth, strict=True)
    right = [keys[found] == keys[real] for found, real in pairs if real and found is not None]
    return sum(right) / len(right) if right else None
