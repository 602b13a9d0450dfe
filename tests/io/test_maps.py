"""Files that rasterio writes are read as rasterio reads them."""

import json
import socket
import threading

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
from PIL import Image
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp
from rasterio.rpc import RPC
from rasterio.vrt import WarpedVRT

from segtool.errors import InputError
from segtool.io.geojson import write_geojson
from segtool.io.images import read_image
from segtool.io.labels import write_labels

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

BANDS = np.random.default_rng(0).integers(1, 255, (6, 32, 48)).astype(np.uint8)
SHOWN = np.tri(32, 48, 9, bool)
PLACE = {"crs": "EPSG:32633", "transform": Affine(10, 0, 500_000, 0, -20, 4_100_000)}
LOSSLESS = {"reversible": "yes", "quality": 100}
LABELS = SHOWN + np.int32(1)


def write(path, bands, *, mask=None, roles=None, driver="GTiff", **options):
    count, height, width = bands.shape
    options = PLACE | options
    with rasterio.open(path, "w", driver, width, height, count, dtype=bands.dtype, **options) as f:
        if roles:
            f.colorinterp = roles
        f.write(bands)
        if mask is not None:
            f.write_mask(mask)
    return path


def assert_as_rasterio(path, bands=None):
    picture = read_image(path, bands=bands)
    with rasterio.open(path) as file:
        valid, values = file.read_masks(bands).all(axis=0), np.moveaxis(file.read(bands), 0, 2)
        assert np.array_equal(
            np.ones_like(valid) if picture.valid is None else picture.valid, valid
        )
        assert np.array_equal(picture.array[valid], values[valid])
        with rasterio.open(write_labels(path.with_name("out"), LABELS, geo=picture.geo)[0]) as out:
            assert out.transform.almost_equals(file.transform) and not out.transform.is_identity
            assert (out.crs and out.crs.to_epsg()) == (file.crs and file.crs.to_epsg())
    return picture


@pytest.mark.parametrize(
    ("name", "count", "dtype", "options"),
    [
        ("a.jp2", 3, "uint8", {"driver": "JP2OpenJPEG", **LOSSLESS}),
        ("a.jp2", 4, "uint16", {"driver": "JP2OpenJPEG", **LOSSLESS}),
        ("a.jp2", 6, "int16", {"driver": "JP2OpenJPEG", **LOSSLESS}),
        ("a.jp2", 3, "uint8", {"driver": "JP2OpenJPEG", "geojp2": "no", **LOSSLESS}),
        ("a.tif", 3, "uint8", {"compress": "jpeg", "interleave": "band"}),
        ("a.tif", 3, "uint8", {"compress": "jpeg", "photometric": "ycbcr"}),
        ("a.tif", 2, "float32", {"driver": "COG", "compress": "lerc_zstd"}),
        ("a.tif", 1, "uint8", {"profile": "baseline", "tfw": "yes"}),
        ("a.png", 3, "uint16", {"driver": "PNG"}),
        ("a.png", 1, "uint8", {"driver": "PNG", "nodata": 7}),
        ("a.img", 2, "int16", {"driver": "HFA", "nodata": 7}),
        ("a.dat", 5, "float32", {"driver": "ENVI", "nodata": 7}),
        ("a.asc", 1, "int32", {"driver": "AAIGrid", "transform": Affine(5, 0, 9, 0, -5, 9)}),
    ],
)
def test_formats(tmp_path, name, count, dtype, options):
    assert not assert_as_rasterio(
        write(tmp_path / name, BANDS[:count].astype(dtype), **options)
    ).warnings


@pytest.mark.parametrize("count", [2, 4, 6])
def test_jpeg_2000_has_alpha_only_if_it_says_so(tmp_path, count):
    bands, options = BANDS[:count] * np.uint16(SHOWN), {"crs": None, "transform": None, **LOSSLESS}
    path = write(tmp_path / "a.jp2", bands, driver="JP2OpenJPEG", **options)
    (tmp_path / "a.jp2.aux.xml").unlink(missing_ok=True)
    assert read_image(path).valid is None and read_image(path).array.shape[2] == count


@pytest.mark.parametrize("ending", ["jgw", "jpgw", "wld", "JGW"])
def test_a_world_file_leaves_the_pixels_as_they_are(tmp_path, ending):
    Image.fromarray(np.dstack(BANDS[:3])).save(path := tmp_path / "a.jpg")
    plain = read_image(path)
    (tmp_path / f"a.{ending}").write_text("2\n0\n0\n-2\n101\n199\n")
    assert read_image(path).geo.transform == (2, 0, 100, 0, -2, 200)
    assert np.array_equal(read_image(path).array, plain.array)


@pytest.mark.parametrize("internal", [True, False])
def test_masks(tmp_path, internal):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal):
        path = write(tmp_path / "a.tif", BANDS[:3], mask=SHOWN)
    assert np.array_equal(assert_as_rasterio(path).valid, SHOWN)


