"""Data frames as tables, so that the rules for a file's columns serve them too."""

from __future__ import annotations

from typing import Any

import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.tables.columns import Column
from segtool.io.tables.table import Table


def is_frame(data: object) -> bool:
    return hasattr(data, "columns") and hasattr(data, "shape")


def from_frame(frame: Any) -> Table:
    """The columns of a pandas or Polars frame, under their names. Its index is no column."""
    if 0 in frame.shape:
        raise InputError(f"the data has shape {tuple(frame.shape)}; give rows × columns")
    names = [str(name) for name in frame.columns]
    series = [x for _, x in frame.items()] if hasattr(frame, "items") else frame.get_columns()
    return Table([_of_series(each) for each in series], names, decimal=".")


def as_column(values: Array) -> Column:
    """Numbers as they are, and all else as text."""
    if values.dtype.kind == "c":
        raise InputError("holds complex numbers; save their parts as separate columns")
    return values if values.dtype.kind in "buif" else list(values.astype(str).tolist())


def _of_series(series: Any) -> Column:
    values = np.asarray(series)
    if values.dtype.kind != "O":
        return as_column(values)
    missing = series.isna() if hasattr(series, "isna") else series.is_null()
    return ["" if gap else str(x) for x, gap in zip(values.tolist(), missing, strict=True)]
