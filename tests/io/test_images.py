import io
import struct
import subprocess
import sys
import zlib

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageCms, ImageOps

from segtool.errors import InputError, SegtoolError
from segtool.io.images import encode_image, read_image, write_image

Y, X = np.mgrid[:24, :32]
PHOTO = np.dstack([8 * X, 10 * Y, 250 - 3 * X - 4 * Y]).astype(np.uint8)
DEEP = (PHOTO.astype(np.uint16) << 8) + np.uint16(77)
FORMATS = ["PNG", "JPEG", "TIFF", "BMP", "PPM", "GIF", "WEBP", "JPEG2000", "AVIF"]


def encoded(image, name, **options):
    buffer = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(
        buffer, name, **options
    )
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path, capfd, recwarn):
    """Reads bytes from a file with a misleading name, and checks that no library speaks up."""

    def read(data, **options):
        (tmp_path / "picture.JPG").write_bytes(data)
        return read_image(tmp_path / "picture.JPG", **options)

    yield read
    assert capfd.readouterr().err == ""
    assert not recwarn.list


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_is_told_by_content(read, name):
    data = encoded(PHOTO, name)
    picture = read(data)
    assert np.array_equal(picture.array, Image.open(io.BytesIO(data)).convert("RGB"))
    assert (picture.valid, picture.range, picture.warnings, picture.geo) == (None, None, (), None)


@pytest.mark.parametrize("name", ["PNG", "TIFF", "BMP"])
@pytest.mark.parametrize("mode", ["1", "L", "P"])
def test_grey_and_palette(read, name, mode):
    image = Image.fromarray(PHOTO).convert(mode)
    array = read(encoded(image, name)).array
    array = array * np.uint8(255) if array.dtype == bool else array
    assert np.array_equal(np.broadcast_to(array, PHOTO.shape), image.convert("RGB"))


@pytest.mark.parametrize(
    "data",
    [
        cv2.imencode(".png", DEEP[..., ::-1])[1].tobytes(),
        cv2.imencode(".tif", DEEP[..., ::-1])[1].tobytes(),
        cv2.imencode(".ppm", DEEP[..., ::-1])[1].tobytes(),
        imagecodecs.jpeg2k_encode(DEEP, reversible=True),
    ],
    ids=["png", "tiff", "ppm", "jp2"],
)
def test_sixteen_bit_colour_keeps_its_depth(read, data):
    picture = read(data)
    assert np.array_equal(picture.array, DEEP) and picture.range is None


def test_declared_depths(read):
    picture = read(b"P5\n# remark\n2 1\n4095\n\x00\x07\x0f\x00")
    assert picture.array.ravel().tolist() == [7, 3840] and picture.range == (0, 4095)
    picture = read(imagecodecs.avif_encode(DEEP >> 6, level=100, bitspersample=10, speed=10))
    assert np.array_equal(picture.array, DEEP >> 6) and picture.range == (0, 1023)


def test_floats(read):
    floats = (PHOTO / 255).astype(np.float32)
    assert np.array_equal(read(cv2.imencode(".pfm", floats[..., ::-1])[1].tobytes()).array, floats)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["JPEG", "PNG", "WEBP", "TIFF", "AVIF"])
