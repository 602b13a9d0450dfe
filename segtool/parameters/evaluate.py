"""The parameters of `segtool evaluate`."""

from __future__ import annotations

from typing import Any

from segtool.parameters.base import Parameters, option
from segtool.parameters.files import TableFiles, write_option
from segtool.parameters.values import POSITIVE, SWITCH, integer, number, several, text


class EvaluateParameters(Parameters):
    tolerance: float | None = option(
        None,
        number(),
        "How far a boundary may lie from the true one, in pixels.",
        shown="0.75% of the diagonal, at least 1",
    )
    ignore: int | None = option(
        None,
        integer(-(2**31), 2**32 - 1),
        "Leave out the pixels that have this label in the truth, such as 0 or 255.",
        shown="every label counts, 0 too",
    )
    classes: bool = option(
        False,
        SWITCH,
        "The labels are classes that mean the same in both maps: give each one's IoU and Dice, "
        "and the confusion matrix.",
    )
    volume: bool = option(
        False, SWITCH, "Take each TIFF stack, .npy or NIfTI file as one 3-D label map."
    )

    def in_use(self) -> dict[str, Any]:
        """Every command takes a seed, but scores involve no chance."""
        return {
            name: x for name, x in super().in_use().items() if name != "seed" and x is not False
        }


class EvaluateFiles(TableFiles):
    write: tuple[str, ...] = write_option("evaluate")
    columns: tuple[str, ...] | None = option(
        None,
        several(text("COLUMN")),
        "Compare two tables' columns of labels: PREDICTED,TRUTH, or only TRUTH after cluster.",
        shown="label maps",
    )
    max_megapixels: float = option(500, POSITIVE, "Refuse larger maps, in megapixels.")

    def _unused(self) -> dict[str, str]:
        if self.columns:
            return {"max_megapixels": "with --columns"}
        return dict.fromkeys(TableFiles.options(), "without --columns")
