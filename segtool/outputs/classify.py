"""The files that `segtool train` and `segtool predict` write."""

from __future__ import annotations

from pathlib import Path

from segtool.io.csv_output import write_csv
from segtool.io.tables import write_table
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.tasks.classify.model import Model
from segtool.tasks.classify.prediction import Prediction


def write(
    result: Model | Prediction, stem: Path, files: object = None
) -> tuple[list[Path], list[str]]:
    """The paths and notices. Each command has one output, so `files` has nothing to choose."""
    command = "train" if isinstance(result, Model) else "predict"
    paths = output_paths(command, stem, OUTPUTS[command])
    notices: list[str] = []
    for kind, path in paths.items():
        notices += resolve(OUTPUTS[command][kind].writer)(path, result) or []
    return list(paths.values()), notices


def write_model(path: Path, model: Model) -> None:
    model.save(path)


def write_predictions(path: Path, found: Prediction) -> list[str]:
    """The table's rows, or the images' names, with the column `predicted`. Returns notices."""
    if found._table is not None:
        return write_table(path, found._table, "predicted", found.predicted)
    names = found.files or range(1, len(found.predicted) + 1)
    header = ["file" if found.files else "image", "predicted"]
    write_csv(path, header, zip(names, found.predicted, strict=True))
    return []
