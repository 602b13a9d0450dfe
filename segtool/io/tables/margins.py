"""Rows at a table's ends that are no data: units below the header, totals and notes at the foot."""

from __future__ import annotations

import re

import numpy as np

from segtool.io.tables.cells import evident_mark, is_gap, is_number, is_word, parse_column
from segtool.io.tables.grid import SAMPLE_ROWS, CellGrid, Row, counted, numeric_columns

_SUMMARY = re.compile(
    r"\W*((grand |sub)?totals?|totale|sum|summe|gesamt|mean|average|avg|mittelwert|median)\b", re.I
)
_PROSE = re.compile(r"\s*([(\[*†©]|[-=_]{3}|.*\w:(\s|$)|(\S+\s+){3}\S)")
_DASHES = ("-", "–", "—")
_MOST_UNIT_ROWS, _MOST_FOOTER_ROWS = 2, 30
_ROUNDING = 0.01


def drop_margins(grid: CellGrid, *, has_header: bool) -> None:
    middle = max(0, (len(grid.rows) - SAMPLE_ROWS) // 2)
    sample = grid.rows[middle : middle + SAMPLE_ROWS]
    numeric = numeric_columns(sample)
    if not numeric:
        return
    for _ in range(_MOST_UNIT_ROWS * has_header):
        if len(grid.rows) > 2 and _holds_units(grid.rows[0], grid.rows[1:SAMPLE_ROWS], numeric):
            grid.warnings.append(
                f"skipped line {grid.lines[0]} ({grid.shown(0)}) as a row of units"
            )
            del grid.rows[0], grid.lines[0]
    if (start := _footer_start(grid, numeric)) < len(grid.rows):
        grid.warnings.append(
            f"skipped {counted(grid.lines[start:], 'note')} below the table ({grid.shown(start)})"
        )
        del grid.rows[start:], grid.lines[start:]
    _drop_summaries(grid, numeric)


def _at(row: Row, columns: list[int]) -> Row:
    return [row[i].strip() if i < len(row) else "" for i in columns]


def _holds_units(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """A word that recurs further down is a gap by another name, and no unit."""
    cells = _at(row, numeric)
    if any(map(is_number, cells)):
        return False
    if not (marks := set(filter(is_word, cells))):
        textual = [i for i, cell in enumerate(below[0]) if i not in numeric and cell.strip()]
        marks = set(cells).intersection(_DASHES)
        if textual:
            return bool(marks) and all(map(is_gap, _at(row, textual)))
    return bool(marks) and not any(marks.intersection(_at(other, numeric)) for other in below)


def _footer_start(grid: CellGrid, numeric: list[int]) -> int:
    """Notes read as prose, or follow an empty line. A row with its numbers is never one."""
    start = end = len(grid.rows)
    for index in range(end - 1, max(0, end - 1 - _MOST_FOOTER_ROWS), -1):
        row, cells = grid.rows[index], _at(grid.rows[index], numeric)
        filled = [cell for cell in row if cell.strip()]
        if not filled:
            break
        short = len(filled) < sum(bool(cell.strip()) for cell in grid.rows[0])
        prose = is_word(filled[0]) and bool(_PROSE.match(filled[0]))
        numbers = sum(map(is_number, cells))
        if not is_word(filled[0]) or 2 * numbers > len(cells) - (not (prose and short)):
            break
        apart = grid.lines[index] > grid.lines[index - 1] + 1 and grid.lines[index] > 1
        misplaced = any(map(is_word, cells)) and (prose or (len(filled) == 1 and short))
        if (apart and (short or prose)) or misplaced or (prose and len(filled) == 1):
            start = index
        elif not short:
            break
    return start


def _drop_summaries(grid: CellGrid, numeric: list[int]) -> None:
    """A row that is called a total or a mean goes only if the arithmetic bears that out."""
    end = len(grid.rows)
    while end > 1 and _SUMMARY.match(_label(grid.rows[end - 1])):
        end -= 1
    labels = [_label(row) for row in grid.rows[end:]]
    if len(set(labels)) < len(labels) or any(
        _label(x) in labels for x in grid.rows[: min(end, SAMPLE_ROWS)]
    ):
        return  # a class may be called "average"
    for index in range(len(grid.rows) - 1, end - 1, -1):
        place = f"line {grid.lines[index]} ({grid.shown(index)})"
        if _sums_up(grid.rows[index], grid.rows[:end], numeric):
            grid.warnings.append(f"skipped {place}, which sums up the others")
            del grid.rows[index], grid.lines[index]
        else:
            grid.warnings.append(f"{place} was read as data; delete it if it sums up the others")


def _label(row: Row) -> str:
    return next((cell for cell in row if cell.strip()), "")


def _sums_up(row: Row, above: list[Row], numeric: list[int]) -> bool:
    matches = []
    for column in (i for i in numeric if i < len(row) and is_number(row[i])):
        cells = [*(other[column] for other in above if column < len(other)), row[column]]
        values = parse_column(cells, evident_mark(cells) or ".")[0]
        known = values[:-1][np.isfinite(values[:-1])]
        with np.errstate(all="ignore"):
            summaries = [known.sum(), known.mean(), np.median(known)] if len(known) else []
            matches.append(np.isclose(summaries, values[-1], _ROUNDING).any())
    return bool(2 * sum(matches) >= len(matches))
