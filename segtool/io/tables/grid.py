"""Rows of text cells, as they lie in a file."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress, zip_longest

from segtool.io.tables.cells import is_gap, is_number, is_word

SAMPLE_ROWS = 100
"""How many rows are looked at to work out a file's layout."""
SAMPLE_COLUMNS = 50

Row = list[str]


@dataclass
class CellGrid:
    rows: list[Row]
    lines: list[int]
    """Where each row is in the file, counted from 1."""
    warnings: list[str]
    delimiter: str | None = None

    def keep(self, wanted: list[bool]) -> None:
        self.rows, self.lines = (
            list(compress(self.rows, wanted)),
            list(compress(self.lines, wanted)),
        )

    def shown(self, index: int) -> str:
        """The start of a row, for a message."""
        return repr((self.delimiter or ",").join(self.rows[index])[:40])


def is_comment(row: Row) -> bool:
    return row[0].startswith("#") and not is_gap(row[0])


def numeric_columns(rows: list[Row]) -> list[int]:
    """Those with at least as many numbers as words, among the first few."""
    columns = zip_longest(*(row[:SAMPLE_COLUMNS] for row in rows), fillvalue="")
    return [
        index
        for index, cells in enumerate(columns)
        if sum(map(is_number, cells)) >= max(1, sum(map(is_word, cells)))
    ]


def counted(lines: list[int], noun: str) -> str:
    if len(lines) == 1:
        return f"a {noun} on line {lines[0]}"
    return f"{len(lines):,} {noun}s from line {lines[0]} on"
