from io import BytesIO

import cv2
import numpy as np
import pytest
from PIL import Image

import segtool
from segtool.errors import InputError
from segtool.io.pixels import as_pixels
from segtool.io.strokes import read_strokes
from segtool.render.cutouts import cutout
from tests.pictures import EXAMPLES, noise, photo, quarters, read, refines

PHOTO = photo("coffee", 2)
BRUSHES = np.array([[255, 255, 255], [255, 128, 0], [128, 128, 128], [0, 0, 255]])
ROWS = (25, 75, 125, 175)


def marks(ground, width=7, blur=0, opacity=1, quality=0):
    """A level stroke of each brush, on a ground that is a picture, a grey level or None."""
    cover, paint = np.zeros(PHOTO.shape[:2], np.float32), BRUSHES.repeat(50, axis=0)[:, None]
    for row in ROWS:
        cv2.line(cover, (30, row - 4), (270, row + 4), opacity, width)
    cover = (cv2.GaussianBlur(cover, (0, 0), blur) if blur else cover)[..., None]
    if ground is None:
        return np.dstack([paint + 0 * cover, 255 * cover]).round().astype("u1")
    picture = (cover * paint + (1 - cover) * ground).round().astype("u1")
    if quality:
        Image.fromarray(picture).save(jpeg := BytesIO(), "JPEG", quality=quality)
        return read(jpeg)
    return picture


def read_on_photo(picture, shown=None):
    return read_strokes(picture, shown, as_pixels(PHOTO))


@pytest.mark.parametrize("ground", [None, 0, PHOTO], ids=["transparent", "black", "photo"])
@pytest.mark.parametrize(
    "brush", [{}, {"width": 1}, {"blur": 1.5}, {"width": 16, "blur": 3}, {"quality": 75}], ids=str
)
def test_each_brush_is_one_class_on_any_ground(ground, brush):
    strokes, colours = read_on_photo(marks(ground, **brush))
    found = [list(bytes.fromhex(colour[1:])) for colour in colours]
    np.testing.assert_allclose(found, BRUSHES, atol=12)
    for number, row in enumerate(ROWS, 1):
        rows, columns = np.nonzero(strokes == number)
        assert np.abs(rows - row).max() <= 16
        assert len(set(columns)) > 150


def test_a_translucent_brush_on_the_photo_is_one_class():
    assert len(read_on_photo(marks(PHOTO, opacity=0.6))[1]) == len(BRUSHES)


def test_touching_strokes_dots_and_near_colours_are_all_kept():
    layer = np.zeros_like(PHOTO)
    layer[10:20, 10:90], layer[20:30, 10:90], layer[34, 50] = (255, 0, 0), (200, 0, 0), (0, 90, 0)
    for picture in (layer, np.where(layer.any(axis=2, keepdims=True), layer, 255)):
        strokes, colours = read_on_photo(picture)
        assert colours == ["#ff0000", "#c80000", "#005a00"]
        assert np.bincount(strokes.ravel())[1:].tolist() == [800, 800, 1]


def test_a_white_layer_is_no_copy_of_a_mostly_white_photo_and_a_copy_keeps_its_dots():
    white = np.full_like(PHOTO, 255)
    product = white.copy()
    product[50:100] = PHOTO[50:100]
    for ground in (white, product):
        picture = ground.copy()
        picture[5, 5], picture[70, 70] = (255, 0, 0), (0, 0, 255)
        strokes, _ = read_strokes(picture, None, as_pixels(product))
        assert np.argwhere(strokes).tolist() == [[5, 5], [70, 70]]


def test_black_is_a_brush_on_a_transparent_layer_and_numbers_are_classes():
    numbers = np.zeros(PHOTO.shape[:2], int)
    numbers[5:9], numbers[50:54] = 1, 3
    strokes, colours = read_on_photo(np.uint8(numbers == 1) * 255, numbers > 0)
    assert colours == ["#ffffff", "#000000"]
    np.testing.assert_array_equal(read_on_photo(numbers)[0], strokes)


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (PHOTO[1:], "300 × 199 pixels but the image is 300 × 200"),
        (PHOTO, "no strokes"),
        (np.zeros((200, 300, 4), "u1"), "no strokes"),
        (np.eye(200, 300, dtype="u1") * 255, "only one colour"),
        (noise(200, 300), "neither on a copy"),
        (marks(PHOTO, width=1, quality=75), "no clear colours"),
    ],
)
def test_marks_that_cannot_be_read_are_refused(picture, message):
    with pytest.raises(InputError, match=message):
        read_on_photo(picture)


def test_a_dot_claims_its_region_and_a_region_without_one_goes_by_colour():
    picture, truth = quarters()
    picture[20:, 20:], truth[20:, 20:] = picture[:20, :20], 1
    dots = np.zeros(truth.shape, int)
    dots[5, 5], dots[5, 30], dots[30, 5] = 1, 2, 3
    np.testing.assert_array_equal(segtool.segment(picture, scribbles=dots).labels, truth)


def test_strokes_divide_a_flat_picture_and_no_data_stays_0():
    dots, mask = np.zeros((20, 40), int), np.ones((20, 40), bool)
    dots[10, 5], dots[10, 34], mask[:3] = 1, 2, False
    labels = segtool.segment(np.full((20, 40), 90, "u1"), scribbles=dots, mask=mask).labels
    np.testing.assert_array_equal(labels, mask * np.repeat([1, 2], 20))


def test_the_example_keeps_its_strokes_and_its_cutouts_add_up():
    picture, layer = photo("coffee", 1), read(EXAMPLES / "coffee.marks.png")
    found = segtool.segment(picture, scribbles=layer)
    strokes, _ = read_strokes(layer, None, as_pixels(picture))
    assert (found.labels == strokes)[strokes > 0].all()
    places = {(150, 285): 1, (200, 285): 2, (310, 260): 2, (380, 580): 3, (5, 5): 3}
    assert {place: found.labels[place] for place in places} == places
    cutouts = [cutout(picture, found.labels, n) for n in (1, 2, 3)]
    np.testing.assert_array_equal(sum(cutouts), np.insert(picture, 3, 255, axis=2))
    assert refines(found.labels, cutouts[0][..., 3])


def test_strokes_may_be_a_path_or_a_pillow_image():
    photo, marks = EXAMPLES / "coffee.jpg", EXAMPLES / "coffee.marks.png"
    expected = segtool.segment(photo, scribbles=np.asarray(Image.open(marks).convert("RGBA")))
    for given_as in (marks, str(marks), Image.open(marks).convert("RGBA")):
        assert np.array_equal(segtool.segment(photo, scribbles=given_as).labels, expected.labels)
    with pytest.raises(InputError, match=r"chelsea\.jpg: the strokes are"):
        segtool.segment(photo, scribbles=EXAMPLES / "chelsea.jpg")


def test_strokes_on_the_stored_pixels_are_turned_with_the_photo(tmp_path):
    stored, strokes = np.zeros((40, 60), np.uint8), np.zeros((40, 60), np.uint8)
    stored[:, 20:], strokes[5:30, 5], strokes[5:30, 50] = 200, 1, 2
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(stored).save(tmp_path / "a.png", exif=exif)
    Image.fromarray(strokes).save(tmp_path / "marks.png")
    found = segtool.segment(tmp_path / "a.png", scribbles=tmp_path / "marks.png")
    assert np.array_equal(found.labels, np.rot90(1 + (stored > 0), -1))
    assert "and the strokes with it" in found.warnings[-1]
