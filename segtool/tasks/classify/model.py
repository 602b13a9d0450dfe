"""A trained model, and its file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.engine.discriminative import Centres
from segtool.errors import InputError
from segtool.io.archive import read_archive, write_archive
from segtool.registry import resolve
from segtool.registry.features import features_of
from segtool.tasks.classify.columns import LARGEST, ColumnEncoding
from segtool.tasks.classify.encoding import ImageFeatures
from segtool.tasks.classify.validation import HeldOut

VERSION = 3
"""Version 2 adds columns of words, and 3 models that segment. Saving takes the lowest it can."""


class Model:
    """What `train` returns and `predict` takes."""

    classes: tuple[Any, ...]
    """The classes as they were given. Label n stands for classes[n - 1]."""
    accuracy: float
    """The share of the training samples that it gets right, which flatters it."""
    held_out_accuracy: float | None
    """The same in cross-validation, or for objects their F1. None if it could not be measured."""
    parameters: dict[str, Any]
    warnings: tuple[str, ...]

    def __init__(
        self,
        encoding: ColumnEncoding | ImageFeatures,
        centres: Centres,
        classes: tuple[Any, ...],
        accuracy: float,
        parameters: dict[str, Any],
        warnings: tuple[str, ...] = (),
        held_out: HeldOut | None = None,
    ) -> None:
        self._encoding, self._centres = encoding, centres
        self.classes, self.accuracy = classes, accuracy
        self.parameters, self.warnings = parameters, warnings
        self.held_out_accuracy = held_out.accuracy if held_out else None
        self._reach = held_out.reach if held_out else None

    @property
    def codes(self) -> tuple[int, ...]:
        """The label of each class: in a model of pictures, the value that the masks had."""
        return tuple(range(1, len(self.classes) + 1))

    @property
    def centres(self) -> Floats:
        """K×d, in the table's own units, or in the space of the image features."""
        if isinstance(self._encoding, ColumnEncoding):
            return self._centres.points * self._encoding.scales + self._encoding.offsets
        return self._centres.points.copy()

    @property
    def centre_labels(self) -> Ints:
        return self._centres.classes + 1

    @property
    def _takes_tables(self) -> bool:
        return isinstance(self._encoding, ColumnEncoding)

    def _check_takes_samples(self) -> None:
        """Refuse a model that has no centres for table rows or whole images."""

    def __repr__(self) -> str:
        return f"<Model: {len(self._centres.points)} centres for {len(self.classes)} classes>"

    def save(self, path: str | os.PathLike[str]) -> None:
        encoding = self._encoding
        settings = {
            "classes": self.classes,
            "accuracy": self.accuracy,
            "parameters": self.parameters,
        }
        if self._reach is not None:
            settings["held_out"] = self.held_out_accuracy, self._reach
        arrays: dict[str, Array] = {"centres": self._centres.points, "labels": self.centre_labels}
        if isinstance(encoding, ColumnEncoding):
            settings |= {"features": "columns", "columns": encoding.names, "label": encoding.label}
            settings |= {"places": encoding.places, "width": encoding.width}
            settings["unused"] = encoding.unused
            if any(encoding.levels):
                settings["words"] = encoding.levels
            arrays |= {"offsets": encoding.offsets, "scales": encoding.scales}
        else:
            settings |= encoding.settings
            if encoding.vocabulary is not None:
                arrays["vocabulary"] = encoding.vocabulary
        write_archive(Path(path), "model", 2 if "words" in settings else 1, settings, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Model:
        settings, arrays = read_archive(Path(path), "model", VERSION)
        try:
            if "segments" in settings:
                subclass: Model = resolve("segtool.tasks.teach.model:restore")(settings, arrays)
                return subclass
            encoding, classes = _encoding(settings, arrays), tuple(settings["classes"])
            points, labels = arrays["centres"], arrays["labels"]
            if not (
                points.shape == (len(labels), encoding.length)
                and labels.ndim == 1
                and labels.dtype.kind in "iu"
                and 1 <= labels.min() <= labels.max() <= len(classes)
                and all(isinstance(name, str | int | float) for name in classes)
                and all(x.dtype in ("f4", "f8") for x in arrays.values() if x is not labels)
                and float(np.abs(points).max()) <= LARGEST
                and all(np.isfinite(array).all() for array in arrays.values())
            ):
                raise ValueError
            accuracy, parameters = float(settings["accuracy"]), dict(settings["parameters"])
            held_out = (
                HeldOut(*map(float, settings["held_out"])) if "held_out" in settings else None
            )
        except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
            raise InputError("is a damaged model; train it again") from error
        centres = Centres(points, labels.astype(np.intp) - 1)
        return cls(encoding, centres, classes, accuracy, parameters, held_out=held_out)


def as_model(model: Model | str | os.PathLike[str]) -> Model:
    return model if isinstance(model, Model) else Model.load(model)


def _encoding(settings: dict[str, Any], arrays: dict[str, Array]) -> ColumnEncoding | ImageFeatures:
    if settings["features"] in features_of("train"):
        return ImageFeatures.restore(settings, arrays)
    names, places = tuple(map(str, settings["columns"])), tuple(map(int, settings["places"]))
    offsets, scales, width = arrays["offsets"], arrays["scales"], int(settings["width"])
    levels = tuple(tuple(map(str, x)) for x in settings.get("words", [()] * len(names)))
    length = sum(len(words) or 1 for words in levels)
    if not (
        len(names) == len(places) == len(levels)
        and offsets.shape == scales.shape == (length,)
        and scales.min() > 0
        and 1 <= min(places) <= max(places) <= width
        and isinstance(label := settings["label"], str | None)
    ):
        raise ValueError
    unused = tuple(map(str, settings["unused"]))
    return ColumnEncoding(names, places, levels, width, label, unused, offsets, scales)
