"""All scores of one segmentation, and their means over many."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array, Mask
from segtool.errors import InputError, UsageError
from segtool.io.formats.stored import Request
from segtool.io.georeference import misplacement
from segtool.io.images import is_pillow_image, read_stored
from segtool.io.labels import LabelMap, label_map, read_label_maps
from segtool.io.soft_edges import HARDENED, hardened
from segtool.measure.scores.boundaries import boundary_scores
from segtool.measure.scores.classes import Confusion
from segtool.measure.scores.regions import object_scores, region_scores
from segtool.parameters.evaluate import EvaluateParameters
from segtool.tasks.evaluate.classes import confusion_of, pooled_confusion
from segtool.tasks.evaluate.columns import column_scores, is_column

_TOLERANCE_OF_DIAGONAL = 0.0075
_TURNED = " (labels follow a photo's EXIF orientation, so the truth may need turning)"


@dataclass(frozen=True)
class Scores:
    """Means over the truths. The variation, in bits, and errors are best at 0; the rest, at 1."""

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
    adjusted_rand_index: float = math.nan
    count_error: float = math.nan
    """The number of objects predicted less the true number."""
    absolute_count_error: float = math.nan
    relative_count_error: float = math.nan
    """The absolute error as a share of the true number, or of 1 if there are no objects."""
    confusion: Confusion | None = None
    """With `classes`: its `classes` and `matrix`, each one's `iou` and `dice`, and `mean_iou`."""


NAMES = tuple(field.name for field in fields(Scores) if field.type == "float")


def evaluate(predicted: Any, truth: Any, **options: Any) -> Scores:
    """`segtool.evaluate`."""
    given = EvaluateParameters.fill(options)
    if is_column(predicted):
        check_columns(given)
        return Scores(**column_scores(predicted, truth, given))
    maps = _each_map(truth, given.volume)
    truths = [x for each in maps for x in label_maps(each, "the truth", given.volume)]
    scores = score(label_maps(predicted, "the prediction", given.volume), truths, given)
    if not scores.confusion:
        return scores
    confusion, notices = pooled_confusion([scores.confusion], given.ignore)
    return replace(scores, confusion=confusion, warnings=(*scores.warnings, *notices))


def check_columns(given: EvaluateParameters) -> None:
    if given.classes:
        raise UsageError("--classes compares label maps, not columns; leave it out")


def score(predictions: list[LabelMap], truths: list[LabelMap], given: EvaluateParameters) -> Scores:
    """Score one prediction. The truth's no data is left out, and the prediction's counts as 0."""
    if len(predictions) > 1:
        raise InputError(
            f"holds {len(predictions)} label maps; give the prediction first, or --volume if "
            "they are slices"
        )
    predicted = predictions[0].filled()
    for each in truths:
        if each.labels.shape != predicted.shape:
            sizes = ("×".join(map(str, x.shape[::-1])) for x in (predicted, each.labels))
            raise InputError(
                "the prediction is {} but the truth is {}; give maps of one size".format(*sizes)
                + _TURNED * (each.labels.shape == predicted.shape[::-1])
            )
    usable = [(x, mask) for x in truths if (mask := _counted(x, given.ignore)).any()]
    if not usable:
        if given.ignore is None:
            raise InputError("the truth has no pixel with data; check its no-data value")
        raise InputError(f"the truth has no label but {given.ignore}; leave out --ignore")

    reach = given.tolerance
    if reach is None:
        reach = max(1.0, round(_TOLERANCE_OF_DIAGONAL * math.hypot(*predicted.shape), 2))
    each_truth = []
    for truth, mask in usable:
        # A map of objects often declares its background, 0, to be no data.
        ground = mask if given.ignore == 0 else mask | (truth.labels == 0)
        each_truth.append(
            region_scores(predicted[mask], truth.labels[mask])
            | object_scores(predicted[ground], truth.labels[ground])
        )
    values = {name: float(np.mean([x[name] for x in each_truth])) for name in each_truth[0]}
    values |= boundary_scores(
        predicted, [x.labels for x, _ in usable], [m for _, m in usable], reach
    )
    confusions = (confusion_of(predictions[0], *each) for each in usable)
    return Scores(
        **values,
        segments=len(np.unique(predicted)),
        truths=len(usable),
        parameters=given.in_use() | {"tolerance": reach},
        warnings=tuple(_warnings(predictions[0], truths, len(usable), given.ignore)),
        confusion=Confusion.total(confusions) if given.classes else None,
    )