def test_the_mask_within_lerc(tmp_path):
    path = write(tmp_path / "a.tif", np.where(SHOWN, BANDS[:1], np.float32("nan")), compress="lerc")
    assert np.array_equal(read_image(path).valid, SHOWN)


def test_a_rounded_no_data_value(tmp_path):
    values = np.where(SHOWN, BANDS[0], np.finfo("f4").min)
    tifffile.imwrite(tmp_path / "a.tif", values, extratags=[(42113, "s", 0, "-3.40282e+38", True)])
    np.save(tmp_path / "a.npy", values)
    assert np.array_equal(read_image(tmp_path / "a.tif").valid, SHOWN)
    assert np.array_equal(read_image(tmp_path / "a.npy", nodata=-3.40282e38).valid, SHOWN)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_only_the_chosen_bands_decide_what_is_no_data(tmp_path, dtype):
    bands = BANDS.astype(dtype)
    bands[1, ~SHOWN], bands[5] = 0, 0
    path = write(tmp_path / "a.tif", bands, nodata=0)
    assert np.array_equal(assert_as_rasterio(path, (3, 2, 1)).valid, SHOWN)
    assert assert_as_rasterio(path, (1, 3)).valid is None
    assert read_image(path, nodata="none").valid is None
    assert np.array_equal(read_image(path, bands=(1,), nodata=7.0).valid, BANDS[0] != 7)


@pytest.mark.parametrize(
    ("dtype", "opaque"), [("uint8", 255), ("uint16", 255), ("int16", 32767), ("float32", 100)]
)
@pytest.mark.parametrize("count", [1, 3, 5])
def test_alpha_of_any_type(tmp_path, dtype, opaque, count):
    bands = np.concatenate([BANDS[:count], [SHOWN * opaque]]).astype(dtype)
    roles = [ColorInterp.gray] + [ColorInterp.undefined] * (count - 1) + [ColorInterp.alpha]
    path = write(tmp_path / "a.tif", bands, roles=roles, photometric="minisblack")
    picture = read_image(path)
    assert np.array_equal(picture.valid, SHOWN) and picture.array.shape[2] == count
    assert read_image(path, bands=(1, count + 1)).valid is None


def test_a_palette_gives_colours_to_segment_and_values_to_measure(tmp_path):
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 48, 32, 1, dtype="uint8", **PLACE) as file:
        file.write_colormap(1, {1: (9, 8, 7), 2: (200, 0, 0)})
        file.write(LABELS.astype(np.uint8), 1)
    picture = read_image(tmp_path / "a.tif")
    assert picture.array[0, 0].tolist() == [200, 0, 0]
    assert np.array_equal(picture.source.values[..., 0], LABELS)


def test_complex_radar_gives_its_magnitude(tmp_path):
    picture = read_image(write(tmp_path / "a.tif", BANDS[:1] * np.complex64(3 + 4j)))
    assert np.array_equal(picture.array[..., 0], 5.0 * BANDS[0]) and picture.warnings


def test_virtual_rasters(tmp_path):
    source = write(tmp_path / "a.tif", BANDS[:2] * SHOWN, nodata=0)
    rasterio.shutil.copy(source, tmp_path / "a.vrt", driver="VRT")
    with (
        rasterio.open(source) as file,
        WarpedVRT(file, crs=file.crs, transform=file.transform, width=48, height=32) as warped,
    ):
        rasterio.shutil.copy(warped, tmp_path / "warped.vrt", driver="VRT")
    for name in ("a.vrt", "warped.vrt"):
        assert np.array_equal(assert_as_rasterio(tmp_path / name).valid, SHOWN)
    source.unlink()
    with pytest.raises(InputError, match=r"a\.tif, which does not exist"):
        read_image(tmp_path / "a.vrt")


@pytest.mark.parametrize("driver", ["GTiff", "ENVI", "EHdr"])
def test_a_virtual_raster_with_any_source_and_metadata(tmp_path, driver):
    bands = BANDS[:1].copy()
    bands[0, 0, :8] = list(b"<abcdefg")  # dark pixels, though they resemble markup
    source = write(tmp_path / "a.dat", bands, driver=driver)
    rasterio.shutil.copy(source, path := tmp_path / "a.vrt", driver="VRT")
    remarks = (
        '<Metadata><MDI key="DATE_PROCESSED">2020</MDI><MDI key="GEOLOCATION_ERROR">2</MDI>'
        '</Metadata><Metadata domain="xml:notes" format="xml"><processed/></Metadata>'
    )
    path.write_text(path.read_text().replace("<VRTRasterBand", remarks + "<VRTRasterBand"))
    assert_as_rasterio(path)


def first_corner(path, geo):
    write_geojson(path, np.ones((32, 48), int), geo)
    return min(json.loads(path.read_text())["features"][0]["geometry"]["coordinates"][0])


