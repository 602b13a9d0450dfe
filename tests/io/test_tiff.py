import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image
from rasterio import Affine
from rasterio.control import GroundControlPoint
from skimage.color import rgb2lab

from segtool.io.images import read_image
from segtool.io.labels import write_labels

BANDS = np.random.default_rng(0).integers(1, 256, (20, 24, 13), dtype=np.uint8)
PHOTO = BANDS[..., :3]
NORTH_UP = Affine(10, 0, 500_000, 0, -20, 4_100_000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.tif"


def write_geotiff(path, array, *, point=False, mask=None, overviews=False, **options):
    height, width, count = array.shape
    options = {"crs": "EPSG:32633", "transform": NORTH_UP, **options}
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=array.dtype, **options
    ) as out:
        out.update_tags(AREA_OR_POINT="Point" if point else "Area")
        out.write(np.moveaxis(array, 2, 0))
        if mask is not None:
            out.write_mask(mask)
        if overviews:
            out.build_overviews([2])


@pytest.mark.parametrize("count", [1, 2, 3, 4, 13])
@pytest.mark.parametrize(
    "options",
    [
        {"compress": "lzw", "predictor": 2, "overviews": True},
        {"compress": "zstd", "interleave": "band", "tiled": True, "bigtiff": "yes"},
    ],
)
def test_bands_as_gdal_writes_them(path, count, options):
    write_geotiff(path, BANDS[..., :count], **options)
    picture = read_image(path)
    assert np.array_equal(picture.array, BANDS[..., :count]) and picture.valid is None
    # GDAL labels the fourth of four bands alpha.
    assert ["marked as alpha" in warning for warning in picture.warnings] == [True] * (count == 4)


@pytest.mark.parametrize("count", [2, 4, 13])
def test_bands_as_tifffile_writes_them(path, count):
    tifffile.imwrite(path, BANDS[..., :count])
    assert np.array_equal(read_image(path).array, BANDS[..., :count])


def test_microscope_channels_are_bands(path):
    tifffile.imwrite(path, np.moveaxis(BANDS[..., :5], 2, 0), imagej=True, metadata={"axes": "CYX"})
    assert np.array_equal(read_image(path).array, BANDS[..., :5])
    assert np.array_equal(read_image(path, page=2).array, BANDS[..., 1:2])


@pytest.mark.parametrize(
    ("dtype", "no_data"),
    [("uint8", 0), ("int16", -9999), ("float32", np.nan), ("float32", np.finfo("f4").min.item())],
)
def test_no_data(path, dtype, no_data):
    array = PHOTO.astype(dtype)
    array[2, 3] = no_data
    array[5, 5] = 255, 0, 0
    write_geotiff(path, array, nodata=no_data)
    assert np.argwhere(~read_image(path).valid).tolist() == [[2, 3]]


def test_an_internal_mask(path):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        write_geotiff(path, PHOTO, mask=PHOTO[..., 0] > 50)
    picture = read_image(path)
    assert np.array_equal(picture.valid, PHOTO[..., 0] > 50) and not picture.warnings


def test_twelve_bits(path):
    write_geotiff(path, BANDS[..., :1] * np.uint16(3), nbits=12)
    picture = read_image(path)
    assert np.array_equal(picture.array, BANDS[..., :1] * np.uint16(3))
    assert picture.range == (0, 4095)


def test_white_is_zero(path):
    tifffile.imwrite(path, PHOTO[..., 0], photometric="miniswhite")
    assert np.array_equal(read_image(path).array, 255 - PHOTO[..., :1])


def test_premultiplied_alpha(path):
    pixels = np.array([[[40, 20, 0, 51], [0, 0, 0, 0], [9, 8, 7, 255]]], np.uint8)
    tifffile.imwrite(path, pixels, photometric="rgb", extrasamples=["assocalpha"])
    picture = read_image(path)
    assert picture.array.tolist() == [[[200, 100, 0], [0, 0, 0], [9, 8, 7]]]
    assert picture.valid.tolist() == [[True, False, True]]


def test_lab(path):
    colours = np.array([[[200, 30, 40], [128, 128, 128], [90, 160, 70]]], np.uint8)
    # Their Lab under D50; scikit-image has no chromatic adaptation, so it vouches for grey alone.
    lab = np.array([[[44.2, 64.0, 40.2], rgb2lab(colours)[0, 1], [59.7, -36.4, 38.9]]])
    stored = np.rint(lab * [655.35, 256, 256]).astype(int).astype(np.uint16)
    tifffile.imwrite(path, stored, photometric="cielab")
    assert np.abs(read_image(path).array / 257 - colours).max() < 3


@pytest.mark.parametrize("compression", ["raw", "jpeg", "tiff_lzw"])
def test_ycbcr(path, compression):
    Image.new("RGB", (16, 16), (200, 90, 30)).convert("YCbCr").save(path, compression=compression)
    assert np.abs(read_image(path).array - np.array([200, 90, 30])).max() <= 3


def test_fax_compression(path):
    Image.fromarray(PHOTO[..., 0] > 99).save(path, compression="group4")
    assert np.array_equal(read_image(path).array[..., 0] > 0, PHOTO[..., 0] > 99)


@pytest.mark.parametrize(
    ("options", "epsg"),
    [
        ({}, 32633),
        ({"point": True}, 32633),
        ({"transform": Affine(3, 1, 100, 2, -4, 50), "point": True}, 32633),
        ({"crs": "EPSG:4326", "transform": Affine(0.1, 0, 12, 0, -0.1, 48)}, 4326),
        ({"crs": "+proj=laea +lat_0=11 +lon_0=22 +datum=WGS84"}, None),
    ],
)
def test_georeferencing_carries_over(path, options, epsg):
    write_geotiff(path, PHOTO, **options)
    geo = read_image(path).geo
    output, warnings = write_labels(path.with_name("out.labels"), BANDS[..., 0], geo=geo)
    assert (output.name, warnings, geo.system.to_epsg()) == ("out.labels.tif", [], epsg)
    with rasterio.open(path) as source, rasterio.open(output) as result:
        assert (result.crs, result.transform, result.nodata) == (source.crs, source.transform, 0)
        assert geo.transform == pytest.approx(tuple(source.transform)[:6])
        assert np.array_equal(result.read(1), BANDS[..., 0])
    assert "no georeferencing" in write_labels(output, BANDS[..., 0], "png", geo)[1][0]


def test_control_points_carry_over(path):
    points = [
        GroundControlPoint(row, col, col + 5, 9 - row) for row, col in [(0, 0), (0, 9), (9, 0)]
    ]
    write_geotiff(path, PHOTO, transform=None, gcps=points)
    geo = read_image(path).geo
    assert geo.transform is None
    with rasterio.open(write_labels(path, BANDS[..., 0], geo=geo)[0]) as result:
        assert [(point.x, point.y) for point in result.gcps[0]] == [(5, 9), (14, 9), (5, 0)]
