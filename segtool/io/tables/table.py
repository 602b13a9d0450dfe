"""A table's cells, and the numbers or texts that a task asks of them."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from segtool.arrays import Array, Floats
from segtool.errors import InputError
from segtool.io.tables.cells import evident_mark, is_gap, is_number, parse_column, plain_number

Column = list[str] | Array
ColumnKey = str | int

_MARK_NAMES = {".": "point", ",": "comma"}
_SAMPLE_ROWS = 1000
# Fewer rows than this may count upwards by chance.
_FEWEST_COUNTED_ROWS = 10


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """N×d float64, with NaN for missing cells."""
    names: tuple[str, ...]
    warnings: tuple[str, ...]


class Table:
    """Columns of equal length, as text or, from `.npy`, as arrays of numbers.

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
            name or f"column{number}"
            for number, name in enumerate(header or [""] * len(columns), 1)
        )
        self.header = tuple(header or self.names)
        """The names as the file has them, blanks included."""
        self.warnings = tuple(warnings)
        self._has_header = bool(header)
        self._columns = columns
        self._lines = lines
        self._decimal = decimal
        self._semicolons = semicolons

    def __len__(self) -> int:
        return len(self._columns[0])

    def numbers(
        self, columns: Sequence[ColumnKey] | None = None, ignore: Sequence[ColumnKey] = ()
    ) -> Numbers:
        """The given columns, or else all that hold numbers, less those in `ignore`."""
        ignored = {self.index(key) for key in ignore}
        wanted = [self.index(key) for key in columns] if columns else range(len(self.names))
        warnings: list[str] = []
        used: dict[int, Floats] = {}
        left_out = []
        for index in (index for index in wanted if index not in ignored):
            values = self._parsed(index, warnings, required=bool(columns))
            if values is None:
                left_out.append(self.names[index])
            elif columns or not self._is_row_number(index, values, warnings):
                used[index] = values
        if not used:
            raise InputError(
                "has no column of numbers to use; check --ignore, --delimiter and --decimal"
            )
        if left_out:
            warnings.append(f"columns that do not hold numbers were not used: {_listed(left_out)}")
        matrix = np.column_stack(list(used.values()))
        matrix[np.isinf(matrix)] = np.nan
        if len(gaps := np.flatnonzero(np.isnan(matrix).any(axis=1))):
            warnings.append(
                f"{len(gaps):,} of {len(self):,} rows {'has' if len(gaps) == 1 else 'have'} "
                f"a missing or infinite value, first on {self._place(gaps[0])}"
            )
        return Numbers(matrix, tuple(self.names[index] for index in used), tuple(warnings))

    def texts(self, column: ColumnKey) -> list[str]:
        """A column's cells, trimmed, with "" for the missing ones."""
        cells = self.cells(self.index(column), slice(None))
        # "None" or "-" may well be the name of a class.
        missing = {
            cell
            for cell in set(cells)
            if is_gap(cell) and cell.strip() not in ("None", "none", "-")
        }
        return ["" if cell in missing else cell.strip() for cell in cells]

    def matrix(self) -> Floats:
        """The N×N numbers, less a column of row names. Any doubts are added to `warnings`."""
        rows, columns = len(self), len(self.names)
        if columns - rows not in (0, 1):
            raise InputError(
                f"has {rows:,} rows and {columns:,} columns, so it is not a square matrix; "
                "give one row and one column for each item, or check --header"
            )
        warnings: list[str] = []
        matrix = np.empty((rows, rows))
        for position, index in enumerate(range(columns - rows, columns)):
            matrix[:, position] = self._parsed(index, warnings, required=True)
            if len(gaps := np.flatnonzero(~np.isfinite(matrix[:, position]))):
                raise InputError(
                    f"{self._cell(index, gaps[0])} is not a finite number; fill in the whole matrix"
                )
        if columns > rows and self.header[0] and self._parsed(0, [], required=False) is not None:
            if not self._has_header or not _could_be_ids(self.cells(0, slice(None))):
                raise InputError(
                    f"has {rows:,} rows and {columns:,} columns of numbers, so it is not a square "
                    "matrix; give one row and one column for each item, or check --header"
                )
            warnings.insert(0, f"column {self.names[0]!r} was taken for the names of the rows")
        self.warnings += tuple(note for note in warnings[:2] if note not in self.warnings)
        return matrix

    def index(self, key: ColumnKey) -> int:
        """Where a column is, from 0. A name comes before a number, and case hardly matters."""
        text = str(key).strip()
        found = [i for i, name in enumerate(self.names) if name == key]
        if not found and text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        if isinstance(key, str):
            found = found or [
                i for i, name in enumerate(self.names) if _folded(name) == _folded(text)
            ]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(index + 1) for index in found)
            raise InputError(f"has {len(found)} columns named {key!r}; give the number, {numbers}")
        nearest = difflib.get_close_matches(text, self.names, 1)
        advice = (
            f"did you mean {nearest[0]!r}?" if nearest else f"choose from {_listed(self.names)}"
        )
        raise InputError(f"has no column {key!r}; {advice}")

    def cells(self, index: int, rows: slice) -> list[str]:
        """Part of a column as text for a comma-separated file, so with decimal points."""
        column = self._columns[index][rows]
        if not isinstance(column, list):
            return list(map(str, column if column.dtype == np.float32 else column.tolist()))
        if self._marks[index][0] == ",":
            return [_with_point(cell) for cell in column]
        return column

    def _parsed(self, index: int, warnings: list[str], *, required: bool) -> Floats | None:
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
        # "unknown" is a gap by another name, but "1O.5" or "12 kg" is a value that would be lost.
        spoilt = (row for row in words if mostly_words or any(map(str.isdigit, column[row])))
        if (row := next(spoilt, None)) is not None:
            raise InputError(
                f"{self._cell(index, row)} is not a number with a decimal {_MARK_NAMES[mark]}; "
                "correct it, give --decimal, or leave the column out with --ignore"
            )
        if words:
            warnings.append(
                f"{self._cell(index, words[0])} is not a number, and counts as missing"
                + (f", like {len(words) - 1:,} more in that column" if words[1:] else "")
            )
        if doubtful is not None:
            warnings.append(
                f"{self._cell(index, doubtful)} was read as {values[doubtful]:.15g}; "
                f"if that is wrong, give --decimal {',' if mark == '.' else '.'}"
            )
        return values

    @cached_property
    def _marks(self) -> list[tuple[str, int | None]]:
        """Each column's decimal mark, and a row whose value would change if that guess is wrong."""
        texts = [column if isinstance(column, list) else [] for column in self._columns]
        if self._decimal:
            return [(self._decimal, None)] * len(texts)
        if not self._semicolons and not any("," in "".join(column) for column in texts):
            return [(".", None)] * len(texts)
        evident = [evident_mark(column[:_SAMPLE_ROWS]) for column in texts]
        shared = max(".,", key=evident.count) if any(evident) else None
        return [
            (mark, None) if mark else self._likely_mark(column, shared)
            for column, mark in zip(texts, evident, strict=True)
        ]

    def _likely_mark(self, column: list[str], shared: str | None) -> tuple[str, int | None]:
        """For a column whose first cells prove nothing. `shared` is the other columns' mark."""
        if mark := evident_mark(column):
            return mark, None
        row = next((row for row, cell in enumerate(column) if _reads_two_ways(cell)), None)
        if row is None:
            return ".", None
        seen = "," if "," in column[row] else "."
        expected = shared or (None if self._semicolons else ".")
        return expected or seen, None if expected == seen else row

    def _is_row_number(self, index: int, values: Floats, warnings: list[str]) -> bool:
        """Whether this is the nameless index that pandas and R add. A named one only warns."""
        if values[0] not in (0, 1) or not (np.diff(values) == 1).all():
            return False
        if index == 0 and not self.header[0]:
            warnings.append("the first column only numbers the rows, and was not used")
            return True
        if len(values) >= _FEWEST_COUNTED_ROWS:
            name = self.names[index]
            warnings.append(
                f"column {name!r} counts the rows; if it is an id, give --ignore {name}"
            )
        return False

    def _place(self, row: int) -> str:
        return f"line {self._lines[row]}" if self._lines else f"row {row + 1}"

    def _cell(self, index: int, row: int) -> str:
        text = str(self._columns[index][row])[:40]
        return f"{self._place(row)}, column {self.names[index]!r}: {text!r}"


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _reads_two_ways(cell: str) -> bool:
    return ("," in cell or "." in cell) and all(plain_number(cell, mark) for mark in ".,")


def _with_point(cell: str) -> str:
    if cell.lstrip("-").replace(",", "", 1).isdigit():
        return cell.replace(",", ".")
    return plain_number(cell, ",") or cell


def _could_be_ids(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.strip().isdigit() for cell in cells)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(chain(map(repr, names[:12]), ["…"] * (len(names) > 12)))
