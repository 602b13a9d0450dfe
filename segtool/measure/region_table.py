"""Region properties of each segment, for label maps with any number of axes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from segtool.arrays import Array, Ints
from segtool.io.georeference import Georeference
from segtool.io.picture import SourceValues
from segtool.io.pixels import Pixels
from segtool.measure.runs import Runs
from segtool.measure.scale import PixelScale, equivalent_diameters, size_name
from segtool.measure.shape_measures import shape_measures

RegionTable = dict[str, Array]

_AXES, _STARTS, _SIDES = "xyz", ("left", "top", "front"), ("width", "height", "depth")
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
    runs, scale = Runs(labels), PixelScale.of(pixels, geo)
    rows, shift = runs.labels != 0, np.asarray(offset or 0)
    sizes, centroids = runs.sizes[rows].astype(np.int64), runs.centroids[rows] + shift
    columns: RegionTable = {"label": runs.labels[rows], size_name(labels.ndim): sizes}
    columns |= {f"centroid_{axis}": x for axis, x in zip(_AXES, centroids.T[::-1], strict=False)}
    columns |= dict(zip(_STARTS, (runs.corners[rows] + shift).T[::-1], strict=False))
    columns |= dict(zip(_SIDES, runs.sides[rows].T[::-1], strict=False))
    columns |= {name: x[rows] for name, x in _intensities(runs, pixels, parts)}
    if not scale:
        return columns | ({} if parts else shape_measures(runs, None)[0])

    real_sizes = sizes * scale.sizes(centroids)
    real = {size_name(labels.ndim, scale.unit): real_sizes}
    places = zip(_AXES, scale.places(centroids).T, strict=False)
    real |= {f"centroid_{axis}_{scale.place_unit}": x for axis, x in places}
    if parts:
        return columns | real
    jacobians = scale.jacobians(centroids)
    shapes, real_shapes = shape_measures(runs, jacobians)
    sides = runs.sides[rows] * np.linalg.norm(jacobians, axis=1)
    lengths = dict(zip(_SIDES, sides.T[::-1], strict=False))
    lengths["equivalent_diameter_area"] = equivalent_diameters(real_sizes, labels.ndim)
    lengths = {f"{name}_{scale.unit}": x for name, x in (lengths | real_shapes).items()}
    return columns | shapes | real | lengths


def _intensities(runs: Runs, pixels: Pixels, counts: bool) -> Iterator[tuple[str, Array]]:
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


def _statistics(runs: Runs, source: SourceValues, band: int) -> tuple[Array, ...]:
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
