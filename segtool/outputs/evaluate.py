"""The table of `segtool evaluate`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from segtool.io.csv_output import write_csv
from segtool.io.pairing import Pair
from segtool.measure.scores.classes import Confusion
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.tasks.evaluate.scores import NAMES, Scores

# Scores that came later follow the counts, so that the earlier columns keep their places.
_FIRST_SCORES = NAMES[: NAMES.index("pairwise_f") + 1]


def write(result: Scores, stem: Path, files: object = None) -> tuple[list[Path], list[str]]:
    """A Python caller's scores, as a table of one row, and any classes' too."""
    kinds = ["table", *["classes"] * bool(result.confusion)]
    return write_records([record(None, result)], stem, kinds, result.confusion), []


def write_records(
    records: Sequence[Mapping[str, Any]], stem: Path, kinds: Any, confusion: Confusion | None = None
) -> list[Path]:
    paths = output_paths("evaluate", stem, kinds)
    for kind, path in paths.items():
        resolve(OUTPUTS["evaluate"][kind].writer)(path, confusion if kind == "classes" else records)
    return list(paths.values())


def write_table(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    write_csv(path, list(records[0]), (each.values() for each in records))


def class_rows(confusion: Confusion) -> list[dict[str, Any]]:
    """The entries of the JSON's `classes`."""
    iou, dice, areas = confusion.iou, confusion.dice, confusion.matrix.sum(axis=1).tolist()
    each = zip(confusion.classes, areas, strict=True)
    return [{"class": x, "iou": iou[x], "dice": dice[x], "area": area} for x, area in each]


def write_classes(path: Path, confusion: Confusion) -> None:
    """A row for each class: its scores, and its row of the confusion matrix."""
    rows = class_rows(confusion)
    header = [*rows[0], *(f"predicted_{code}" for code in confusion.classes)]
    cells = zip(rows, confusion.matrix.tolist(), strict=True)
    write_csv(path, header, ([*row.values(), *counts] for row, counts in cells))


def record(pair: Pair | None, scores: Scores) -> dict[str, Any]:
    """A row of the table, and an entry of the JSON's `images`."""
    row = {name: getattr(pair, name, None) for name in ("predicted", "truth", "cut")}
    row |= {name: getattr(scores, name) for name in (*_FIRST_SCORES, "segments", "truths")}
    row["tolerance"] = scores.parameters.get("tolerance")
    return row | {name: getattr(scores, name) for name in NAMES}
