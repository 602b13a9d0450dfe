"""A table, and the numbers or texts that a task asks of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError
from segtool.io.tables.columns import ColumnKey, Columns
from segtool.io.tables.selection import Levels, Numbers, select


class Table(Columns):
    def numbers(
        self,
        columns: Sequence[ColumnKey] | None = None,
        ignore: Sequence[ColumnKey] = (),
        levels: Sequence[Levels] | None = None,
    ) -> Numbers:
        """The given columns, or else all that hold measurements, less those in `ignore`.

        `levels` fixes the words of each given column, as another table had them.
        """
        return select(self, columns, ignore, levels)

    def texts(self, column: ColumnKey) -> list[str]:
        """A column's cells, trimmed, with "" for the missing ones."""
        return self.texts_at(self.index(column))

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
            matrix[:, position] = self.parsed(index, warnings, required=True)
            if len(gaps := np.flatnonzero(~np.isfinite(matrix[:, position]))):
                raise InputError(
                    f"{self.cell(index, gaps[0])} is not a finite number; fill in the whole matrix"
                )
        if columns > rows and self.header[0] and self.parsed(0, [], required=False) is not None:
            if not self.has_header or not _could_be_ids(self.cells(0, slice(None))):
                raise InputError(
                    f"has {rows:,} rows and {columns:,} columns of numbers, so it is not a square "
                    "matrix; give one row and one column for each item, or check --header"
                )
            warnings.insert(0, f"column {self.names[0]!r} was taken for the names of the rows")
        self.warnings += tuple(note for note in warnings[:2] if note not in self.warnings)
        return matrix


def _could_be_ids(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.strip().isdigit() for cell in cells)