def test_control_points_place_the_polygons(tmp_path):
    points = [
        GroundControlPoint(y, x, 100 + 2 * x + y, 900 - 3 * y) for y in (0, 9) for x in (0, 9)
    ]
    geo = read_image(write(tmp_path / "a.tif", BANDS[:1], transform=None, gcps=points)).geo
    assert first_corner(tmp_path / "a.geojson", geo) == pytest.approx([100, 900])
    assert geo.pixel_areas(np.array([[5.0, 5.0]])) == pytest.approx([6])


@pytest.mark.parametrize("options", [{}, {"profile": "baseline"}], ids=["tag", "side file"])
def test_a_sensor_model_carries_over(tmp_path, options):
    one, east, north = np.eye(20)[:3].tolist()
    south = [-x for x in north]
    model = RPC(0, 1, 45, 0.01, one, south, 15.5, 16, 15, 0.01, one, east, 23.5, 24)
    path = write(tmp_path / "a.tif", BANDS[:1], crs=None, transform=None, rpcs=model, **options)
    (tmp_path / "a.tif.aux.xml").unlink(missing_ok=True)
    geo = read_image(path).geo
    with rasterio.open(write_labels(tmp_path / "out", LABELS, geo=geo)[0]) as labels:
        assert (labels.rpcs.line_num_coeff, labels.rpcs.lat_off) == (south, 45)
    x, y = first_corner(tmp_path / "a.geojson", geo)
    assert (x, abs(y - 45)) == pytest.approx((14.99, 0.01))


@pytest.fixture
def listener():
    """The address of a server on loopback, which must not be called."""
    calls = []

    def serve():
        while True:
            with server.accept()[0] as connection:
                if connection.recv(4) == b"stop":
                    return
                calls.append(1)

    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=serve, daemon=True)).start()
        yield "{}:{}".format(*server.getsockname())
        with socket.create_connection(server.getsockname()) as last:
            last.sendall(b"stop")
        thread.join()
    assert not calls


def vrt(source):
    return (
        '<VRTDataset rasterXSize="48" rasterYSize="32">'
        '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        f'<VRTRasterBand dataType="Byte" band="1"><SimpleSource>{source}</SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )


def named(name):
    return f'<SourceFilename relativeToVRT="1">{name}</SourceFilename>'


@pytest.mark.parametrize(
    "files",
    [
        {"a.vrt": vrt(named("/vsicurl/http://HOST/a.tif"))},
        {"a.vrt": vrt(named("http://HOST/a.tif"))},
        {"a.vrt": vrt(named('NETCDF:"http://HOST/a.nc":x'))},
        {"a.vrt": vrt("<sourcefilename>WMS:http://HOST/</sourcefilename>")},
        {"a.vrt": vrt(named("b.vrt")), "b.vrt": vrt(named("http://HOST/a.tif"))},
        {
            "a.vrt": vrt(named("b.xml")),
            "b.xml": "<GDAL_WMTS><GetCapabilitiesUrl>http://HOST/</GetCapabilitiesUrl></GDAL_WMTS>",
        },
        {
            "a.vrt": vrt(named("b.dat")),
            "b.dat": "<GDAL_WMTS><GetCapabilitiesUrl>http://HOST/</GetCapabilitiesUrl></GDAL_WMTS>",
            "b.hdr": "ENVI\nsamples = 8\nlines = 8\nbands = 1\ndata type = 1\n",
        },
        {
            "a.vrt": vrt(named("a.tif")).replace(
                '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2',
                '<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">http://HOST/a.tif',
            )
        },
        {"a.tif.msk": vrt(named("http://HOST/a.tif"))},
        {"a.tif.ovr": vrt(named("http://HOST/a.tif"))},
        {
            "a.tif.aux.xml": '<PAMDataset><Metadata domain="OVERVIEWS">'
            '<MDI key="OVERVIEW_FILE">http://HOST/a.tif</MDI></Metadata></PAMDataset>'
        },
    ],
)
def test_a_file_that_names_a_server_is_refused_without_a_call(tmp_path, listener, files):
    write(tmp_path / "a.tif", BANDS[:1])
    for name, text in files.items():
        (tmp_path / name).write_text(text.replace("HOST", listener))
    with pytest.raises(InputError, match="only plain raster files on disk"):
        read_image(tmp_path / ("a.vrt" if "a.vrt" in files else "a.tif"))


def test_a_playlist_is_not_handed_to_a_video_plugin(tmp_path, listener):
    text = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{listener}/a.ts\n#EXT-X-ENDLIST\n"
    (tmp_path / "a.m3u8").write_text(text)
    with pytest.raises(InputError, match="not an image"):
        read_image(tmp_path / "a.m3u8")


def test_each_slice_of_a_stack_has_its_own_gaps(tmp_path):
    stack = np.stack([BANDS[0], BANDS[1] * SHOWN])
    tags = [(42113, "s", 0, "0", True)]
    tifffile.imwrite(tmp_path / "a.tif", stack, metadata={"axes": "ZYX"}, extratags=tags)
    assert read_image(tmp_path / "a.tif").valid is None
    assert np.array_equal(read_image(tmp_path / "a.tif", z=2).valid, SHOWN)