def _counted(truth: LabelMap, ignore: int | None) -> Mask:
    counted = truth.labels != ignore
    return np.asarray(counted if truth.valid is None else counted & truth.valid)


def _warnings(
    predicted: LabelMap, truths: list[LabelMap], usable: int, ignore: int | None
) -> Iterator[str]:
    yield from (f"the prediction {x}" for x in predicted.warnings)
    yield from dict.fromkeys(f"the truth {x}" for each in truths for x in each.warnings)
    if empty := len(truths) - usable:
        yield f"left out {empty} of the truths, with only the ignored label or no data"
    gaps = [(~x.valid & (x.labels != ignore)).mean() for x in truths if x.valid is not None]
    if any(gaps):
        yield f"the truth has no data in {100 * max(gaps):.3g}% of its pixels, which were left out"
    if apart := misplacement(truths[0].geo, predicted.geo, predicted.labels.shape):
        yield (
            f"the truth and the prediction lie {apart}, but were compared pixel for pixel; "
            "check the files, or warp one onto the other's grid"
        )


def pooled(results: Sequence[Scores]) -> dict[str, float]:
    """Means over images. As in the BSDS500 benchmark, covering counts each truth once."""
    means = {name: float(np.mean([getattr(x, name) for x in results])) for name in NAMES}
    covering = np.average([x.covering for x in results], weights=[x.truths for x in results])
    segments = np.mean([x.segments for x in results])
    return means | {"covering": float(covering), "segments": float(segments)}


def _each_map(truth: Any, volume: bool) -> Sequence[Any]:
    """List the true maps. Only a list holds several, since an array's extra axis may be colour."""
    listed = isinstance(truth, list | tuple) and len(truth) > 0
    path = listed and (isinstance(truth[0], str | os.PathLike) or is_pillow_image(truth[0]))
    return truth if path or (listed and np.ndim(truth[0]) == 2 + volume) else [truth]


def label_maps(
    labels: Any, what: str, volume: bool, max_megapixels: float = math.inf
) -> list[LabelMap]:
    """Read a path, a Pillow image or an array, which has no data where it is masked."""
    if isinstance(labels, str | os.PathLike):
        if not volume:
            return read_label_maps(Path(labels), max_megapixels=max_megapixels)
        labels = _voxels(Path(labels), max_megapixels)
    elif not volume and (stored := read_stored(labels, Request(None, math.inf, indices=True))):
        return [label_map(stored)]
    axes = 2 + volume
    valid = ~labels.mask if np.ndim(getattr(labels, "mask", False)) == axes else None
    try:
        array = np.asarray(labels)
    except ValueError:
        array = np.empty(0)
    if array.ndim != axes or not array.size or array.dtype.kind not in "buif":
        form = "a Z×H×W" if volume else "an H×W"
        raise InputError(f"{what} is no label map; give {form} array of whole numbers")
    if (hard := hardened(array.reshape(-1, array.shape[-1], 1))) is not None:
        array = hard.reshape(array.shape)
    if array.dtype.kind == "f" and valid is not None:
        array = np.where(valid | (array == 0), array, -1)
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.rint(array))).all():
        raise InputError(f"{what} holds fractions or NaN; give whole numbers")
    return [LabelMap(array, valid, warnings=(HARDENED,) * (hard is not None))]


def _voxels(path: Path, max_megapixels: float) -> Array:
    from segtool.io.volumes.reading import read_stack

    stack = read_stack(path, Request(max_megapixels=max_megapixels, indices=True))
    *_, width, channels = stack.stored.samples.shape
    if channels > 1:
        raise InputError(f"has {channels} channels; give one label for each voxel")
    return stack.stored.samples.reshape(stack.depth, -1, width)