def test_orientation(read, name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    data = encoded(PHOTO, name, exif=exif)
    assert np.array_equal(read(data).array, ImageOps.exif_transpose(Image.open(io.BytesIO(data))))


def test_damaged_metadata_does_not_matter(read):
    data = encoded(PHOTO, "JPEG", exif=b"Exif\0\0II*\0\xff\xff\xff\x00")
    assert read(data).array.shape == PHOTO.shape
    assert read(data, at_least=8).array.shape == (6, 8, 3)


@pytest.mark.parametrize("name", ["PNG", "TIFF", "WEBP", "JPEG2000"])
def test_alpha_becomes_validity(read, name):
    alpha = np.select([X < 5, X < 7], [0, 100], 255).astype(np.uint8)
    picture = read(encoded(np.dstack([PHOTO, alpha]), name, lossless=True))
    assert np.array_equal(picture.valid, X >= 5)
    assert np.array_equal(picture.array[:, 5:], PHOTO[:, 5:])


@pytest.mark.parametrize(("name", "mode"), [("PNG", "L"), ("PNG", "P"), ("GIF", "P")])
def test_a_transparent_colour(read, name, mode):
    image = Image.fromarray((X // 8).astype(np.uint8)).convert(mode)
    assert np.array_equal(read(encoded(image, name, transparency=1)).valid, X // 8 != 1)


@pytest.mark.parametrize("name", ["GIF", "PNG", "WEBP", "TIFF"])
def test_pages(read, name):
    first, *rest = (Image.new("RGB", (8, 8), (shade, 0, 0)) for shade in (10, 120, 250))
    data = encoded(first, name, save_all=True, append_images=rest, lossless=True)
    assert read(data).array[0, 0, 0] == 10
    assert "3 pages" in read(data).warnings[0] and "--page" in read(data).warnings[0]
    assert read(data, page=3).array[0, 0, 0] == 250 and not read(data, page=3).warnings
    with pytest.raises(InputError, match="no page 4"):
        read(data, page=4)


@pytest.mark.parametrize("name", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_a_profile_is_converted_to_srgb(read, name):
    adobe = imagecodecs.cms_profile("adobergb")
    data = encoded(PHOTO, name, icc_profile=adobe)
    stored = Image.open(io.BytesIO(data))
    expected = ImageCms.profileToProfile(stored, io.BytesIO(adobe), ImageCms.createProfile("sRGB"))
    assert np.abs(read(data).array.astype(int) - expected).max() <= 1
    assert np.abs(read(data).array.astype(int) - stored).max() > 20


def test_a_grey_profile(read):
    linear = imagecodecs.cms_profile("gray", gamma=1.0)
    picture = read(encoded(np.array([[0, 55, 255]], np.uint8), "PNG", icc_profile=linear))
    assert picture.array.ravel().tolist() == [0, 128, 255] and not picture.warnings


def test_srgb_and_unusable_profiles_change_nothing(read):
    for profile, warnings in [
        (imagecodecs.cms_profile("srgb"), 0),
        (imagecodecs.cms_profile("gray", gamma=1.0), 1),
        (b"nonsense" * 40, 1),
    ]:
        picture = read(encoded(PHOTO, "PNG", icc_profile=profile))
        assert np.array_equal(picture.array, PHOTO) and len(picture.warnings) == warnings


@pytest.mark.parametrize("name", ["JPEG", "TIFF"])
def test_cmyk(read, name):
    data = encoded(Image.new("CMYK", (8, 8), (255, 0, 102, 51)), name)
    assert np.abs(read(data).array - np.array([0, 204, 122])).max() <= 2


def test_heic(read, monkeypatch):
    buffer = io.BytesIO()
    pillow_heif.from_pillow(Image.fromarray(PHOTO)).save(buffer, quality=95)
    assert np.abs(read(buffer.getvalue()).array.astype(int) - PHOTO).mean() < 4
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(SegtoolError, match="heic extra"):
        read(buffer.getvalue())


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def test_npy(read):
    bands = np.dstack([PHOTO, PHOTO[..., 0]])
    assert np.array_equal(read(npy(bands)).array, bands)
    picture = read(npy(np.dstack([PHOTO / 255, X > 3])))
    assert np.array_equal(picture.valid, X > 3) and picture.array.shape == PHOTO.shape


@pytest.mark.parametrize("name", FORMATS)
def test_truncated_files_are_refused(read, name):
    data = encoded(np.random.default_rng(0).integers(0, 256, (40, 40, 3), np.uint8), name)
    for length in (5, 20, len(data) // 2, len(data) - 40):
        with pytest.raises(InputError, match=r"^is (damaged or cut short|not an image)[^\n]*$"):
            read(data[:length])


@pytest.mark.parametrize("name", FORMATS)
def test_corrupt_files_are_read_or_refused_quietly(read, name):
    rng, data = np.random.default_rng(1), encoded(PHOTO, name)
    for _ in range(25):
        corrupt = bytearray(data)
        corrupt[rng.integers(min(len(data), 400))] = rng.integers(256)
        try:
            assert read(corrupt, max_megapixels=1).array.ndim == 3
        except InputError as error:
            assert "\n" not in str(error) and "picture" not in str(error)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"<html>Not found</html>", "is not an image"),
        (b"BMI,age\n22.5,31\n24.0,45\n", "is not an image"),
        (npy(np.zeros(4)), r"shape \(4,\)"),
        (npy(np.array([[None]])), "Python objects"),
        (npy(np.array([["a"]])), "real numbers"),
        (npy(PHOTO)[:-1], "cut short"),
    ],
    ids=range(7),
)
def test_other_content_is_explained(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match=r"^does not exist"):
        read_image(tmp_path / "none.png")
    with pytest.raises(InputError, match=r"^is a folder"):
        read_image(tmp_path)


@pytest.mark.parametrize("name", FORMATS)
def test_the_pixel_limit_is_exact(read, name):
    data = encoded(PHOTO, name)
    read(data, max_megapixels=768e-6)
    with pytest.raises(InputError, match=r"32×24 pixels.*--max-megapixels"):
        read(data, max_megapixels=767e-6)


def test_the_limit_needs_only_the_header(read):
    header = b"IHDR" + struct.pack(">IIBB3x", 90_000, 80_000, 8, 2)
    with pytest.raises(InputError, match="7,200 megapixels"):
        read(b"\x89PNG\r\n\x1a\n\0\0\0\x0d" + header + struct.pack(">I", zlib.crc32(header)))
    for shape, message in [((9000, 9000, 200), "in 200 bands"), ((2, 2, 10**6), "1,000,000 bands")]:
        buffer = io.BytesIO()
        fields = {"descr": "u1", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(buffer, fields)
        with pytest.raises(InputError, match=message):
            read(buffer.getvalue())


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    arrays(
        st.sampled_from(["u1", "<u2", ">u2"]),
        st.tuples(st.integers(1, 6), st.integers(1, 6), st.sampled_from([1, 3, 4])),
    )
)
def test_png_round_trip_through_opencv(array):
    data = encode_image(array[:, ::-1], "png")
    decoded = np.atleast_3d(cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED))
    order = [0] if array.shape[2] == 1 else [2, 1, 0, 3][: array.shape[2]]
    assert np.array_equal(decoded[..., order], array[:, ::-1])


@pytest.mark.parametrize("array", [PHOTO, PHOTO[..., 0]])
def test_jpeg_is_written_by_suffix(tmp_path, array):
    write_image(tmp_path / "out.JPEG", array)
    with Image.open(tmp_path / "out.JPEG") as image:
        assert image.format == "JPEG" and np.abs(array.astype(int) - image).mean() < 3
    assert len(list(tmp_path.iterdir())) == 1


def test_ordinary_files_need_no_slow_import(tmp_path):
    for name in ("JPEG", "PNG"):
        (tmp_path / name).write_bytes(encoded(PHOTO, name))
    script = f"""
import pathlib, sys
from segtool.io.pixels import as_pixels
from segtool.io import images, labels
folder = pathlib.Path({str(tmp_path)!r})
for name in ("JPEG", "PNG"):
    values = as_pixels(images.read_image(folder / name).array).values
    labels.write_labels(folder / "out", values[..., 0])
print(sorted({{"PIL", "cv2", "scipy", "skimage", "tifffile", "numpy.ma"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
