"""Reading the model of `--model` into the parameters."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

from segtool.errors import InputError, UsageError, blaming
from segtool.parameters.base import flag
from segtool.parameters.image import ImageParameters
from segtool.registry.methods import TAUGHT_CLASSES, TAUGHT_OBJECTS, idle_options
from segtool.segmentation.teaching.classifier import Classifier
from segtool.segmentation.teaching.finder import MixedBands, ObjectFinder
from segtool.tasks.classify.model import Model
from segtool.tasks.teach.model import PictureModel

P = TypeVar("P", bound=ImageParameters)


def loaded(parameters: P, given: Any = None) -> P:
    """Load the model that `parameters` name, or take the `given` one, and let it set the method."""
    with blaming(None if isinstance(given, Model) else parameters.model):
        model = given if isinstance(given, Model) else _load(str(parameters.model))
        if not isinstance(model, PictureModel):
            raise InputError(
                "is a model of table rows or whole images; apply it with `segtool predict`, "
                "or make one with `segtool train --masks`"
            )
    method, view = TAUGHT_CLASSES if model.classes else TAUGHT_OBJECTS, model._fitted.view
    if view.axes > 2 and not parameters.volume:
        raise UsageError("the model was trained on volumes; give --volume")
    if parameters.volume and view.axes == 2 and view.position:
        raise UsageError("the model was trained on positions in pictures; leave out --volume")
    for name in (*idle_options(method), *["weights"] * (not view.embedding)):
        if getattr(parameters, name, None) != getattr(ImageParameters, name, None):
            raise UsageError(f"{flag(name)} has no effect with this model; leave it out")
    if parameters.range:  # the user's black and white then stand for the examples'
        fitted = _with_own_ranges(model._fitted)
        model = PictureModel(fitted, model._classes, model.accuracy, None, model.parameters)
    bands = parameters.bands or ImageParameters._parse(
        {"bands": model.parameters.get("bands")}
    ).get("bands")
    return replace(parameters, method=method, loaded=model, bands=bands)


def _load(path: str) -> Model:
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"{error.strerror}; give the file that `segtool train` wrote") from None
    return _load_once(os.path.abspath(path), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1)
def _load_once(path: str, *stamp: int) -> Model:
    return Model.load(path)


def _with_own_ranges(fitted: Classifier | ObjectFinder) -> Classifier | ObjectFinder:
    values = replace(fitted.view.values, depth=None)
    if isinstance(fitted, ObjectFinder) and isinstance(fitted.signal, MixedBands):
        fitted = replace(fitted, signal=replace(fitted.signal, values=values))
    return replace(fitted, view=replace(fitted.view, values=values))
