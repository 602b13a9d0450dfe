"""File options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from segtool.parameters.base import Declared, option
from segtool.parameters.values import SWITCH, Kind, choice, several, text
from segtool.registry.outputs import OUTPUTS

FILE = text("FILE")
"""The kind of a side input, such as a mask or a model: it is never overwritten."""
SUCCEEDED = text("MODEL")
"""The kind of a side input whose name an output may take. It is then moved to a backup."""
OVERLAY = choice("fill", "borders")


def side_inputs(files: Declared, kind: Kind = FILE) -> list[Path]:
    values = (getattr(files, name) for name, each in files.options().items() if each.kind is kind)
    return [Path(value) for value in values if value]


def write_option(command: str) -> Any:
    """The field `write`, from the table of outputs."""
    offered = OUTPUTS[command]
    default = tuple(kind for kind, row in offered.items() if row.default)
    return option(default, several(choice(*offered)), "The outputs to write, with commas.")


def overlay_option(shown: str) -> Any:
    return option(None, OVERLAY, "Tint the segments, or draw only their borders.", shown=shown)


def unused_without_output(write: tuple[str, ...]) -> dict[str, str]:
    """List the options of label maps and overlays that shape a file which is not written."""
    shapes = {"labels_format": "labels", "overlay": "overlay"}
    return {name: f"without --write {kind}" for name, kind in shapes.items() if kind not in write}


class TableFiles(Declared):
    heading = "Reading tables"

    encoding: str | None = option(
        None, text("NAME"), "The text's encoding, such as cp1252.", shown="detected"
    )
    delimiter: str | None = option(
        None, text("CHARACTER"), "What separates cells, such as ';' or tab.", shown="detected"
    )
    decimal: str | None = option(
        None, choice(".", ",", "point", "comma"), "The decimal mark.", shown="detected"
    )
    header: bool | None = option(
        None, SWITCH, "Whether the first row names the columns.", shown="detected"
    )
    sheet: str | None = option(
        None, text("NAME"), "A workbook's sheet, by name or number from 1.", shown="the first"
    )

    def reading(self) -> dict[str, Any]:
        """The keywords of `read_table`."""
        return {name: getattr(self, name) for name in TableFiles.options()}
