"""Finds the table in a grid of cells: past titles, comments and blank rows, under its header."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress, pairwise, zip_longest

from segtool.errors import InputError
from segtool.io.tables.cells import is_gap, is_number, is_word
from segtool.io.tables.table import Table

SAMPLE_ROWS = 100
_SAMPLE_COLUMNS = 50
_TOTAL = re.compile(r"\s*((grand )?totals?|sum|summe|mean|average)\W*", re.IGNORECASE)

Row = list[str]


@dataclass
class Grid:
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


def as_table(grid: Grid, header: bool | None, decimal: str | None) -> Table:
    _drop_blank_rows(grid)
    names = _take_header(grid, header) if grid.rows else []
    if not grid.rows:
        raise InputError("has no rows of data; check how it was made")
    usual_width = Counter(map(len, grid.rows)).most_common(1)[0][0]
    _drop_comments(grid, usual_width)
    if names and len(names) == usual_width - 1 and _has_row_names(grid):
        names.insert(0, "")  # R leaves out the cell above them
    width = max(len(names), usual_width)
    _check_widths(grid, width)
    if _TOTAL.fullmatch(grid.rows[-1][0]):
        grid.warnings.append(
            f"line {grid.lines[-1]} starts with {grid.rows[-1][0]!r} but was read as data; "
            "delete it if it sums up the others"
        )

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


def _drop_blank_rows(grid: Grid) -> None:
    filled = [bool("".join(row).strip()) for row in grid.rows]
    if any(filled) and not all(filled):
        # In a single column, or between delimiters, a blank row may have been meant as gaps.
        single = max(map(len, grid.rows)) == 1
        inner = range(filled.index(True), len(filled) - filled[::-1].index(True))
        for index in inner:
            filled[index] |= single and grid.rows[index] == [""] and grid.delimiter is not None
        doubtful = [grid.lines[i] for i in inner if not filled[i] and (single or grid.rows[i][1:])]
        if doubtful:
            grid.warnings.append(f"skipped {_counted(doubtful, 'blank row')}")
    grid.keep(filled)


def _drop_comments(grid: Grid, width: int) -> None:
    data = [len(row) == width > 1 or not _is_comment(row) for row in grid.rows]
    if any(data) and not all(data):
        comments = [line for line, kept in zip(grid.lines, data, strict=True) if not kept]
        grid.warnings.append(f"skipped {_counted(comments, 'comment')}")
        grid.keep(data)


def _check_widths(grid: Grid, width: int) -> None:
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"line {line} has {len(row)} cells where the table has {width}; quote cells that "
                "contain the delimiter, or give --delimiter or --decimal"
            )


def _take_header(grid: Grid, header: bool | None) -> Row:
    """Remove all that lies above the data, and return the names of the columns, if any."""
    sample = [row[:_SAMPLE_COLUMNS] for row in grid.rows[:SAMPLE_ROWS]]
    body = sample[len(sample) // 2 :]
    columns = list(zip_longest(*body, fillvalue=""))
    used = [i for i, column in enumerate(columns) if any(column)]
    numeric = [
        i for i in used if sum(map(is_number, columns[i])) >= max(1, sum(map(is_word, columns[i])))
    ]

    def measured(row: Row) -> Row:
        return [row[i] for i in numeric if i < len(row)]

    def is_wide(row: Row) -> bool:
        return 2 * _filled(row) > len(used) or any(row[max(used, default=0) :])

    def is_data(row: Row) -> bool:
        cells = measured(row)
        return is_wide(row) and any(map(is_number, cells)) and not any(map(is_word, cells))

    first_data = next((i for i, row in enumerate(sample) if is_data(row)), len(sample))
    above = [_uncommented(row, grid) for row in sample[:first_data]]
    wordy = [i for i, row in enumerate(above) if any(map(is_word, measured(row) or row))]
    # A comment names the columns only if it has a name for each, as NumPy writes it.
    wide = [
        i
        for i in wordy
        if is_wide(above[i]) and (not _is_comment(sample[i]) or _filled(above[i]) == len(used))
    ]

    if not numeric:
        start, found = next((i for i in wide if not _is_comment(sample[i])), 0), True
    elif wide:
        # The best row is free of numbers and full of names. Of equals that follow one another,
        # the first: under a header there may be units, or a row with a stray word.
        rank = {
            i: (
                not any(map(is_number, measured(above[i]))),
                not _is_comment(sample[i]),
                min(_filled(above[i]), len(used)),
            )
            for i in wide
        }
        start, found = max(reversed(wide), key=rank.__getitem__), True
        while rank.get(start - 1) == rank[start] and grid.lines[start - 1] + 1 == grid.lines[start]:
            start -= 1
    else:
        titles = [i for i, row in enumerate(sample[:first_data]) if i in wordy or _is_comment(row)]
        start = min(max(titles, default=-1) + 1, len(sample) - 1)
        found = _numbers_the_columns(sample[start], sample[start + 1 :], numeric)

    if header is None:
        _report_doubt(grid, start, measured(_uncommented(sample[start], grid)), found)
    if start:
        grid.warnings.append(
            f"skipped {_counted(grid.lines[:start], 'line')} above the table "
            f"({_shown(grid, 0)}); if that is its header, check --delimiter and --decimal"
        )
    has_header = found if header is None else header
    names = [name.strip() for name in _uncommented(grid.rows[start], grid)] if has_header else []
    del grid.rows[: start + has_header], grid.lines[: start + has_header]
    return names


def _numbers_the_columns(first: Row, rest: list[Row], numeric: list[int]) -> bool:
    """Whether a row of numbers is a header: 0, 1, 2 as pandas writes it, or a matrix's ids."""
    if not first[0] and len(first) > 2 and first[1:] == [r[0] for r in rest[: len(first) - 1]]:
        return True
    counted = [i for i in numeric if i < len(first) and first[i]]
    if not rest or not counted or not all(re.fullmatch(r"\d{1,4}", first[i]) for i in counted):
        return False
    values = [int(first[i]) for i in counted]
    below = (row[i] for row in rest for i in counted if i < len(row) and not is_gap(row[i]))
    return (
        (len(values) > 2 or values == [0, 1])
        and all(b == a + 1 for a, b in pairwise(values))
        and not any(cell.lstrip("-").isdigit() for cell in below)
    )


