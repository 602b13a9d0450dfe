"""Region properties of each segment, for label maps with any number of axes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.io.georeference import Georeference
from segtool.io.picture import SourceValues
from segtool.io.pixels import Pixels

RegionTable = dict[str, Array]

_AXES, _STARTS, _SIDES = "xyz", ("left", "top", "front"), ("width", "height", "depth")
_SHAPE_MEASURES = ("equivalent_diameter_area", "axis_major_length", "axis_minor_length", "extent")
_FLAT_SHAPE_MEASURES = ("perimeter", "eccentricity", "orientation", "solidity")
_STATISTICS = ("mean", "std", "min", "max")


def region_table(
    labels: Ints,
    pixels: Pixels,
    geo: Georeference | None = None,
    offset: Sequence[int] | None = None,
    *,
    parts: bool = False,
) -> RegionTable:
    """Measure each label but 0, in rising order.

    For a crop, `offset` is the index of its first pixel in the whole image. The centre of the
    image's first pixel is at 0, in pixels and in a micrograph's units alike. `parts` of segments,
    which are to be pooled, get each band's count of pixels in place of the measures of shape.
    """
    runs = _Runs(labels)
    rows, sizes = runs.labels != 0, runs.sizes.astype(np.int64)
    centroids, starts, ends = (x[rows] + np.asarray(offset or 0) for x in runs.places())
    columns: RegionTable = {
        "label": runs.labels[rows],
        "area" if labels.ndim < 3 else "volume": sizes[rows],
    }
    columns |= {f"centroid_{axis}": x for axis, x in zip(_AXES, centroids.T[::-1], strict=False)}
    columns |= dict(zip(_STARTS, starts.T[::-1], strict=False))
    columns |= dict(zip(_SIDES, (ends - starts).T[::-1], strict=False))
    columns |= {name: x[rows] for name, x in _intensities(runs, pixels, parts)}
    columns |= {} if parts else _shape_measures(runs.numbered(), int(rows.sum()))
    return columns | _in_real_units(sizes[rows], centroids, pixels, geo)


class _Runs:
    """A run-length encoding of labels along the last axis, for fast reductions by label."""

    def __init__(self, labels: Ints) -> None:
        begins = np.ones(labels.shape, bool)
        np.not_equal(labels[..., 1:], labels[..., :-1], out=begins[..., 1:])
        self.shape, self.starts = labels.shape, np.flatnonzero(begins)
        self.lengths = np.diff(self.starts, append=labels.size)
        self.labels, self.rows = np.unique(labels.ravel()[self.starts], return_inverse=True)
        self.sizes = np.bincount(self.rows, self.lengths)

    def numbered(self) -> Ints:
        """Relabel sequentially, keeping 0."""
        return self.spread(
            np.arange(len(self.labels), dtype=np.int32) + (self.labels[0] != 0)
        ).reshape(self.shape)

    def spread(self, values: Array) -> Array:
        """Broadcast each label's value to its pixels."""
        return np.repeat(values[self.rows], self.lengths)

    def total(self, values: Array) -> Array:
        return np.bincount(self.rows, np.add.reduceat(values, self.starts, dtype=np.float64))

    def extreme(self, choose: np.ufunc, of_runs: Array) -> Array:
        result = np.empty((len(self.labels), *of_runs.shape[1:]), of_runs.dtype)
        result[self.rows] = of_runs
        choose.at(result, self.rows, of_runs)
        return result

    def places(self) -> tuple[Floats, Ints, Ints]:
        """Compute each label's centroid and half-open bounding box."""
        first = np.column_stack(np.unravel_index(self.starts, self.shape))
        last = first.copy()
        last[:, -1] += self.lengths - 1
        sums = [np.bincount(self.rows, self.lengths * x) for x in (first + last).T / 2]
        centroids = np.column_stack(sums) / self.sizes[:, None]
        return centroids, self.extreme(np.minimum, first), self.extreme(np.maximum, last) + 1


