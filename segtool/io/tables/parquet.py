"""Parquet files, through Arrow."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, BinaryIO

from segtool.errors import InputError, import_extra
from segtool.io.tables.columns import Column
from segtool.io.tables.table import Table


def read_parquet(file: BinaryIO) -> Table:
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    found = parquet.ParquetFile(file).read(use_threads=False)
    if not found.num_rows or not found.num_columns:
        raise InputError("has no rows of data; check how it was made")
    return Table([_column(each) for each in found.columns], found.column_names, decimal=".")


def _column(values: Any) -> Column:
    """Numbers with gaps go as text, so that whole ones stay whole and a gap stays empty."""
    from pyarrow import ArrowException, types

    kinds = (types.is_integer, types.is_floating, types.is_boolean)
    if any(is_kind(values.type) for is_kind in kinds) and not values.null_count:
        column: Column = values.to_numpy()
        return column
    if types.is_boolean(values.type):
        values = values.cast("int8")
    with suppress(ArrowException):  # lists and structures have no cast
        values = values.cast("string")
    return ["" if value is None else str(value) for value in values.to_pylist()]
