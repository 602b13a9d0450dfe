"""The table of `segtool evaluate`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from segtool.io.csv_output import write_csv
from segtool.io.pairing import Pair
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.tasks.evaluate.scores import NAMES, Scores

# Scores that came later follow the counts, so that the earlier columns keep their places.
_FIRST_SCORES = NAMES[: NAMES.index("pairwise_f") + 1]


def write(result: Scores, stem: Path, files: object = None) -> tuple[list[Path], list[str]]:
    """A Python caller's scores, as a table of one row. There is no other output to choose."""
    return write_records([record(None, result)], stem, OUTPUTS["evaluate"]), []


def write_records(records: Sequence[Mapping[str, Any]], stem: Path, kinds: Any) -> list[Path]:
    paths = output_paths("evaluate", stem, kinds)
    for kind, path in paths.items():
        resolve(OUTPUTS["evaluate"][kind].writer)(path, records)
    return list(paths.values())


def write_table(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    write_csv(path, list(records[0]), (each.values() for each in records))


def record(pair: Pair | None, scores: Scores) -> dict[str, Any]:
    """A row of the table, and an entry of the JSON's `images`."""
    row = {name: getattr(pair, name, None) for name in ("predicted", "truth", "cut")}
    row |= {name: getattr(scores, name) for name in (*_FIRST_SCORES, "segments", "truths")}
    row["tolerance"] = scores.parameters.get("tolerance")
    return row | {name: getattr(scores, name) for name in NAMES}
