"""Microscopes' and scanners' files, and the formats that imageio reads."""

import imagecodecs
import imageio.v3 as imageio
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

from segtool.errors import InputError
from segtool.io.formats.stored import Request
from segtool.io.images import read_header, read_image, read_picture
from segtool.io.labels import read_mask

STACK = np.random.default_rng(0).integers(0, 4000, (2, 4, 3, 20, 24), dtype=np.uint16)  # TZCYX
PLANE = STACK[0, 0, 0]
PHOTO = (np.dstack(STACK[0, 0]) >> 4).astype(np.uint8)


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ("TZCYX", {"imagej": True}),
        ("TZCYX", {"imagej": True, "truncate": True, "byteorder": ">"}),
        ("TZCYX", {"imagej": True, "compression": "zlib"}),
        ("CTZYX", {"ome": True, "photometric": "minisblack"}),
        ("ZCTYX", {"ome": True, "photometric": "minisblack", "compression": "zlib"}),
        ("TZYXS", {"ome": True, "photometric": "rgb"}),
        ("TZYXC", {"photometric": "minisblack", "planarconfig": "contig"}),
        ("TZCYX", {"photometric": "rgb", "planarconfig": "separate"}),
    ],
)
def test_axes_come_from_the_metadata(tmp_path, axes, options):
    order = ["TZCYX".index(axis) for axis in axes.replace("S", "C")]
    tifffile.imwrite(
        path := tmp_path / "a.tif", STACK.transpose(order), metadata={"axes": axes}, **options
    )
    first = read_image(path)
    assert np.array_equal(first.array, np.dstack(STACK[0, 0]))
    assert ["4 slices" in first.warnings[0], "--time" in first.warnings[1]] == [True, True]
    chosen = read_image(path, z=3, time=2, bands=(3, 1))
    assert np.array_equal(chosen.array, np.dstack(STACK[1, 2, [2, 0]])) and not chosen.warnings
    assert np.array_equal(read_image(path, z="max").array, np.dstack(STACK[0].max(axis=0)))
    assert read_header(path, Request()) == (20, 24, 3, True)
    with pytest.raises(InputError, match=r"has 4 slices.*--z"):
        read_image(path, z=5)


def test_series_have_their_own_pixel_sizes(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as file:
        file.write(PLANE, metadata={"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25})
        sizes = {"PhysicalSizeX": 80, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.1}
        file.write(PLANE[:9], metadata=sizes)
    first, second = read_image(path), read_image(path, series=2)
    assert "2 series" in first.warnings[0] and not second.warnings
    assert np.array_equal(second.array[..., 0], PLANE[:9])
    assert (first.spacing, first.unit) == ((0.25, 0.5), "um")
    assert (second.spacing, second.unit) == (pytest.approx((100, 80)), "nm")


def test_channels_in_the_other_files_of_a_set(tmp_path):
    planes = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="1"><UUID FileName="{c}.ome.tif">urn:uuid:{c}'
        "</UUID></TiffData>"
        for c in range(2)
    )
    for c in range(2):
        text = (
            f'<?xml version="1.0"?><OME UUID="urn:uuid:{c}"><Image><Pixels DimensionOrder="XYCZT" '
            f'Type="uint16" SizeX="24" SizeY="20" SizeC="2" SizeZ="1" SizeT="1">{planes}</Pixels>'
            "</Image></OME>"
        )
        tifffile.imwrite(tmp_path / f"{c}.ome.tif", STACK[0, 0, c], description=text, metadata=None)
    assert np.array_equal(read_image(tmp_path / "0.ome.tif").array, np.dstack(STACK[0, 0, :2]))
    (tmp_path / "1.ome.tif").unlink()
    with pytest.raises(InputError, match="other files of its set"):
        read_image(tmp_path / "0.ome.tif")
    assert np.array_equal(read_image(tmp_path / "0.ome.tif", page=1).array[..., 0], PLANE)


@pytest.mark.parametrize(
    ("unit", "expected"), [("micron", "um"), ("\\u00B5m", "um"), ("nm", "nm"), ("pixel", None)]
)
def test_imagej_s_pixel_size(tmp_path, unit, expected):
    tifffile.imwrite(
        tmp_path / "a.tif", PLANE, imagej=True, resolution=(2, 4), metadata={"unit": unit}
    )
    picture = read_image(tmp_path / "a.tif")
    assert (picture.spacing, picture.unit) == (expected and (0.25, 0.5), expected)


def test_plain_pages_are_slices_or_time_points_if_the_user_says_so(tmp_path):
    first, *rest = map(Image.fromarray, STACK[0, :, 0])
    first.save(path := tmp_path / "a.tif", save_all=True, append_images=rest)
    assert np.array_equal(read_image(path, z="max").array[..., 0], STACK[0, :, 0].max(axis=0))
    assert np.array_equal(read_image(path, time=2).array, read_image(path, page=2).array)
    first.save(tmp_path / "a.png")
    with pytest.raises(InputError, match="no slice 2"):
        read_image(tmp_path / "a.png", z=2)


def scan(values, **attributes):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SOPInstanceUID = uid.CTImageStorage, uid.generate_uid()
    dataset.set_pixel_data(values, "MONOCHROME2", 16)
    dataset.update(
        {"RescaleSlope": 0.5, "RescaleIntercept": -1024, "PixelSpacing": [2, 3]} | attributes
    )
    return dataset


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.ImplicitVRLittleEndian, None),
        (uid.DeflatedExplicitVRLittleEndian, None),
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEGLosslessSV1, imagecodecs.ljpeg_encode),
        (
            uid.JPEG2000Lossless,
            lambda x: imagecodecs.jpeg2k_encode(x.view("i2"), codecformat="j2k"),
        ),
    ],
)
def test_dicom_is_rescaled(tmp_path, syntax, encode):
    values = PLANE.astype(np.int16) - 500
    values[:2] = -2000
    dataset = scan(values)
    dataset.add_new("PixelPaddingValue", "SS", -2000)
    dataset.file_meta.TransferSyntaxUID = syntax
    if encode:
        dataset.PixelData = encapsulate([bytes(encode(values.view(np.uint16)))])
    dataset.save_as(tmp_path / "IM1", enforce_file_format=True)
    picture = read_image(tmp_path / "IM1")
    assert np.array_equal(picture.array[..., 0], values / 2 - 1024)
    assert np.array_equal(picture.valid, values != -2000)
    assert (picture.spacing, picture.unit) == ((2, 3), "mm")


