"""A model that segments pictures, and its file. docs/formats.md describes the format."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.errors import InputError
from segtool.features.filter_bank import CONTEXT_FEATURES, PICTURE_FEATURES
from segtool.features.perceptron import Perceptron
from segtool.io.archive import write_archive
from segtool.io.classes import UserClass, restored_classes
from segtool.parameters.classify import TrainParameters
from segtool.registry.features import FEATURES
from segtool.segmentation.counting.candidates import MEASURES
from segtool.segmentation.counting.detector import MODELS, Detector
from segtool.segmentation.counting.signal import Polarity
from segtool.segmentation.teaching.classifier import Classifier
from segtool.segmentation.teaching.descriptors import Normalisation
from segtool.segmentation.teaching.finder import MixedBands, NamedStain, ObjectFinder
from segtool.segmentation.teaching.novelty import Prototypes
from segtool.segmentation.teaching.values import ValueScale
from segtool.segmentation.teaching.view import View
from segtool.tasks.classify.model import VERSION, Model

_LARGEST = 1e9  # of any weight; sums of their products still fit float32
_MOST_BINNING = 1024


class PictureModel(Model):
    """What `train` returns when it is given masks, or `unsupervised`. `segment` applies it."""

    def __init__(
        self,
        fitted: Classifier | ObjectFinder,
        classes: tuple[UserClass, ...],
        accuracy: float,
        held_out: float | None,
        parameters: dict[str, Any],
        warnings: tuple[str, ...] = (),
    ) -> None:
        self._fitted, self._classes = fitted, classes
        self.classes = tuple(x.name for x in classes)
        self.accuracy, self.held_out_accuracy = accuracy, held_out
        self.parameters, self.warnings = parameters, warnings

    @property
    def codes(self) -> tuple[int, ...]:
        return tuple(x.code for x in self._classes)

    @property
    def centres(self) -> Floats:
        """Typical segments of the examples, in the space of their features."""
        prototypes = self._fitted.prototypes
        return prototypes.centres * prototypes.deviations

    @property
    def centre_labels(self) -> Ints:
        if isinstance(self._fitted, ObjectFinder):
            return np.zeros(len(self.centres), np.intp)
        return np.asarray(self._fitted.head(self.centres.T).argmax(axis=0) + 1)

    @property
    def _takes_tables(self) -> bool:
        return False

    def _check_takes_samples(self) -> None:
        raise InputError("the model segments pictures; apply it with `segtool image --model`")

    def __repr__(self) -> str:
        what = f"{len(self.classes)} classes" if self.classes else "objects"
        return f"<Model: {what} in pictures>"

    def save(self, path: str | os.PathLike[str]) -> None:
        fitted = self._fitted
        settings, arrays = _pack_view(fitted.view)
        settings |= {"classes": self._classes, "parameters": self.parameters}
        settings |= {"accuracy": self.accuracy, "held_out_accuracy": self.held_out_accuracy}
        settings["reach"] = fitted.prototypes.reach
        arrays |= {
            "prototypes": fitted.prototypes.centres,
            "deviations": fitted.prototypes.deviations,
        }
        if isinstance(fitted, Classifier):
            settings |= {"segments": "classes", "smoothing": fitted.smoothing}
            own = fitted.head.arrays("head")
        else:
            more, own = _pack_finder(fitted)
            settings |= more | {"segments": "objects"}
        write_archive(Path(path), "model", VERSION, settings, arrays | own)


def restore(settings: dict[str, Any], arrays: dict[str, Array]) -> PictureModel:
    """Rebuild a model, checking every shape. Raises the errors that `Model.load` expects."""
    ranges = arrays.pop("ranges")
    _require(all(x.dtype == np.float32 and (abs(x) < _LARGEST).all() for x in arrays.values()))
    view, classes = _view(settings, arrays, ranges), restored_classes(settings["classes"])
    in_features, in_colour = map(_positive, settings["reach"])
    typical = arrays["prototypes"], arrays["deviations"]
    prototypes = Prototypes(*typical, view.values.plane_count, (in_features, in_colour))
    _require(prototypes.centres.shape[1:] == prototypes.deviations.shape == (view.feature_count,))
    _require(len(prototypes.centres) and prototypes.deviations.min() > 1 / _LARGEST)
    parameters = dict(settings["parameters"])
    given = TrainParameters.fill(
        {"masks": "-"} | {x: parameters.get(x) for x in ("bands", "features")}
    )
    _require(view.embedding == (FEATURES[given.features].patch_length if given.features else 0))
    fitted: Classifier | ObjectFinder
    if settings["segments"] == "classes":
        _require(classes)
        head = _perceptron(arrays, "head", view.feature_count, len(classes))
        fitted = Classifier(view, head, prototypes, _positive(settings["smoothing"]))
    else:
        _require(settings["segments"] == "objects" and not classes)
        _require(not (view.embedding or view.position))
        fitted = _finder(settings, arrays, view, prototypes)
    held_out = settings["held_out_accuracy"]
    scores = float(settings["accuracy"]), None if held_out is None else float(held_out)
    return PictureModel(fitted, classes, *scores, parameters)


def _pack_view(view: View) -> tuple[dict[str, Any], dict[str, Array]]:
    values = view.values
    settings = {
        name: getattr(view, name)
        for name in ("axes", "binning", "normalisation", "position", "embedding")
    }
    arrays = {
        "ranges": values.ranges,
        "components": values.components,
    }
    settings |= {"depth": values.depth, "log": values.log}
    return settings, {name: x for name, x in arrays.items() if x is not None}


def _view(settings: Mapping[str, Any], arrays: Mapping[str, Array], ranges: Array) -> View:
    components, log = arrays.get("components"), bool(settings["log"])
    _require(ranges.dtype == np.float64 and ranges.shape[1:] == (2,) and len(ranges))
    _require(np.isfinite(ranges).all() and (not log or ranges.min() > 0))
    _require(components is None or (components.shape[1:] == (len(ranges),) and len(components)))
    values = ValueScale(len(ranges), str(settings["depth"]), ranges, log, components)
    axes, binning, normalisation = settings["axes"], settings["binning"], settings["normalisation"]
    _require(
        type(axes) is type(binning) is int and axes in (2, 3) and 1 <= binning <= _MOST_BINNING
    )
    _require(normalisation in get_args(Normalisation))
    extras = bool(settings["position"]), int(settings["embedding"])
    return View(values, axes, binning, normalisation, *extras)


def _pack_finder(finder: ObjectFinder) -> tuple[dict[str, Any], dict[str, Array]]:
    detector, signal = finder.detector, finder.signal
    arrays = {key: x for name in MODELS for key, x in getattr(detector, name).arrays(name).items()}
    settings = {name: x for name, x in vars(detector).items() if name not in MODELS}
    stain = [signal.stain, signal.polarity] if isinstance(signal, NamedStain) else None
    if isinstance(signal, MixedBands):
        arrays["mixing"] = signal.mixing
    return {"detector": settings, "diameter": finder.diameter, "stain": stain}, arrays


def _finder(
    settings: Mapping[str, Any], arrays: Mapping[str, Array], view: View, prototypes: Prototypes
) -> ObjectFinder:
    widths = (PICTURE_FEATURES, 2), (PICTURE_FEATURES + CONTEXT_FEATURES, 2), (MEASURES, 1)
    models = (_perceptron(arrays, name, *x) for name, x in zip(MODELS, widths, strict=True))
    constants = {name: float(x) for name, x in dict(settings["detector"]).items()}
    _require(all(0 <= x < _LARGEST for x in constants.values()) and constants["line_width"] <= 1)
    _require(min(constants["least_size"], constants["size_bias"]) >= 1)
    _require(not 0 < constants["usual_diameter"] < 0.5)  # an object has at least one sample
    plain = Detector(next(models), next(models), next(models), fills=False)
    detector = replace(plain, **constants | {"fills": bool(constants["fills"])})  # type: ignore[arg-type]
    signal: MixedBands | NamedStain | None = None
    if "mixing" in arrays:
        _require(arrays["mixing"].shape == (2, view.values.plane_count))
        signal = MixedBands(view.values, arrays["mixing"])
    elif settings["stain"]:
        signal = NamedStain(*settings["stain"])
        _require(signal.stain in ("haematoxylin", "both") and signal.polarity in get_args(Polarity))
    diameter = None if settings["diameter"] is None else _positive(settings["diameter"])
    return ObjectFinder(detector, signal, diameter, view, prototypes)


def _perceptron(arrays: Mapping[str, Array], name: str, inputs: int, outputs: int) -> Perceptron:
    found = Perceptron.from_arrays(arrays, name)
    for layer in found.layers:
        _require(layer.shape[1:] == (inputs + 1,) and len(layer))
        inputs = len(layer)
    _require(found.layers and inputs == outputs)
    return found


def _positive(value: Any) -> float:
    _require(1 / _LARGEST < float(value) < _LARGEST)
    return float(value)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError
