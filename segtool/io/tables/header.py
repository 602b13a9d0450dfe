"""Tells a table's header from the titles above it and from the data below."""

from __future__ import annotations

import re
from itertools import pairwise, takewhile, zip_longest

from segtool.io.tables.cells import is_gap, is_number, is_word
from segtool.io.tables.grid import (
    SAMPLE_COLUMNS,
    SAMPLE_ROWS,
    CellGrid,
    Row,
    counted,
    is_comment,
    numeric_columns,
)


def take_header(grid: CellGrid, header: bool | None) -> Row:
    """Remove all that lies above the data, and return the names of the columns, if any."""
    top = _Top(grid)
    start, looks_like_header = top.first_row()
    if start:
        grid.warnings.append(
            f"skipped {counted(grid.lines[:start], 'title row')} ({grid.shown(0)}); "
            "if that is part of the table, check --delimiter and --decimal"
        )
    if header is None:
        header, cells = looks_like_header, top.measured(start)
        row = f"line {grid.lines[start]} ({grid.shown(start)})"
        if header and any(map(is_number, cells)):
            grid.warnings.append(f"{row} was read as the header; if it is data, give --no-header")
        elif not header and all(cell.strip().isdigit() for cell in cells if cell):
            grid.warnings.append(f"{row} was read as data; if it is the header, give --header")
    names = [name.strip() for name in _uncommented(grid, start)] if header else []
    del grid.rows[: start + header], grid.lines[: start + header]
    return names


class _Top:
    """The first rows of a grid, judged against the rows that follow them."""

    def __init__(self, grid: CellGrid) -> None:
        self.grid = grid
        count = min(len(grid.rows), SAMPLE_ROWS)
        self.rows = [_uncommented(grid, index)[:SAMPLE_COLUMNS] for index in range(count)]
        columns = list(zip_longest(*self.rows[count // 2 :], fillvalue=""))
        self.used = [i for i, cells in enumerate(columns) if any(cells)]
        self.numeric = numeric_columns(self.rows[count // 2 :]) or numeric_columns(self.rows[1:])

    def first_row(self) -> tuple[int, bool]:
        """The index of the table's first row, and whether that is a header."""
        above = list(takewhile(lambda index: not self._is_data(index), range(len(self.rows))))
        wordy = [i for i in above if any(map(is_word, self.measured(i) or self.rows[i]))]
        candidates = [index for index in wordy if self._is_wide(index)]
        if not self.numeric:
            return next((i for i in candidates if not self._is_comment(i)), 0), True
        if candidates:
            return self._best(candidates), True
        titles = [index for index in above if index in wordy or self._is_comment(index)]
        start = min(max(titles, default=-1) + 1, len(self.rows) - 1)
        return start, _numbers_the_columns(self.rows[start], self.rows[start + 1 :], self.numeric)

    def measured(self, index: int) -> Row:
        """A row's cells in the columns that hold numbers further down."""
        return [cell for column, cell in enumerate(self.rows[index]) if column in self.numeric]

    def _best(self, candidates: list[int]) -> int:
        """The last row that is free of numbers and full of names.

        Of equals on consecutive lines it is the first, since units may follow a header.
        """
        rank = {
            index: (
                not any(map(is_number, self.measured(index))),
                not self._is_comment(index),
                min(self._filled(index), len(self.used)),
            )
            for index in candidates
        }
        best, lines = max(reversed(candidates), key=rank.__getitem__), self.grid.lines
        while rank.get(best - 1) == rank[best] and lines[best - 1] + 1 == lines[best]:
            best -= 1
        return best

    def _is_data(self, index: int) -> bool:
        cells = self.measured(index)
        return self._is_wide(index) and any(map(is_number, cells)) and not any(map(is_word, cells))

    def _is_wide(self, index: int) -> bool:
        if self._is_comment(index):  # part of the table only with a cell for each column
            return self._filled(index) == len(self.used)
        reaches_the_end = any(self.rows[index][max(self.used, default=0) :])
        return reaches_the_end or 2 * self._filled(index) > len(self.used)

    def _is_comment(self, index: int) -> bool:
        return is_comment(self.grid.rows[index])

    def _filled(self, index: int) -> int:
        return sum(bool(cell.strip()) for cell in self.rows[index])


def _uncommented(grid: CellGrid, index: int) -> Row:
    """`# x y` or `# x,y`, as NumPy writes a header, without its mark. In `#,x,y` it is a name."""
    row = grid.rows[index]
    if not is_comment(row):
        return row
    if first := row[0].lstrip("# "):
        return [first, *row[1:]]
    return row[1:] if grid.delimiter == " " else row


def _numbers_the_columns(first: Row, rest: list[Row], numeric: list[int]) -> bool:
    """Whether a row of numbers is a header: 0, 1, 2 as pandas writes it, or a matrix's ids."""
    if (
        len(first) > 2
        and not first[0]
        and first[1:] == [row[0] for row in rest[: len(first) - 1] if row]
    ):
        return True
    named = [i for i in numeric if i < len(first) and first[i]]
    if not rest or not named or not all(re.fullmatch(r"\d{1,4}", first[i]) for i in named):
        return False
    values = [int(first[i]) for i in named]
    below = (row[i] for row in rest for i in named if i < len(row) and not is_gap(row[i]))
    return (
        (len(values) > 2 or values == [0, 1])
        and all(b == a + 1 for a, b in pairwise(values))
        and not any(cell.lstrip("-").isdigit() for cell in below)
    )
