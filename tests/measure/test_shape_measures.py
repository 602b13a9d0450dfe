"""The vectorised measures of shape, against scikit-image and against geometry."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.crs import CRS
from rasterio.warp import transform
from scipy import ndimage
from scipy.special import ellipe
from skimage.measure import label, regionprops

from segtool.io.georeference import Georeference
from segtool.io.pixels import Pixels
from segtool.measure import hulls, perimeters
from segtool.measure.region_table import region_table

LENGTHS = ("equivalent_diameter_area", "axis_major_length", "axis_minor_length")


def measured(labels, spacing=None, geo=None):
    pixels = Pixels(np.zeros((*labels.shape, 1), "u1"), spacing=spacing, unit=spacing and "um")
    return region_table(labels, pixels, geo)


def random_labels(shape, kind, seed):
    random = np.random.default_rng(seed)
    if kind == "scattered":
        return 1000 * random.integers(0, 9, shape) * (random.random(shape) < random.random())
    levels = np.digitize(ndimage.gaussian_filter(random.normal(size=shape), 1.5), [-0.1, 0, 0.1])
    return levels if kind == "bands" else label(levels)


def expected(region, name):
    try:
        return region[name]
    except ValueError:  # older versions take the square root of a rounding error
        return 0


KINDS = st.sampled_from(["scattered", "bands", "pieces"])
SHAPES = st.tuples(*[st.integers(1, 40)] * 2) | st.tuples(*[st.integers(2, 9)] * 3)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(SHAPES, KINDS, st.integers(0, 999))
def test_shapes_are_those_of_scikit_image(shape, kind, seed):
    labels = random_labels(shape, kind, seed)
    spacing = (3, 0.5, 2)[-len(shape) :]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hulls, "_BATCH_ROWS", 50)
        patch.setattr(perimeters, "_BATCH_PIXELS", 333)
        table = measured(labels, spacing)
    regions, real = regionprops(labels), regionprops(labels, spacing=spacing)
    assert table["label"].tolist() == [x.label for x in regions]
    for name in LENGTHS:  # a square root magnifies scikit-image's rounding errors near 0
        assert table[name] == pytest.approx([expected(x, name) for x in regions], 1e-9, 2e-6)
        assert table[f"{name}_um"] == pytest.approx([expected(x, name) for x in real], 1e-9, 1e-5)
    assert table["extent"].tolist() == [x.extent for x in regions]
    assert table["width_um"].tolist() == [2 * x.image.shape[-1] for x in regions]
    if len(shape) == 2:
        assert table["solidity"].tolist() == [x.solidity for x in regions]
        assert table["perimeter"] == pytest.approx([x.perimeter for x in regions], 1e-12)
        assert table["eccentricity"] == pytest.approx([x.eccentricity for x in regions], abs=1e-6)
        turns = table["orientation"] - [x.orientation for x in regions]
        assert (np.abs(np.sin(turns[table["eccentricity"] > 1e-3])) < 1e-8).all()


def test_equal_sides_scale_the_perimeter():
    table = measured(random_labels((30, 30), "pieces", 0), (0.25, 0.25))
    assert table["perimeter_um"] == pytest.approx(table["perimeter"] / 4)


@pytest.mark.parametrize("spacing", [(1, 1.001), (1, 2), (4, 1), (1, 0.3)])
@pytest.mark.parametrize("angle", [0, 0.5, 2])
def test_an_ellipse_has_its_true_lengths_on_oblong_pixels(spacing, angle):
    y, x = np.meshgrid(*(np.arange(-220, 220, step) for step in spacing), indexing="ij")
    u, v = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    table = measured((np.hypot(u / 200, v / 120) < 1).astype(int), spacing)
    assert table["axis_major_length_um"] == pytest.approx(400, rel=0.005)
    assert table["axis_minor_length_um"] == pytest.approx(240, rel=0.005)
    # The estimator reads about 5% long on any smooth curve, whatever the pixels' shape.
    assert table["perimeter_um"] / (800 * ellipe(1 - 0.6**2)) == pytest.approx(1.05, abs=0.02)


def test_a_rectangle_and_thin_lines_on_oblong_pixels():
    labels = np.zeros((70, 70), int)
    labels[:21, :41], labels[30, :52], labels[10:62, 60] = 1, 2, 3
    assert measured(labels, (3, 1))["perimeter_um"] == pytest.approx([200, 50, 150], rel=0.03)


def test_lengths_on_a_turned_map_and_in_degrees():
    labels = np.ones((10, 20), int)
    turned = Georeference(CRS.from_epsg(32633).to_wkt(), (3, 4, 5e5, 4, -3, 5e6))
    table = measured(labels, geo=turned)
    for name in (*LENGTHS, "perimeter", "width", "height"):
        assert table[f"{name}_m"] == pytest.approx(5 * table[name])

    table = measured(
        labels, geo=Georeference(CRS.from_epsg(4326).to_wkt(), (0.01, 0, 12, 0, -0.01, 60))
    )
    local = "+proj=aeqd +lat_0=59.95 +lon_0=12.1 +datum=WGS84"
    x, y = transform("EPSG:4326", local, [12, 12.2, 12.1, 12.1], [59.95, 59.95, 59.9, 60])
    assert (table["width_m"], table["height_m"]) == pytest.approx((np.ptp(x), np.ptp(y)), rel=1e-5)
