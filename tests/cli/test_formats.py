"""Images as people have them, through `segtool image` and into the next tool."""

import io
import json
import resource
import struct

import numpy as np
import pytest
import rasterio
import shapely
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from pycocotools.coco import COCO

from segtool.io.images import read_image
from tests.cli.shell import SEGTOOL, Shell, disk_with_room_for

_RANDOM = np.random.default_rng(0)
_BLOCKS = _RANDOM.integers(20, 235, (3, 4, 3)).repeat(12, 0).repeat(12, 1)
PHOTO = (_BLOCKS + _RANDOM.integers(-6, 7, _BLOCKS.shape)).astype(np.uint8)
HOLE = np.zeros(PHOTO.shape[:2], bool)
HOLE[8:20, 10:30] = True


@pytest.fixture
def image(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell([*SEGTOOL, "image", "--method", "quickshift", "-o", "out"], tmp_path)


def labels_of(record):
    return np.asarray(Image.open(record["outputs"][0]))


def assert_twins(records):
    assert len(records) > 1 and labels_of(records[0]).max() > 3
    for record in records[1:]:
        assert_array_equal(labels_of(record), labels_of(records[0]), record["input"])


def test_copies_of_a_picture_give_its_labels(image):
    picture, turned = Image.fromarray(PHOTO), Image.Exif()
    turned[274] = 6
    picture.save("clean.png")
    picture.save("wrong.JPG", "PNG")
    picture.convert("RGBA").save("opaque.png")
    picture.save("lzw.tif", compression="tiff_lzw")
    picture.save("lossless.webp", lossless=True)
    picture.save("wavelets.jp2")
    picture.rotate(90, expand=True).save("turned.png", exif=turned)
    tifffile.imwrite("deep.tif", PHOTO.astype(np.uint16) * 257)
    tifffile.imwrite("float.tif", PHOTO.astype(np.float32), photometric="rgb")
    np.save("unit.npy", PHOTO / 255)
    records = image.records(".")
    assert len(records) == 10
    assert_twins(records)


def test_grey_in_any_wrapping_gives_the_same_labels(image):
    grey = Image.fromarray(PHOTO[..., 0])
    for mode in ("L", "LA", "P", "RGB"):
        grey.convert(mode).save(f"{mode}.png")
    assert_twins(image.records("."))


def test_twelve_bits_in_sixteen_are_noticed(image):
    tifffile.imwrite("a.tif", np.rint(PHOTO * (4095 / 255)).astype(np.uint16))
    (guessed,) = image.records("a.tif")
    assert guessed["segments"] >= 10 and "4095" in guessed["warnings"][0]
    (given,) = image.records("a.tif", "--range", "0,4095")
    assert given["segments"] == guessed["segments"] and not given["warnings"]


def test_bands_are_chosen_and_infrared_is_no_alpha(image):
    infrared = np.where(HOLE, 0, PHOTO[..., 0] // 2).astype(np.uint8)
    Image.fromarray(PHOTO).save("clean.png")
    for count in (4, 13):
        bands = np.dstack([PHOTO, *[infrared] * (count - 3)])
        tifffile.imwrite(f"{count}.tif", bands, photometric="minisblack", planarconfig="contig")
    assert all(labels_of(record).all() for record in image.records("."))
    assert_twins(image.records(".", "--bands", "1,2,3"))


def test_every_kind_of_no_data_gives_label_zero_and_affects_nothing(image):
    hole, noise = HOLE[..., None], _RANDOM.integers(0, 256, PHOTO.shape, np.uint8)
    spoilt = np.where(hole, noise, PHOTO)
    Image.fromarray(np.dstack([spoilt, ~HOLE * np.uint8(255)])).save("alpha.png")
    np.save("nan.npy", np.where(hole, np.nan, PHOTO))
    no_data = [(42113, "s", 0, "-9999", True)]
    signed = np.where(hole, -9999, PHOTO.astype(np.int16))
    tifffile.imwrite("nodata.tif", signed, photometric="rgb", extratags=no_data)
    records = image.records(".")
    Image.fromarray(spoilt).save("masked.png")
    Image.fromarray(~HOLE).save("mask.png")
    records += image.records("masked.png", "--mask", "mask.png")
    assert_array_equal(labels_of(records[0]) == 0, HOLE)
    assert_twins(records)
    assert image("masked.png", "--mask", "no.png").stderr.startswith("segtool: masked.png: no.png")


def test_pages(image):
    Image.new("RGB", (9, 9)).save("a.tif", save_all=True, append_images=[Image.fromarray(PHOTO)])
    Image.fromarray(PHOTO).save("clean.png")
    assert "page 1 was used" in image.records("a.tif")[0]["warnings"][0]
    assert_twins(image.records("a.tif", "--page", 2) + image.records("clean.png"))


def test_a_geotiff_keeps_its_place_in_every_output(image):
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(2, 0, 500_000, 0, -2, 4_000_000)}
    size = {"height": 36, "width": 48, "count": 3, "dtype": "uint8"}
    with rasterio.open("map.tif", "w", driver="GTiff", **size, **place) as file:
        file.write(np.moveaxis(PHOTO, 2, 0))
    image.records("map.tif", "--write", "labels,geojson,coco")
    with rasterio.open("out/map.labels.tif") as file:
        assert (file.crs, file.transform) == (place["crs"], place["transform"])
        labels, whole = file.read(1), shapely.box(*file.bounds)
    features = json.loads(image.read("out")["map.geojson"])["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert all(shapely.is_valid(shapes)) and shapely.union_all(shapes).equals(whole)
    assert [shape.area / 4 for shape in shapes] == np.bincount(labels.ravel())[1:].tolist()
    coco = COCO("out/map.coco.json")
    assert_array_equal(sum(n * coco.annToMask(x) for n, x in coco.anns.items()), labels)
    assert image.records("map.tif", "--skip-existing", "--write", "labels")[0]["skipped"]


def test_a_huge_image_is_refused_by_its_header_in_little_memory(image):
    def forge(name, marker, offset, size, **options):
        file = io.BytesIO()
        Image.fromarray(PHOTO).save(file, name.partition(".")[2], **options)
        data = bytearray(file.getvalue())
        start = data.index(marker) + offset
        data[start : start + len(size)] = size
        (image.folder / name).write_bytes(data)

    forge("a.png", b"IHDR", 4, struct.pack(">II", 60_000, 60_000))
    forge("b.jpeg", b"\xff\xc0", 5, struct.pack(">HH", 60_000, 60_000))
    forge("c.bmp", b"BM", 18, struct.pack("<ii", 60_000, 60_000))
    forge("d.gif", b",\0\0\0\0", 5, struct.pack("<HH", 60_000, 60_000), disposal=2)
    forge("e.webp", b"VP8X", 12, (29_999).to_bytes(3, "little") * 2, xmp=b"<x/>")
    forge("f.avif", b"ispe", 8, struct.pack(">II", 30_000, 30_000))
    cap = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))}
    records = image.records(".", code=1, **cap)
    assert ["--max-megapixels" in record["error"] for record in records] == [True] * 6


@pytest.mark.parametrize("labels_format", ["png", "tiff", "npy"])
def test_a_label_map_that_does_not_fit_leaves_nothing(image, labels_format):
    Image.fromarray(PHOTO).save("a.png")
    line = ("a.png", "--write", "labels", "--labels-format", labels_format)
    assert "make room" in image.records(*line, code=1, **disk_with_room_for(130))[0]["error"]
    assert not image.read("out")


def test_pillows_own_limit_is_set_aside_and_restored(tmp_path, monkeypatch):
    Image.fromarray(PHOTO).save(tmp_path / "a.webp", lossless=True)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert_array_equal(read_image(tmp_path / "a.webp").array, PHOTO)
    assert Image.MAX_IMAGE_PIXELS == 10