def test_dicom_frames_without_a_preamble(tmp_path):
    dataset = scan(STACK[0, :, 0], RescaleSlope=1, RescaleIntercept=0)
    del dataset.file_meta
    dataset.save_as(path := tmp_path / "a.dcm", implicit_vr=True, little_endian=True)
    assert "4 pages" in read_image(path).warnings[0]
    assert np.array_equal(read_image(path, z=2).array[..., 0], STACK[0, 1, 0])
    assert np.array_equal(read_image(path, z="max").array[..., 0], STACK[0, :, 0].max(axis=0))


@pytest.mark.parametrize("suffix", ["tga", "pcx", "sgi", "qoi"])
def test_other_formats_go_to_imageio(tmp_path, suffix):
    Image.fromarray(PHOTO).save(path := tmp_path / f"a.{suffix}")
    assert np.array_equal(read_image(path).array, PHOTO)
    with pytest.raises(InputError, match="--max-megapixels"):
        read_image(path, max_megapixels=1e-4)


def test_radiance_keeps_its_floats(tmp_path):
    light = PHOTO.astype(np.float32) + 300
    imageio.imwrite(tmp_path / "a.hdr", light, plugin="opencv")
    assert np.abs(read_image(tmp_path / "a.hdr").array - light).max() <= 4


@pytest.mark.parametrize(
    ("mode", "name"),
    [
        ("P", "a.png"),
        ("P", "a.gif"),
        ("P", "a.tga"),
        ("CMYK", "a.tif"),
        ("LA", "a.png"),
        ("1", "a.png"),
        ("RGB", "a.jpg"),
    ],
)
def test_a_pillow_image_gives_what_its_path_gives(tmp_path, mode, name):
    (turned := Image.Exif())[274] = 6
    options = {"exif": turned, "icc_profile": imagecodecs.cms_profile("adobergb")}
    Image.fromarray(PHOTO).convert(mode).save(tmp_path / name, **options if mode == "RGB" else {})
    expected = read_image(tmp_path / name).array
    with Image.open(tmp_path / name) as image:
        for each in (image, image.copy()):  # unread, and in memory
            found = read_picture(each, Request()).array
            assert np.array_equal(
                found > 0 if mode == "1" else found, expected > 0 if mode == "1" else expected
            )


@pytest.mark.parametrize(
    ("name", "palette", "noticed"),
    [
        ("a.png", [68, 1, 84, 253, 231, 37], True),
        ("a.png", [0, 0, 0, 128, 0, 0], False),
        ("a.tif", [255, 255, 255, 0, 0, 0], True),
        ("a.bmp", [9, 9, 9, 0, 200, 0], True),
    ],
)
def test_a_mask_is_read_by_its_indices(tmp_path, name, palette, noticed):
    image = Image.fromarray((PLANE > 999).astype(np.uint8))
    image.putpalette(palette)
    image.save(tmp_path / name)
    for mask in (tmp_path / name, image):
        found = read_mask(mask)
        assert np.array_equal(found.array, PLANE > 999) and bool(found.warnings) == noticed


@pytest.mark.parametrize(
    "options", [{"photometric": "miniswhite"}, {"extratags": [(42113, "s", 0, "255", True)]}]
)
def test_tags_do_not_turn_a_mask_over(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", (PLANE > 999) * np.uint8(255), **options)
    found = read_mask(tmp_path / "a.tif")
    assert np.array_equal(found.array, PLANE > 999) and found.warnings
