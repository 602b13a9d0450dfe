"""A table's cells: finding a column, and reading it as numbers or as texts."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from segtool.arrays import Array, Floats
from segtool.errors import InputError
from segtool.io.csv_output import unguarded
from segtool.io.tables.cells import is_gap, is_number, parse_column
from segtool.io.tables.marks import DecimalMark, guess_marks, with_point
from segtool.io.tables.spellings import folded

Column = list[str] | Array
ColumnKey = str | int

_MARK_NAMES = {".": "point", ",": "comma"}
_SAMPLE_ROWS = 1000


class Columns:
    """Columns of equal length, as text or as arrays of numbers.

    A column is addressed by its name or by its number, counted from 1.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        header: Sequence[str] | None = None,
        *,
        lines: Sequence[int] | None = None,
        warnings: Iterable[str] = (),
        decimal: str | None = None,
        semicolons: bool = False,
    ) -> None:
        self.names = tuple(
            unguarded(name) or f"column{number}"
            for number, name in enumerate(header or [""] * len(columns), 1)
        )
        self.header = tuple(map(unguarded, header or self.names))
        """The names as the file has them, blanks included."""
        self.warnings = tuple(warnings)
        self.has_header = bool(header)
        self.is_bare = not header and lines is None
        """Whether it is a plain array, all of which is data."""
        self._columns = columns
        self._lines = lines
        self._decimal = decimal
        self._semicolons = semicolons

    def __len__(self) -> int:
        return len(self._columns[0])

    def texts_at(self, index: int) -> list[str]:
        cells = self.cells(index, slice(None))
        # "None" or "-" may well be the name of a class.
        texts = {
            cell: ""
            if is_gap(cell) and cell.strip() not in ("None", "none", "-")
            else unguarded(cell.strip())
            for cell in set(cells)
        }
        return [texts[cell] for cell in cells]

    def matches(self, name: str) -> list[int]:
        """The columns of that very name, or else of that name in another spelling."""
        return list(self._by_name.get(name) or self._by_folded_name.get(folded(name), []))

    def index(self, key: ColumnKey) -> int:
        """Where a column is, from 0. A name comes before a number, and case hardly matters."""
        text = str(key).strip()
        if key not in self._by_name and text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        found = self.matches(key) if isinstance(key, str) else []
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(index + 1) for index in found)
            raise InputError(f"has {len(found)} columns named {key!r}; give the number, {numbers}")
        nearest = difflib.get_close_matches(text, self.names, 1)
        advice = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {listed(self.names)}"
        raise InputError(f"has no column {key!r}; {advice}")

    def cells(self, index: int, rows: slice) -> list[str]:
        """Part of a column as text for a comma-separated file, so with decimal points."""
        column = self._columns[index][rows]
        if not isinstance(column, list):
            return list(map(str, column if column.dtype == np.float32 else column.tolist()))
        if self._marks[index].mark == ",":
            return [with_point(cell) for cell in column]
        return column

    def parsed(self, index: int, warnings: list[str], *, required: bool) -> Floats | None:
        """A column's numbers, or None if it is empty or mostly text."""
        column = self._columns[index]
        if not isinstance(column, list):
            return column.astype(np.float64)
        mark, doubtful = self._marks[index]
        values, words = parse_column(column, mark)
        count = np.count_nonzero(~np.isnan(values))
        mostly_words = count < len(words)
        # Numbers with the other decimal mark are a mistake to report, not text to leave out.
        is_text = mostly_words and not all(is_number(column[row]) for row in words[:_SAMPLE_ROWS])
        if not required and (is_text or not (count or words)):
            return None
        # A word such as "unknown" counts as missing, but "1O.5" or "12 kg" is a value to report.
        spoilt = (row for row in words if mostly_words or any(map(str.isdigit, column[row])))
        if (row := next(spoilt, None)) is not None:
            raise InputError(
                f"{self.cell(index, row)} is not a number with a decimal {_MARK_NAMES[mark]}; "
                "correct it, give --decimal, or leave the column out with --ignore"
            )
        if words:
            warnings.append(
                f"{self.cell(index, words[0])} is not a number, and counts as missing"
                + (f", like {len(words) - 1:,} more in that column" if words[1:] else "")
            )
        if doubtful is not None:
            warnings.append(
                f"{self.cell(index, doubtful)} was read as {values[doubtful]:.15g}; "
                f"if that is wrong, give --decimal {',' if mark == '.' else '.'}"
            )
        return values

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        return _positions(self.names)

    @cached_property
    def _by_folded_name(self) -> dict[str, list[int]]:
        return _positions(map(folded, self.names))

    @cached_property
    def _marks(self) -> list[DecimalMark]:
        if self._decimal:
            return [DecimalMark(self._decimal)] * len(self._columns)
        texts = [column if isinstance(column, list) else [] for column in self._columns]
        return guess_marks(texts, semicolons=self._semicolons)

    def place(self, row: int) -> str:
        return f"line {self._lines[row]}" if self._lines else f"row {row + 1}"

    def cell(self, index: int, row: int) -> str:
        text = str(self._columns[index][row])[:40]
        return f"{self.place(row)}, column {self.names[index]!r}: {text!r}"


def _positions(names: Iterable[str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        found.setdefault(name, []).append(index)
    return found


def listed(names: Iterable[str]) -> str:
    shown = list(map(repr, names))
    return ", ".join(shown[:12] + ["…"] * (len(shown) > 12))
