"""Which decimal mark each column of a table has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from segtool.io.tables.cells import evident_mark, plain_number

_SAMPLE_ROWS = 1000


class DecimalMark(NamedTuple):
    mark: str
    doubtful: int | None = None
    """A row whose value would change if the guess is wrong."""


def guess_marks(columns: Sequence[list[str]], *, semicolons: bool) -> list[DecimalMark]:
    if not semicolons and not any("," in "".join(column) for column in columns):
        return [DecimalMark(".")] * len(columns)
    evident = [evident_mark(column[:_SAMPLE_ROWS]) for column in columns]
    shared = max(".,", key=evident.count) if any(evident) else None if semicolons else "."
    return [
        DecimalMark(mark) if mark else _likely_mark(column, shared)
        for column, mark in zip(columns, evident, strict=True)
    ]


def reads_two_ways(cell: str) -> bool:
    return ("," in cell or "." in cell) and all(plain_number(cell, mark) for mark in ".,")


def with_point(cell: str) -> str:
    """A cell of a column that has decimal commas."""
    if cell.lstrip("-").replace(",", "", 1).isdigit():
        return cell.replace(",", ".")
    return plain_number(cell, ",") or cell


def _likely_mark(column: list[str], expected: str | None) -> DecimalMark:
    """For a column whose first cells prove nothing."""
    if mark := evident_mark(column):
        return DecimalMark(mark)
    row = next((row for row, cell in enumerate(column) if reads_two_ways(cell)), None)
    if row is None:
        return DecimalMark(".")
    seen = "," if "," in column[row] else "."
    return DecimalMark(expected or seen, None if expected == seen else row)