def _intensities(runs: _Runs, pixels: Pixels, counts: bool) -> Iterator[tuple[str, Array]]:
    """Yield intensity columns: the means of the bands in use, then every band's statistics."""
    scaled, source = pixels.values, pixels.source or _unscaled(pixels)
    bands = {band + 1: _statistics(runs, source, band) for band in range(source.values.shape[-1])}
    if scaled.shape[-1] in (1, 3):
        means = [bands[band][0] for band in source.bands]
        if not pixels.source or scaled.itemsize == source.values.itemsize == 1:  # as seen, in sRGB
            white = np.iinfo(scaled.dtype).max / 255
            means = [runs.total(x.ravel()) / runs.sizes / white for x in np.moveaxis(scaled, -1, 0)]
        yield from zip(("mean_r", "mean_g", "mean_b"), means * 3, strict=False)
    order = dict.fromkeys([*source.bands, *bands])
    for number, name in enumerate(_STATISTICS + ("count",) * counts):
        yield from ((f"{name}_band{band}", bands[band][number]) for band in order)


def _unscaled(pixels: Pixels) -> SourceValues:
    """Invert the scaling, for pixels that lack the file's own values."""
    black, white = np.reshape(pixels.range, (-1, 2)).T
    values = black + pixels.values * ((white - black) / np.iinfo(pixels.values.dtype).max)
    return SourceValues(values, tuple(range(1, values.shape[-1] + 1)))


def _statistics(runs: _Runs, source: SourceValues, band: int) -> tuple[Array, ...]:
    """Compute a band's mean, deviation, minimum, maximum and count, skipping missing data."""
    values = source.values[..., band].ravel()
    values = values.view(np.uint8) if values.dtype == bool else values
    present = np.isfinite(values)
    if source.gaps is not None:
        present &= ~source.gaps[..., band].ravel()
    known = values if present.all() else np.where(present, values, np.float64("nan"))
    with np.errstate(invalid="ignore", over="ignore"):
        counts = runs.total(present)
        means = runs.total(np.where(present, values, 0)) / counts
        squares = runs.spread(means)
        np.square(np.subtract(values, squares, out=squares), out=squares)
        squares[~present] = 0
        deviations = np.sqrt(runs.total(squares) / counts)
    least, most = (runs.extreme(x, x.reduceat(known, runs.starts)) for x in (np.fmin, np.fmax))
    return means, deviations, least, most, counts


def _shape_measures(numbered: Ints, count: int) -> RegionTable:
    """Compute scikit-image's shape properties, under its names and in pixels."""
    from skimage.measure import regionprops

    names = _SHAPE_MEASURES + _FLAT_SHAPE_MEASURES * (numbered.ndim == 2)
    table = np.empty((len(names), count))
    # Padded, because scikit-image drops the axes of length 1 from a volume.
    regions = regionprops(np.pad(numbered, (0, 1)) if 1 in numbered.shape else numbered)
    while regions:  # popping frees the arrays that each region caches
        region = regions.pop()
        table[:, region.label - 1] = [_measure(region, name) for name in names]
    return dict(zip(names, table, strict=True))


def _measure(region: object, name: str) -> float:
    try:
        return float(getattr(region, name))
    except ValueError:  # a flat solid's least eigenvalue may round to below 0
        return 0


def _in_real_units(
    sizes: Ints, centroids: Floats, pixels: Pixels, geo: Georeference | None
) -> RegionTable:
    axes = centroids.shape[1]
    if geo and geo.places_pixels and axes == 2:
        points, unit = centroids[:, ::-1] + 0.5, geo.unit
        places, each = geo.in_unit(points), geo.pixel_areas(points)
    elif pixels.spacing and pixels.unit:
        places, unit = (centroids * pixels.spacing)[:, ::-1], pixels.unit
        each = np.full(len(sizes), math.prod(pixels.spacing))
    else:
        return {}
    size = f"{'area' if axes < 3 else 'volume'}_{'m' if unit == 'deg' else unit}{axes}"
    centres = {f"centroid_{axis}_{unit}": x for axis, x in zip(_AXES, places.T, strict=False)}
    return {size: sizes * each, **centres}
