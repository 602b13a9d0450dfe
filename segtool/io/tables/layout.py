"""Finds the table in a grid of cells: past blank rows, comments and margins."""

from __future__ import annotations

from collections import Counter

from segtool.errors import InputError
from segtool.io.tables.cells import is_word
from segtool.io.tables.grid import SAMPLE_ROWS, CellGrid, counted, is_comment
from segtool.io.tables.header import take_header
from segtool.io.tables.margins import drop_margins
from segtool.io.tables.table import Table


def as_table(grid: CellGrid, header: bool | None, decimal: str | None) -> Table:
    blank = _drop_blank_rows(grid)
    names = take_header(grid, header) if grid.rows else []
    if not grid.rows:
        raise InputError("has no rows of data; check how it was made")
    widths = Counter(map(len, grid.rows))
    usual_width = widths.most_common(1)[0][0]
    if len(widths) > 1 or usual_width == 1:
        _drop_comments(grid, usual_width)
    drop_margins(grid, has_header=bool(names))
    if blank := [line for line in blank if grid.lines[0] < line < grid.lines[-1]]:
        grid.warnings.append(f"skipped {counted(blank, 'blank row')}")
    if names and len(names) == usual_width - 1 and _has_row_names(grid):
        names.insert(0, "")  # R leaves out the cell above them
    width = max(len(names), usual_width)
    if max(widths) > width:
        _check_widths(grid, width)

    names += [""] * (width - len(names))
    columns = [[row[i] if i < len(row) else "" for row in grid.rows] for i in range(width)]
    # Margins: a delimiter at the end of each line, or a sheet that starts in column B.
    used = [i for i in range(width) if names[i] or any(map(str.strip, columns[i]))]
    inside = slice(used[0], used[-1] + 1)
    return Table(
        columns[inside],
        names[inside] if any(names) else None,
        lines=grid.lines,
        warnings=grid.warnings,
        decimal=decimal,
        semicolons=grid.delimiter == ";",
    )


def _drop_blank_rows(grid: CellGrid) -> list[int]:
    """Returns the lines of those that may have been meant as gaps."""
    doubtful = []
    filled = list(map(bool, map(str.strip, map("".join, grid.rows))))
    if any(filled) and not all(filled):
        # In a single column, or between delimiters, a blank row may have been meant as gaps.
        single = max(map(len, grid.rows)) == 1
        inner = range(filled.index(True), len(filled) - filled[::-1].index(True))
        for index in inner:
            filled[index] |= single and grid.rows[index] == [""] and grid.delimiter is not None
        doubtful = [grid.lines[i] for i in inner if not filled[i] and (single or grid.rows[i][1:])]
    if not all(filled):
        grid.keep(filled)
    return doubtful


def _drop_comments(grid: CellGrid, width: int) -> None:
    data = [len(row) == width > 1 or not is_comment(row) for row in grid.rows]
    if any(data) and not all(data):
        comments = [line for line, kept in zip(grid.lines, data, strict=True) if not kept]
        grid.warnings.append(f"skipped {counted(comments, 'comment')}")
        grid.keep(data)


def _check_widths(grid: CellGrid, width: int) -> None:
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"line {line} has {len(row)} cells where the table has {width}; quote cells that "
                "contain the delimiter, or give --delimiter or --decimal"
            )


def _has_row_names(grid: CellGrid) -> bool:
    sample = grid.rows[:SAMPLE_ROWS]
    names = {row[0] for row in sample}
    named = all(map(is_word, names)) or (all(map(str.isdigit, names)) and len(names) == len(sample))
    return named and any(row[-1] for row in sample)
