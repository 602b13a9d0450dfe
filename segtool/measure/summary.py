"""One row of measures for a whole label map: its count, its coverage and its regions' sizes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.measure.runs import Runs
from segtool.measure.scale import PixelScale, equivalent_diameters, size_name

_PERCENTILES = (10, 50, 90)
_STRIP_PIXELS = 1 << 20


class RegionSizes:
    """Accumulates the size of each label from 1 to `count`, from windows of the label map."""

    def __init__(self, count: int, axes: int, scale: PixelScale | None) -> None:
        self._axes, self._scale = axes, scale
        self._sizes = np.zeros(count + 1)
        # Centroids matter only where the size of a pixel varies.
        self._moments = np.zeros((count + 1, axes)) if scale and not scale.is_uniform else None

    def add(self, labels: Ints, offset: Sequence[int] = (0, 0)) -> None:
        step = max(1, _STRIP_PIXELS // labels[0].size)
        for top in range(0, len(labels), step):
            runs = Runs(labels[top : top + step])
            self._sizes[runs.labels] += runs.sizes
            if self._moments is not None:
                centroids = runs.centroids + np.array([offset[0] + top, offset[1]])
                self._moments[runs.labels] += centroids * runs.sizes[:, None]

    def row(self, measured: int | None, classes: Sequence[str] = ()) -> dict[str, Any]:
        """`measured` is the count of pixels that fractions refer to; by default those labelled.

        With a name for each label in `classes`, their fractions replace the percentiles of size.
        """
        sizes, scale, axes = self._sizes[1:], self._scale, self._axes
        whole = int(sizes.sum()) if measured is None else measured
        fractions = sizes / max(whole, 1)
        row = {"count": len(sizes), "covered_fraction": _rounded(fractions.sum())}
        row[f"measured_{size_name(axes)}"] = whole
        if scale and scale.is_uniform:
            real = whole * scale.sizes(np.zeros((1, axes)))[0]
            row[f"measured_{size_name(axes, scale.unit)}"] = _rounded(real)
        if classes:
            named = zip(classes, fractions, strict=True)
            return row | {f"fraction_{name}": _rounded(x) for name, x in named}
        row |= _percentiles(sizes[sizes > 0], axes, None)
        return row | (
            dict(_percentiles(self._real_sizes(scale), axes, scale.unit)) if scale else {}
        )

    def _real_sizes(self, scale: PixelScale) -> Floats:
        labels = np.flatnonzero(self._sizes[1:]) + 1
        sizes = self._sizes[labels]
        if self._moments is None or not len(labels):
            return np.asarray(sizes * scale.sizes(np.zeros((1, self._axes))))
        return np.asarray(sizes * scale.sizes(self._moments[labels] / sizes[:, None]))


def _percentiles(sizes: Floats, axes: int, unit: str | None) -> Iterator[tuple[str, Any]]:
    diameter = f"diameter_{unit}" if unit else "diameter"
    for name, x in ((size_name(axes, unit), sizes), (diameter, equivalent_diameters(sizes, axes))):
        ranks = np.array(_PERCENTILES) / 100 * (len(x) - 1)
        # As np.percentile does, which would import numpy.ma in every run.
        found = np.interp(ranks, np.arange(len(x)), np.sort(x)) if len(x) else [None] * len(ranks)
        for percentile, value in zip(_PERCENTILES, found, strict=True):
            yield f"{name}_p{percentile}", None if value is None else _rounded(value)


def _rounded(value: float) -> Any:
    return float(f"{value:.8g}")
