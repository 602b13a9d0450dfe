import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.crs import CRS
from rasterio.warp import transform
from skimage.measure import regionprops

from segtool.io.georeference import Georeference
from segtool.io.picture import SourceValues
from segtool.io.pixels import Pixels, as_pixels
from segtool.measure.region_table import region_table


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(2, 7), min_size=2, max_size=3), st.integers(0, 99))
def test_measures_are_those_of_scikit_image(shape, seed):
    random = np.random.default_rng(seed)
    labels, values = 7 * random.integers(0, 4, shape), random.normal(1e6, 1, (*shape, 2))
    spacing, offset = (0.5, 2, 3)[: len(shape)], (10, 20, 30)[: len(shape)]
    pixels = Pixels(
        np.zeros(values.shape, "u2"),
        source=SourceValues(values, (1, 2)),
        spacing=spacing,
        unit="um",
    )
    table = region_table(labels, pixels, offset=offset)
    whole = [
        np.pad(x, [(n, 0) for n in offset] + [(0, 0)] * (x is values)) for x in (labels, values)
    ]
    regions = regionprops(*whole)
    assert table["label"].tolist() == [region.label for region in regions]
    size = "area_um2" if len(shape) == 2 else "volume_um3"
    for row, region in enumerate(regions):
        expected = {
            f"{x}_band2": region[f"intensity_{x}"][1] for x in ("mean", "std", "min", "max")
        }
        expected |= {"centroid_x": region.centroid[-1], "top": region.bbox[len(shape) - 2]}
        expected |= {"width": region.image.shape[-1], "extent": region.extent}
        expected |= {
            size: region.area * np.prod(spacing),
            "centroid_y_um": region.centroid[-2] * spacing[-2],
        }
        if len(shape) == 2:
            expected |= {name: region[name] for name in ("perimeter", "solidity", "eccentricity")}
        assert {name: table[name][row] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_bands_that_are_not_in_use_are_measured_where_they_have_data():
    values = np.array([[[1, 10], [2, np.nan], [3, np.nan]]])
    table = region_table(np.array([[1, 1, 2]]), as_pixels(values, bands=(1,), value_range=(0, 2)))
    assert table["mean_r"].tolist() == table["mean_band1"].tolist() == [1.5, 3]
    for name in ("mean_band2", "min_band2", "max_band2"):
        assert np.array_equal(table[name], [10, np.nan], equal_nan=True)


def test_areas_in_degrees_are_those_of_an_equal_area_projection():
    geo = Georeference(CRS.from_epsg(4326).to_wkt(), (0.01, 0, 12, 0, -0.01, 60))
    table = region_table(np.ones((10, 20), int), as_pixels(np.zeros((10, 20))), geo)
    x, y = transform("EPSG:4326", "EPSG:6933", [12, 12.2], [59.9, 60])
    assert table["area_m2"] == pytest.approx(np.ptp(x) * np.ptp(y), rel=1e-5)
    assert (table["centroid_x_deg"], table["centroid_y_deg"]) == pytest.approx((12.1, 59.95))
