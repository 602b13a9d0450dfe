"""The shape measures of scikit-image's `regionprops`, under its names, for all regions at once."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np

from segtool.arrays import Floats
from segtool.measure.hulls import convex_areas
from segtool.measure.perimeters import perimeters
from segtool.measure.runs import Runs
from segtool.measure.scale import equivalent_diameters

Columns = dict[str, Floats]


def shape_measures(runs: Runs, jacobians: Floats | None) -> tuple[Columns, Columns]:
    """Measure each label but 0 in pixels, and its axes and perimeter in real units too.

    `jacobians` are those of `Scale`, one for each region. Without them the second part is empty.
    """
    rows, axes = runs.labels != 0, len(runs.shape)
    sizes, covariances = runs.sizes[rows], _covariances(runs)[rows]
    columns = {"equivalent_diameter_area": equivalent_diameters(sizes, axes), **_axes(covariances)}
    columns["extent"] = sizes / runs.sides[rows].prod(axis=1)
    real = {} if jacobians is None else _axes(jacobians @ covariances @ jacobians.mT)
    if axes == 2:
        numbers = (rows.cumsum() * rows).astype(np.int32)
        metrics = None if jacobians is None else jacobians.mT @ jacobians
        columns["perimeter"], stretched = perimeters(
            runs.spread(numbers).reshape(runs.shape), len(sizes), metrics
        )
        real |= {"perimeter": stretched} if real else {}
        columns |= _ellipses(covariances) | {"solidity": sizes / convex_areas(runs)[rows]}
    return columns, real


def _covariances(runs: Runs) -> Floats:
    """The covariance matrix of each label's pixel indices.

    The sums are whole numbers, taken from the box's corner, so that symmetries come out exact.
    """
    axes, lengths = len(runs.shape), runs.lengths.astype(np.float64)
    # Twice the index of each run's middle.
    doubled = [
        first + last - 2 * corner[runs.rows]
        for first, last, corner in zip(runs.firsts, runs.lasts, runs.corners.T, strict=True)
    ]
    sums = [runs.sum(lengths * x) for x in doubled]
    found = np.empty((len(runs.labels), axes, axes))
    for i, j in combinations_with_replacement(range(axes), 2):
        products = lengths * doubled[i] * doubled[j]
        if i == j == axes - 1:  # the spread within a run
            products += (lengths - 1) * lengths * (lengths + 1) / 3
        found[:, i, j] = found[:, j, i] = runs.sizes * runs.sum(products) - sums[i] * sums[j]
    return np.asarray(found / (2 * runs.sizes[:, None, None]) ** 2)


def _axes(covariances: Floats) -> Columns:
    """The longest and shortest axes of the ellipse or ellipsoid with the same covariance."""
    variances = np.linalg.eigvalsh(covariances)
    variances[variances < 1e-15 * variances[:, -1:]] = 0  # rounding errors, on a line or a plane
    lengths = 2 * np.sqrt((covariances.shape[1] + 2) * variances)
    return {"axis_major_length": lengths[:, -1], "axis_minor_length": lengths[:, 0]}


def _ellipses(covariances: Floats) -> Columns:
    down, across, mixed = covariances[:, 0, 0], covariances[:, 1, 1], covariances[:, 0, 1]
    gap = np.hypot(down - across, 2 * mixed)  # between the two eigenvalues
    diagonal = np.where(mixed > 0, np.pi / 4, -np.pi / 4)
    return {
        "eccentricity": np.sqrt(2 * gap / (down + across + gap).clip(1e-300)).clip(max=1),
        "orientation": np.where(down == across, diagonal, np.arctan2(2 * mixed, down - across) / 2),
    }
