"""The options of `train` and `predict`."""

from __future__ import annotations

from dataclasses import dataclass

from segtool.errors import UsageError
from segtool.parameters.base import Parameters, flag, option
from segtool.parameters.files import FILE, SUCCEEDED, TableFiles
from segtool.parameters.network import NetworkOptions
from segtool.parameters.values import COUNT, SWITCH, choice, several, text
from segtool.registry.features import describe_features, features_of

_COLUMNS = several(text("COLUMN"))


@dataclass(frozen=True, kw_only=True)
class TrainParameters(Parameters, NetworkOptions):
    clusters: int | str = option(
        "auto",
        COUNT,
        "The most centres, of all classes together. auto: 8 a class, or twice the root of the "
        "number of samples if that is more.",
        "-n",
    )
    features: str | None = option(
        None,
        choice("auto", *features_of("train")),
        "What is measured of an image. auto: appearance or pixels, whichever tells the classes "
        f"apart better. {describe_features('train')}",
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

    def refuse(self, when: str, *names: str) -> None:
        """For options whose use depends on the data."""
        for name in names:
            if getattr(self, name) is not None:
                raise UsageError(f"{flag(name)} has no effect {when}; leave it out")


@dataclass(frozen=True, kw_only=True)
class PredictParameters(Parameters, NetworkOptions):
    ignore: tuple[str, ...] | None = option(
        None, _COLUMNS, "A table's columns that the training data did not have.", shown="none"
    )


@dataclass(frozen=True, kw_only=True)
class TrainFiles(TableFiles):
    label: str | None = option(
        None, text("COLUMN"), "A table's column that holds the class, by name or number from 1."
    )
    model: str | None = option(None, text("PATH"), "The model to write.", shown="STEM.model.npz")
    start: str | None = option(None, SUCCEEDED, "An earlier model to continue from.")


@dataclass(frozen=True, kw_only=True)
class PredictFiles(TableFiles):
    model: str | None = option(None, FILE, "The model from `segtool train`.", shown="required")

    def _check(self) -> None:
        if not self.model:
            raise UsageError("give --model, the file that `segtool train` wrote")
