"""One sheet of an `.xlsx` workbook as rows of cells."""

from __future__ import annotations

import datetime
import warnings
import zipfile
from contextlib import closing
from itertools import islice
from typing import Any, BinaryIO

import openpyxl

from segtool.errors import InputError
from segtool.io.tables.cells import evident_mark, is_number
from segtool.io.tables.grid import SAMPLE_ROWS, CellGrid
from segtool.io.tables.marks import reads_two_ways

_TABLE_ROWS = 8


def read_sheet(
    file: BinaryIO, sheet: str | int | None, decimal: str | None
) -> tuple[CellGrid, str]:
    """The sheet of that name or number, or else the first table; and its decimal mark."""
    with zipfile.ZipFile(file) as archive:
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise InputError("is an archive but no .xlsx workbook; save it as .xlsx or CSV")
    # openpyxl warns of styles and extensions that it would lose on saving.
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
        for each in book.worksheets:
            each.reset_dimensions()  # some writers declare the wrong size
        notes = []
        if sheet is not None:
            chosen = _named(book.worksheets, str(sheet))
        else:
            filled = [s for s in book.worksheets if s.sheet_state == "visible" and _is_filled(s)]
            rows_of_numbers = [_rows_of_numbers(each) for each in filled] if filled[1:] else [0]
            chosen = (filled or book.worksheets)[rows_of_numbers.index(max(rows_of_numbers))]
            if len(filled) > 1:
                notes.append(
                    f"has {len(filled)} sheets; {chosen.title!r} was used, "
                    "and --sheet chooses another"
                )
        values = list(chosen.values)
    # Only numbers that were typed as text have a mark. The others are spelt to match.
    texts = [value for row in values for value in row if isinstance(value, str)]
    if not (decimal := decimal or evident_mark(texts)):
        decimal = "."
        if cell := next((x for x in texts if "," in x and reads_two_ways(x)), None):
            notes.append(f"the comma in {cell!r} was read as thousands; if not, give --decimal ,")
    rows = [[_text(value, decimal) for value in row] for row in values]
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) if any(row) else [] for row in rows]
    return CellGrid(rows, list(range(1, len(rows) + 1)), notes), decimal


def _is_filled(sheet: Any) -> bool:
    return any(value is not None for row in sheet.values for value in row)


def _rows_of_numbers(sheet: Any) -> int:
    """Up to as many as tell a table from a cover sheet."""
    rows = islice(sheet.values, SAMPLE_ROWS)
    return min(_TABLE_ROWS, sum(any(is_number(_text(x, ".")) for x in row) for row in rows))


def _named(sheets: list[Any], wanted: str) -> Any:
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known = by_number | {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in known:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"has no sheet {wanted!r}; give --sheet one of {titles}")
    return known[wanted.casefold()]


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
