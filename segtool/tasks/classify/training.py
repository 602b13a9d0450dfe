"""`train`."""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.discriminative import discriminative_kmeans, usual_cap
from segtool.errors import InputError, UsageError
from segtool.io.suffixes import split_name
from segtool.io.tables import Table
from segtool.io.tables.spellings import usual_spellings
from segtool.parallel import using_threads
from segtool.parameters.classify import TrainParameters, check_teaching
from segtool.parameters.network import unused_weights
from segtool.tasks.classify.columns import ColumnEncoding
from segtool.tasks.classify.data import Encoded, as_data, subfolders
from segtool.tasks.classify.encoding import ImageFeatures, with_weights
from segtool.tasks.classify.model import Model, as_model
from segtool.tasks.classify.validation import hold_out

if TYPE_CHECKING:
    from segtool.features.photos import Photos

_SPELLINGS_SHOWN = 4
_MASKS_FOLDER = re.compile(r".*(truth|mask|label|annot|gt|seg|marks|strokes).*", re.I)
_TRIAL_SAMPLES = 2000
# With this many classes and nearly one for each sample, the labels are measurements or ids.
_SUSPECT_CLASSES = 50


def train(
    data: Any,
    labels: Any = None,
    *,
    start: Model | str | os.PathLike[str] | None = None,
    masks: Any = None,
    **options: Any,
) -> Model:
    """Fit discriminative k-means.

    `data` is an N×d array, a table's path, a sequence of images or image files, or a folder with
    a subfolder for each class. `labels` gives each sample's class, or names a table's column.
    `start` is an earlier model to continue from. `options` are the flags of `segtool train`.
    """
    parameters = TrainParameters.fill(options | {"masks": None if masks is None else "-"})
    with using_threads(parameters.threads):
        if parameters.teaches:
            from segtool.tasks.teach.training import teach

            check_teaching(parameters, start, labels)
            return teach(data, masks, parameters, labels).model
        return fit(data, labels, None if start is None else as_model(start), parameters)


def fit(source: Any, labels: Any, start: Model | None, parameters: TrainParameters) -> Model:
    data = as_data(source)
    if start is not None:
        start._check_takes_samples()
    if isinstance(data, Table):
        parameters.refuse("on a table", "features")
    else:
        parameters.refuse("on images", "columns", "ignore", "standardize")
    column = labels if isinstance(labels, str | int) else None
    given, merged = _given_classes(source, data, labels, column), list[str]()
    if not parameters.exact_labels and (labels is None or column is not None):
        given, merged = _one_spelling(given, start)
    if start is None and (unused := unused_weights(parameters.features)):
        parameters.refuse(unused["weights"], "weights")
    encoding: ColumnEncoding | ImageFeatures
    if start is not None:
        _check_same_features(start, parameters)
        encoding = with_weights(start._encoding, parameters.weights)
        encoded = encoding.encode(data)
    elif isinstance(data, Table):
        encoding, encoded = ColumnEncoding.learn(data, column, parameters)
    else:
        encoding, encoded = _learn_features(data, given, parameters)

    labelled = [i for i, row in enumerate(encoded.rows) if given[row] is not None]
    names, classes = _numbered([given[row] for row in encoded.rows[labelled]], start)
    points = encoded.points[labelled]
    warnings = [*(data.warnings if isinstance(data, Table) else ()), *encoded.warnings, *merged]
    if labels is None and not isinstance(data, Table):
        warnings += _masks_notice(Path(source), data.files)
    if left_out := len(given) - len(labelled):
        warnings.append(
            f"{left_out:,} of {len(given):,} samples had no class or no data, and were left out"
        )
    if len(names) > max(_SUSPECT_CLASSES, 0.9 * len(classes)) and start is None:
        warnings.append("nearly every sample has a class of its own; check --label")

    cap = _cap(parameters, len(classes), len(names), start)
    before = start._centres if start else None
    fitting = partial(discriminative_kmeans, cap=cap, start=before, refine=parameters.refine)
    centres, held_out = (
        fitting(points, classes),
        hold_out(fitting, points, classes, parameters.seed),
    )
    accuracy = float(np.mean(centres.classify(points) == classes))
    used = (start.parameters if start else {}) | parameters.in_use() | {"clusters": cap}
    if isinstance(encoding, ImageFeatures):
        used |= encoding.settings
    else:
        used = {"standardize": True} | used | {"columns": list(encoding.names)}
    return Model(encoding, centres, names, accuracy, used, tuple(warnings), held_out)


def _given_classes(
    source: Any, data: Table | Photos, labels: Any, column: str | int | None
) -> Sequence[Any]:
    """Each sample's class, or None."""
    if isinstance(data, Table):
        if labels is None:
            raise UsageError("give --label, the name or number of the column that holds the class")
        if column is not None:
            return [text or None for text in data.texts(column)]
    elif column is not None:
        raise UsageError("--label has no effect on images, whose subfolders are the classes")
    elif labels is None:
        folder = isinstance(source, str | os.PathLike) and os.path.isdir(source)
        if not folder or not any(found := subfolders(data, Path(source))):
            raise InputError("has no classes; give a folder with a subfolder for each class")
        return found
    if hasattr(labels, "isna") and labels.ndim == 1:  # pandas has gaps of its own
        labels = [None if gap else x for x, gap in zip(labels, labels.isna(), strict=True)]
    values = np.asarray(labels, object)
    if values.shape != (len(data),):
        raise InputError(
            f"the labels have shape {values.shape}; give one for each of {len(data):,}"
        )
    return [_plain(value) for value in values]


