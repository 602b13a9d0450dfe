"""One sheet of an `.xlsx` workbook as rows of cells."""

from __future__ import annotations

import datetime
import warnings
import zipfile
from contextlib import closing
from typing import Any, BinaryIO

import openpyxl

from segtool.errors import InputError
from segtool.io.tables.grid import Grid


def read_sheet(file: BinaryIO, sheet: str | int | None, decimal: str) -> Grid:
    """The sheet of that name or number, or else the first visible one that holds anything."""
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
            chosen = (filled or book.worksheets)[0]
            if len(filled) > 1:
                notes.append(
                    f"has {len(filled)} sheets; {chosen.title!r} was used, "
                    "and --sheet chooses another"
                )
        rows = [[_text(value, decimal) for value in row] for row in chosen.values]
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) if any(row) else [] for row in rows]
    return Grid(rows, list(range(1, len(rows) + 1)), notes)


def _is_filled(sheet: Any) -> bool:
    return any(value is not None for row in sheet.values for value in row)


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
