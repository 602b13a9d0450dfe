"""Detecting a column or an outlying cell that dominates the distances between rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from segtool.arrays import Floats
from segtool.features.samples import Samples
from segtool.io.tables.roles import sentinel_rows

SWAMPING = 5
"""A column swamps another if its standard deviation is this many times as large."""
_FEWEST_ROWS = 10
# A cell is an outlier if it lies this many spans of its column's central 90% outside them.
_OUTLIER_SPANS = 10
_CENTRAL = (0.05, 0.95)


def spread_ratios(samples: Samples) -> Floats:
    """Divide the largest standard deviation by each column's. 0 if constant or without units."""
    if samples.units is None:
        return np.zeros(samples.distances.items.shape[1])
    points = samples.distances.items
    spreads = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 0)
    return np.asarray(spreads.max() / np.where(spreads > 0, spreads, np.inf))


def dominance_warnings(samples: Samples, names: Sequence[str], *, screened: bool) -> Iterator[str]:
    """Warn of a dominant cell or column, which misleads methods that scale by the variance.

    If the table was `screened`, its reader has already reported codes such as −999.
    """
    if samples.units is None or samples.values is None or len(samples) < _FEWEST_ROWS:
        return
    values = samples.values
    low, high = np.quantile(values, _CENTRAL, axis=0)
    spans = np.maximum(low - values, values - high) / np.where(high > low, high - low, np.inf)
    sample, column = np.unravel_index(spans.argmax(), spans.shape)
    ratios = spread_ratios(samples)
    others = np.sort(ratios[ratios > 0])[1:]
    if spans[sample, column] > _OUTLIER_SPANS and ratios[column] < SWAMPING:
        if screened and len(sentinel_rows(values[:, column])):
            return
        yield (
            f"row {samples.rows[sample] + 1} has {values[sample, column]:g} in {names[column]!r}, "
            "so far from the other rows that it distorts the clusters; if it stands for a missing "
            "value, empty the cell"
        )
    elif len(others) and others[0] > SWAMPING**2:
        yield (
            f"{names[int((ratios == 1).argmax())]!r} varies {others[0]:,.0f} times as much as any "
            "other column, so it alone decides the clusters; --standardize weighs all alike"
        )