def _masks_notice(folder: Path, files: Sequence[Path]) -> list[str]:
    """Notice a subfolder that seems to hold the masks of another's pictures."""
    stems = defaultdict(set)
    for parts in (file.relative_to(folder).parts for file in files):
        stems[parts[0] if parts[1:] else ""].add(split_name(parts[-1])[0])
    for masks in filter(_MASKS_FOLDER.fullmatch, stems):
        if pictures := next((x for x in stems if x != masks and stems[x] & stems[masks]), None):
            return [
                f"{pictures} and {masks} were taken for classes of whole images; to learn to "
                f"segment, run `segtool train {folder / pictures} --masks {folder / masks}`"
            ]
    return []


def _one_spelling(given: Sequence[Any], start: Model | None) -> tuple[list[Any], list[str]]:
    """Each class in its usual spelling, and a notice if any had several."""
    known = start.classes if start else ()
    usual = usual_spellings((x for x in given if x is not None), known)
    changed = {x: y for x, y in usual.items() if str(x) != str(y) and x not in known}
    shown = ", ".join(f"{x!r} as {y!r}" for x, y in list(changed.items())[:_SPELLINGS_SHOWN])
    notice = (
        f"classes that differ only in spelling were joined ({shown}"
        f"{', …' * (len(changed) > _SPELLINGS_SHOWN)}); --exact-labels keeps them apart"
    )
    return [changed.get(x, x) for x in given], [notice] * bool(changed)


def _plain(label: Any) -> Any:
    """As the model's file can hold it; None if it is missing."""
    label = label.item() if isinstance(label, np.generic) else label
    if label is None or label == "" or (isinstance(label, float) and not math.isfinite(label)):
        return None
    return label if isinstance(label, str | int | float) else str(label)


def _numbered(given: list[Any], start: Model | None) -> tuple[tuple[Any, ...], Ints]:
    """The classes, those of `start` first, and each sample's, from 0."""
    if not given:
        raise InputError(
            "no sample has both a class and all its values; check --label and --ignore"
        )
    names = list(start.classes if start else ())
    # A table gives as text what an array gave as numbers.
    numbers = {str(name): n for n, name in enumerate(names)} | {x: n for n, x in enumerate(names)}
    for name in sorted(set(given), key=lambda x: (isinstance(x, str), x)):
        numbers[name] = numbers.get(name, numbers.get(str(name), len(names)))
        if numbers[name] == len(names):
            names.append(name)
    if len(names) < 2:
        raise InputError(f"has only the class {names[0]!r}; give samples of at least two")
    return tuple(names), np.array([numbers[name] for name in given])


def _cap(parameters: TrainParameters, samples: int, classes: int, start: Model | None) -> int:
    if isinstance(parameters.clusters, str):
        kept = len(start.centre_labels) + usual_cap(0, classes - len(start.classes)) if start else 0
        return max(usual_cap(samples, classes), kept)
    if parameters.clusters < classes:
        raise InputError(f"has {classes:,} classes, and each needs a centre; raise --clusters")
    return parameters.clusters


def _check_same_features(start: Model, parameters: TrainParameters) -> None:
    for name in ("features", "columns", "ignore", "standardize"):
        if parameters.in_use().get(name) not in (None, "auto", start.parameters.get(name)):
            parameters.refuse("with --start, whose model keeps its features", name)


def _learn_features(
    photos: Photos, given: Sequence[Any], parameters: TrainParameters
) -> tuple[ImageFeatures, Encoded]:
    name = parameters.features or "auto"
    if name != "auto":
        features = ImageFeatures.learn(name, photos, parameters.seed, parameters.weights)
        return features, features.encode(photos)
    rivals = [ImageFeatures("appearance"), ImageFeatures("pixels")]
    found = photos.describe(lambda picture: [x.point(picture) for x in rivals], "images")
    classes = np.array([str(given[row]) for row in found.readable])
    trial = np.random.default_rng(parameters.seed).permutation(len(classes))[:_TRIAL_SAMPLES]
    points = [np.array(each) for each in zip(*found.values, strict=True)]
    best = int(np.argmax([_agreement(each[trial], classes[trial]) for each in points]))
    return rivals[best], Encoded(points[best], np.array(found.readable), found.warnings)


def _agreement(points: Floats, classes: Any) -> float:
    """The share of unit vectors whose nearest neighbour is of their own class."""
    likeness = points @ points.T
    np.fill_diagonal(likeness, -np.inf)
    return float(np.mean(classes[likeness.argmax(axis=1)] == classes))
