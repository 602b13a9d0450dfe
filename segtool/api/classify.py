"""`segtool.train` and `segtool.predict`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Literal

from segtool.api import public
from segtool.tasks import classify as recipe
from segtool.tasks.classify import Model, Prediction


@public
def train(
    data: Any,
    labels: Any = None,
    *,
    masks: Any = None,
    instances: bool | None = None,
    unsupervised: bool | None = None,
    unlabelled: int | Literal["none"] | str | None = None,
    names: str | Sequence[str] | None = None,
    binning: int | None = None,
    normalise: Literal["exposure", "contrast", "none"] | None = None,
    normalize: Literal["exposure", "contrast", "none"] | None = None,
    position: bool | None = None,
    volume: bool | None = None,
    spacing: float | Sequence[float] | None = None,
    bands: int | Sequence[int] | None = None,
    range: Sequence[float] | Sequence[Sequence[float]] | None = None,
    stretch: Literal["linear", "log"] | None = None,
    nodata: float | Literal["none"] | None = None,
    series: int | None = None,
    z: int | Literal["max"] | None = None,
    time: int | None = None,
    start: Model | str | os.PathLike[str] | None = None,
    clusters: int | Literal["auto"] | None = None,
    features: Literal[
        "auto", "labxy", "appearance", "gist", "pixels", "bow", "bow-harris", "dinov2"
    ]
    | None = None,
    columns: str | int | Sequence[str | int] | None = None,
    ignore: str | int | Sequence[str | int] | None = None,
    standardize: bool | None = None,
    exact_labels: bool | None = None,
    weights: str | os.PathLike[str] | None = None,
    refine: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Model:
    """Learn to segment pictures from their masks, or fit discriminative k-means to labelled data.

    Parameters
    ----------
    data
        An N×d array, a data frame, a table's path, a sequence of images or image files, or a
        folder with a subfolder for each class. With `masks` or `unsupervised`: a picture, a list of
        them, or a folder.
    labels
        Each sample's class, which is taken exactly as it is, or the name of a table's column.
        With `masks`, the GeoJSON property that holds the class.
    masks
        A folder with a mask or strokes for each picture, by stem, or a list with one for each:
        class numbers, colours or GeoJSON. The model is then for `segment`. Default: none.
    instances
        The masks number objects, and 0 is the background. Default: off.
    unsupervised
        Without masks, fit one set of `clusters` classes to all the pictures. Default: off.
    unlabelled
        The number, or colour "#rrggbb", in the masks that marks nothing, or "none". Default: 0,
        unless there is only one other value.
    names
        The classes' names, in order of their codes, or any of them as "VALUE=NAME". Default: the
        masks' own.
    binning
        The scale: look at squares of this side as single pixels. Default: 1, 2 or 4, by validation.
    normalise, normalize
        What to even out between pictures. With none, a value means the same in all. Default: by
        validation.
    position
        Let the place in the picture count as a feature. Default: off.
    volume
        The examples and their masks are 3-D images. Default: off.
    spacing, bands, range, stretch, nodata, series, z, time
        How the pictures are read. Default: as by `segment`.
    start
        An earlier model to continue from.
    clusters
        The most centres, of all classes together. auto: 8 a class, or twice the root of the number
        of samples if that is more. Default: auto.
    features
        What is measured of an image. auto: appearance or pixels, whichever tells the classes apart
        better. Default: auto.
    columns
        A table's columns to use, of numbers or words, by name or number from 1. Default: all
        measurements, which leaves out ids, dates and codes.
    ignore
        A table's columns to leave out. Default: none.
    standardize
        Scale each of a table's columns to a standard deviation of 1. Default: on.
    exact_labels
        Keep classes apart that differ only in spelling, such as Aa and AA. Default: off.
    weights
        A folder with the model.safetensors of facebook/dinov2-small, for dinov2. Default: from the
        Hugging Face hub, once.
    refine
        Improve the centres after splitting. Off, the algorithm is as published. Default: on.
    seed
        Seed of every random choice. Default: 0.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Model
        The centres of each class, for `predict`; or what `segment` takes as its `model`.

    References
    ----------
    .. [1] O. Arandjelović, "Discriminative k-means clustering", IJCNN 2013.

    Examples
    --------
    >>> import segtool
    >>> model = segtool.train([[0, 0], [0, 1], [9, 8], [9, 9]], ["low", "low", "high", "high"])
    >>> model.accuracy
    1.0
    """
    return recipe.train(**locals())


@public
def predict(
    data: Any,
    model: Model | str | os.PathLike[str],
    *,
    ignore: str | int | Sequence[str | int] | None = None,
    weights: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Prediction:
    """Give each sample the class of a model's nearest centre.

    Parameters
    ----------
    data
        As for `train`.
    model
        A model, or the path of a saved one.
    ignore
        A table's columns that the training data did not have. Default: none.
    weights
        A folder with the model.safetensors of facebook/dinov2-small, for dinov2. Default: from the
        Hugging Face hub, once.
    seed
        Seed of every random choice. Default: 0.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Prediction
        Each sample's class, or None where it has a missing value or could not be read.

    References
    ----------
    .. [1] O. Arandjelović, "Discriminative k-means clustering", IJCNN 2013.

    Examples
    --------
    >>> import segtool
    >>> model = segtool.train([[0, 0], [0, 1], [9, 8], [9, 9]], ["low", "low", "high", "high"])
    >>> segtool.predict([[8, 8]], model).predicted
    ['high']
    """
    return recipe.predict(**locals())
