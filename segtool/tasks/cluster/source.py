"""Reading the input of `cluster`: a file, table, data frame, sparse matrix or array."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError, UsageError
from segtool.features.samples import as_numbers
from segtool.io.tables import Table, from_frame, is_frame, read_table
from segtool.limits import check_memory
from segtool.parameters.cluster import ClusterParameters, check_columns


@dataclass(frozen=True)
class ClusterInput:
    data: Any
    """Rows of numbers, a square matrix, or objects for a metric that is a function."""
    names: tuple[str, ...] = ()
    """The names of the columns, if `data` has the caller's own rows of numbers."""
    table: Table | None = None
    weights: Floats | None = None
    warnings: tuple[str, ...] = ()
    noun: str = "row"
    """What messages call a row."""

    def numbers(self) -> Floats:
        return as_numbers(self.data).reshape(len(self.data), -1)

    def as_table(self) -> Table:
        if self.table is not None:
            return self.table
        if isinstance(self.data, np.ndarray):
            return Table(list(self.numbers().T))
        return Table([[str(item) for item in self.data]], ["item"])


def read_source(
    data: Any,
    parameters: ClusterParameters,
    columns: Sequence[str | int] | str | None = None,
    ignore: Sequence[str | int] | str | None = None,
    sample_weight: Any = None,
) -> ClusterInput:
    """Read the data and select its columns. `sample_weight` is a column, or a weight a row."""
    columns, ignore = ([x] if isinstance(x, str | int) else _listed(x) for x in (columns, ignore))
    weighing = [sample_weight] if isinstance(sample_weight, str | int) else []
    check_columns(parameters, columns=columns, ignore=ignore, sample_weight=weighing)
    if hasattr(data, "toarray"):
        what = f"a dense copy of {data.shape[0]:,} × {data.shape[-1]:,} values"
        check_memory(5 * data.shape[0] * data.shape[-1], what, "reduce it with a truncated SVD")
        data = data.toarray()
    if isinstance(data, str | os.PathLike):
        data = read_table(Path(data))
    elif is_frame(data):
        data = from_frame(data)
    elif not isinstance(data, Table):
        source = _from_array(data, parameters)
        if not (columns or ignore or weighing):
            return ClusterInput(
                source.data, source.names, weights=_weights(sample_weight, len(source.data))
            )
        data = source.as_table()
    if parameters.input != "vectors":
        matrix = data.matrix()
        return ClusterInput(matrix, (), data, _weights(sample_weight, len(matrix)), data.warnings)
    numbers = data.numbers(columns, [*ignore, *weighing])
    if parameters.metric == "haversine" and _longitude_first(numbers.names):
        numbers = replace(numbers, values=numbers.values[:, ::-1], names=numbers.names[::-1])
    if weighing:
        sample_weight = data.numbers(weighing, levels=[()]).values
    weights = _weights(sample_weight, len(data))
    return ClusterInput(
        numbers.values, numbers.names, data, weights, data.warnings + numbers.warnings
    )


def _longitude_first(names: tuple[str, ...]) -> bool:
    first, last = names[0].lower(), names[-1].lower()
    return (
        len(names) == 2
        and ("lon" in first or "lng" in first or "lat" in last or (first, last) == ("x", "y"))
        and "lon" not in last
    )


def _listed(keys: Sequence[str | int] | None) -> list[str | int]:
    return [] if keys is None else list(keys)


def _from_array(data: Any, parameters: ClusterParameters) -> ClusterInput:
    try:
        values = as_numbers(data)
    except InputError:
        if not callable(parameters.metric) or not len(data):
            raise
        return ClusterInput(list(data))
    if parameters.input != "vectors":
        return ClusterInput(np.atleast_1d(values))
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"has the shape {values.shape}; pass one or more rows of numbers")
    values = values.reshape(len(values), -1)
    return ClusterInput(values, tuple(f"column{n + 1}" for n in range(values.shape[1])))


def _weights(given: Any, rows: int) -> Floats | None:
    if given is None:
        return None
    try:
        weights = np.array(given, np.float64)
    except (TypeError, ValueError):
        raise UsageError("sample_weight must be a column, or a number for each row") from None
    if weights.shape not in ((rows,), (rows, 1)):
        raise InputError(
            f"has {rows:,} rows, but the sample weights have the shape {weights.shape}; "
            "give one number for each row"
        )
    weights = weights.ravel()
    for row in np.flatnonzero(~np.isfinite(weights) | (weights < 0))[:1]:
        raise InputError(f"row {row + 1} has the weight {weights[row]:g}; give 0 or more")
    if not weights.any():
        raise InputError("has only weights of zero; give some rows more")
    # Whole numbers are counts. Others are relative, and leave the number of samples as it is.
    return weights if (weights % 1 == 0).all() else weights / weights[weights > 0].mean()