def _report_doubt(grid: Grid, index: int, cells: Row, is_header: bool) -> None:
    row = f"line {grid.lines[index]} ({_shown(grid, index)})"
    if is_header and any(map(is_number, cells)):
        grid.warnings.append(f"{row} was read as the header; if it is data, give --header no")
    elif not is_header and all(cell.strip().isdigit() for cell in cells if cell):
        grid.warnings.append(f"{row} was read as data; if it is the header, give --header yes")


def _has_row_names(grid: Grid) -> bool:
    sample = grid.rows[:SAMPLE_ROWS]
    named = all(is_word(row[0]) or row[0] == str(n) for n, row in enumerate(sample, 1))
    return named and any(row[-1] for row in sample)


def _is_comment(row: Row) -> bool:
    return row[0].startswith("#") and not is_gap(row[0])


def _uncommented(row: Row, grid: Grid) -> Row:
    """`# x y` or `# x,y` without its mark. In `#,x,y` the mark is a name."""
    if not _is_comment(row):
        return row
    first = row[0].lstrip("# ")
    return [first, *row[1:]] if first else row[1:] if grid.delimiter == " " else row


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _shown(grid: Grid, index: int) -> str:
    return repr((grid.delimiter or ",").join(grid.rows[index])[:40])


def _counted(lines: list[int], noun: str) -> str:
    if len(lines) == 1:
        return f"line {lines[0]}" if noun == "line" else f"a {noun} on line {lines[0]}"
    return f"{len(lines):,} {noun}s from line {lines[0]} on"
