"""Table files in and out. The format of an input is told by its content."""

from __future__ import annotations

import gc
import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError, UsageError
from segtool.io.csv_output import open_csv
from segtool.io.reading import NPY_SIGNATURE, decoding, opened, peek, read_npy
from segtool.io.tables.frames import as_column
from segtool.io.tables.layout import as_table
from segtool.io.tables.table import Table
from segtool.io.tables.text import read_text

_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
_CELLS_AT_ONCE = 1 << 18


def read_table(
    path: Path | str,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
) -> Table:
    """Read a file, or standard input for "-". Whatever is None is worked out from the content."""
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise UsageError(f"--decimal {decimal!r} is no decimal mark; give '.' or ','")
    decimal = decimal and _DECIMAL_MARKS[decimal]
    with decoding(sys.stdin.buffer) if str(path) == "-" else opened(path) as source:
        file = source
        if peek(file, 2) == b"\x1f\x8b":
            import gzip

            file = io.BytesIO(gzip.decompress(file.read()))
        start = peek(file, 8)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("is an old or password-protected workbook; save it as .xlsx or CSV")
        if start.startswith(b"PK\3\4"):
            from segtool.io.tables.workbook import read_sheet

            grid, decimal = read_sheet(file, sheet, decimal)
            return as_table(grid, header, decimal)
        if start.startswith(b"PAR1\x15"):
            from segtool.io.tables.parquet import read_parquet

            return read_parquet(file)
        if start.startswith(NPY_SIGNATURE):
            return _from_npy(file)
        with _no_garbage_collection():
            return as_table(read_text(file.read(), encoding, delimiter, decimal), header, decimal)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some would take longer than reading them."""
    with ExitStack() as stack:
        if gc.isenabled():
            stack.callback(gc.enable)
            gc.disable()
        yield


def write_table(path: Path, table: Table, name: str, values: Sequence[object] | Array) -> list[str]:
    """Write the table's rows with `values` as a last column, and return any warnings.

    The new column always gets `name`, which scripts rely on. An old one gives way and is renamed.
    """
    if len(values) != len(table):
        raise ValueError(f"{len(values)} values cannot be added to {len(table)} rows")
    header, warnings = list(table.header), []
    taken = set(header)
    free = (new for n in count(1) if (new := f"{name}_{n}") not in taken)
    for index in [index for index, old in enumerate(header) if old == name]:
        header[index] = next(free)
        warnings.append(f"the input's own column {name!r} is {header[index]!r} in the output")

    step = max(1, _CELLS_AT_ONCE // len(header))
    with open_csv(path, [*header, name]) as writer:
        for rows in (slice(top, top + step) for top in range(0, len(table), step)):
            part = values[rows]
            items = part.tolist() if isinstance(part, np.ndarray) else part
            added = ["" if item is None else str(item) for item in items]
            writer.write_columns([*(table.cells(i, rows) for i in range(len(header))), added])
    return warnings


def _from_npy(file: BinaryIO) -> Table:
    array = read_npy(file)
    fields = array.dtype.names
    if fields and array.ndim == 1 and array.size and all(array[f].ndim == 1 for f in fields):
        return Table([as_column(array[field]) for field in fields], fields)
    if fields or array.ndim not in (1, 2) or not array.size:
        raise InputError(f"holds an array of shape {array.shape}; save rows × columns")
    return Table([as_column(column) for column in array.reshape(len(array), -1).T])
