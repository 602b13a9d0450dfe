"""The options of `train` and `predict`."""

from __future__ import annotations

import re
from typing import Any, Literal

from segtool.errors import UsageError
from segtool.parameters.base import Declared, Parameters, flag, option
from segtool.parameters.files import FILE, SUCCEEDED, TableFiles
from segtool.parameters.image import ImageParameters
from segtool.parameters.network import NetworkOptions, unused_weights
from segtool.parameters.reading import ReadingParameters
from segtool.parameters.values import COUNT, SWITCH, Kind, choice, integer, several, text
from segtool.registry.features import describe_features, describe_pretrained, features_of

_COLUMNS = several(text("COLUMN"))


_OF_SAMPLES = ("columns", "ignore", "standardize", "exact_labels", "refine")
_MOST_UNSUPERVISED = 255


def _parse_unlabelled(value: Any) -> int | str:
    if isinstance(value, str) and re.fullmatch("none|#[0-9a-f]{6}", value.lower()):
        return value.lower()
    code: int = integer(-(2**31), 2**32 - 1).parse(value)
    return code


_UNLABELLED = Kind(_parse_unlabelled, "a whole number, #rrggbb or none", "VALUE|none", ("none",))


class TeachingOptions(Declared):
    heading = "Learning to segment"

    masks: str | None = option(
        None,
        FILE,
        "A folder with a mask or some strokes for each picture, by stem, or one picture's file: "
        "class numbers, colours or GeoJSON. The model is then for `segtool image --model`.",
    )
    instances: bool = option(False, SWITCH, "The masks number objects, and 0 is the background.")
    unsupervised: bool = option(
        False, SWITCH, "Without masks, fit one set of -n classes to all the pictures."
    )
    unlabelled: int | str | None = option(
        None,
        _UNLABELLED,
        "The number or colour in the masks that marks nothing.",
        shown="0, unless there is only one other value",
    )
    names: tuple[str, ...] | None = option(
        None,
        several(text("NAME")),
        "The classes' names, in order of their codes, or any of them as VALUE=NAME.",
        shown="the masks' own",
    )
    binning: int | None = option(
        None,
        integer(1, 64),
        "The scale: look at squares of this side as single pixels.",
        shown="1, 2 or 4, by validation",
    )
    normalise: Literal["exposure", "contrast", "none"] | None = option(
        None,
        choice("exposure", "contrast", "none"),
        "What to even out between pictures. With none, a value means the same in all.",
        "--normalize",
        shown="by validation",
    )
    position: bool = option(False, SWITCH, "Let the place in the picture count as a feature.")
    volume: bool = option(False, SWITCH, "The examples and their masks are 3-D images.")
    spacing: tuple[float, ...] | None = option(
        None, ImageParameters.options()["spacing"].kind, "A voxel's size.", shown="from the file"
    )


class TrainParameters(TeachingOptions, ReadingParameters, Parameters, NetworkOptions):
    clusters: int | str = option(
        "auto",
        COUNT,
        "The most centres, of all classes together. auto: 8 a class, or twice the root of the "
        "number of samples if that is more. With --unsupervised, the number of classes.",
        "-n",
    )
    features: str | None = option(
        None,
        choice("auto", *features_of("train")),
        "What is measured of an image. auto: appearance or pixels, whichever tells the classes "
        f"apart better. {describe_features('train')} Only {describe_pretrained()} goes with "
        "--masks or --unsupervised.",
        shown="auto",
    )
    columns: tuple[str, ...] | None = option(
        None,
        _COLUMNS,
        "A table's columns to use, of numbers or words, by name or number from 1.",
        shown="all measurements",
    )
    ignore: tuple[str, ...] | None = option(
        None, _COLUMNS, "A table's columns to leave out.", shown="none"
    )
    standardize: bool | None = option(
        None, SWITCH, "Scale each of a table's columns to a standard deviation of 1.", shown="on"
    )
    exact_labels: bool = option(
        False, SWITCH, "Keep classes apart that differ only in spelling, such as Aa and AA."
    )
    refine: bool = option(
        True, SWITCH, "Improve the centres after splitting. Off, the algorithm is as published."
    )

    @property
    def teaches(self) -> bool:
        """Whether the model is to segment pictures."""
        return bool(self.masks) or self.unsupervised

    @property
    def uses_network(self) -> bool:
        return not unused_weights(self.features)

    def reading(self) -> ImageParameters:
        """The parameters by which `segtool image` would read the examples."""
        names = (*ReadingParameters.options(), "volume", "spacing")
        return ImageParameters.fill({name: getattr(self, name) for name in names})

    def _unused(self) -> dict[str, str]:
        if not self.teaches:
            names = (*TeachingOptions.options(), *ReadingParameters.options())
            return dict.fromkeys(names, "without --masks")
        when = "with --masks" if self.masks else "with --unsupervised"
        unused = dict.fromkeys(_OF_SAMPLES, when) | unused_weights(self.features)
        unused |= {} if self.volume else {"spacing": "without --volume"}
        unused |= {} if self.uses_network else {"features": f"{when} unless it is a network"}
        if not self.masks:
            return unused | dict.fromkeys(("instances", "unlabelled", "names"), when)
        unused |= dict.fromkeys(("clusters", "unsupervised"), when)
        of_classes = ("names", "binning", "normalise", "position", "features", "weights")
        return unused | dict.fromkeys(of_classes if self.instances else (), "with --instances")

    def _check(self) -> None:
        if self.teaches:
            self.reading()
        if self.unsupervised and self.clusters not in range(2, _MOST_UNSUPERVISED + 1):
            raise UsageError(f"--unsupervised needs -n, from 2 to {_MOST_UNSUPERVISED} classes")
        if self.volume and self.uses_network:
            raise UsageError(
                f"--features {self.features} does not work with --volume; leave it out"
            )

    def refuse(self, when: str, *names: str) -> None:
        """For options whose use depends on the data."""
        for name in names:
            if getattr(self, name) is not None:
                raise UsageError(f"{flag(name)} has no effect {when}; leave it out")


class PredictParameters(Parameters, NetworkOptions):
    ignore: tuple[str, ...] | None = option(
        None, _COLUMNS, "A table's columns that the training data did not have.", shown="none"
    )


class TrainFiles(TableFiles):
    label: str | None = option(
        None,
        text("COLUMN"),
        "A table's column that holds the class, by name or number from 1, or that property of "
        "GeoJSON masks.",
    )
    model: str | None = option(None, text("PATH"), "The model to write.", shown="STEM.model.npz")
    start: str | None = option(None, SUCCEEDED, "An earlier model to continue from.")


class PredictFiles(TableFiles):
    model: str | None = option(None, FILE, "The model from `segtool train`.", shown="required")

    def _check(self) -> None:
        if not self.model:
            raise UsageError("give --model, the file that `segtool train` wrote")


def check_teaching(parameters: TrainParameters, start: object, label: object) -> None:
    """Refuse what a model of pictures has no use for. `label` may name a GeoJSON property."""
    if start is not None:
        raise UsageError(
            "--start has no effect on a model of pictures; train with all the examples"
        )
    if label is not None and not (parameters.masks and isinstance(label, str)):
        raise UsageError("--label can only name a property of GeoJSON masks here; leave it out")
