"""Masks with soft edges, and masks of photos that EXIF turns."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps
from scipy import ndimage
from skimage.segmentation import expand_labels

import segtool
from segtool.io.labels import read_mask
from segtool.io.soft_edges import hardened
from tests.pictures import photo

Y, X = np.mgrid[:80, :120]
SHAPES = {
    "disc": np.hypot(Y - 38, X - 50) < 27,
    "box": (abs(Y - 40) < 22) & (abs(X - 61) < 34),
    "spots": np.hypot(Y % 20 - 10, X % 20 - 10) < 6,
}
DISC = SHAPES["disc"]


def jpeg(array, quality=75):
    Image.fromarray(array).save(file := io.BytesIO(), "JPEG", quality=quality)
    return Image.open(file)


def resampled(array, kind):
    return Image.fromarray(array).resize((173, 115), kind).resize((120, 80), kind)


SOFTENERS = {
    "jpeg": jpeg,
    "poor jpeg": lambda x: jpeg(x, 20),
    "colour jpeg": lambda x: jpeg(np.dstack([x, x // 3, 0 * x])),
    "decoded jpeg": lambda x: np.asarray(jpeg(x)),
    "bilinear": lambda x: resampled(x, Image.BILINEAR),
    "lanczos": lambda x: resampled(x, Image.LANCZOS).convert("RGB"),
    "grey": lambda x: resampled(x // 2, Image.BICUBIC),
    "floats": lambda x: ndimage.gaussian_filter(x / 255, 1),
    "16 bits": lambda x: ndimage.gaussian_filter(x * np.uint16(257), 1),
    "alpha": lambda x: Image.merge("LA", [Image.new("L", (120, 80), 9), resampled(x, 2)]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", SOFTENERS)
def test_a_soft_mask_is_read_as_the_hard_one(shape, kind):
    soft = SOFTENERS[kind](SHAPES[shape] * np.uint8(255))
    found = read_mask(soft)
    assert (found.array != SHAPES[shape]).mean() < 0.01 and "soft edges" in found.warnings[0]
    scores = segtool.evaluate(SHAPES[shape], soft)
    assert scores.object_f1 == 1 and "the truth has soft edges" in scores.warnings[0]


def test_files_with_soft_edges(tmp_path):
    Image.fromarray(DISC * np.uint8(255)).save(path := tmp_path / "a.jpg")
    found = segtool.segment(photo(), mask=path)
    assert np.array_equal(found.labels > 0, DISC) and "the mask has soft" in found.warnings[0]
    assert "the prediction has soft" in segtool.evaluate(path, DISC).warnings[0]


def test_a_feathered_edge_is_cut_at_its_middle():
    found = read_mask(ndimage.gaussian_filter(DISC * 255.0, 4).round().astype(np.uint8))
    assert (found.array != DISC).mean() < 0.01


@pytest.mark.parametrize("palette", [[0, 120, 240], [[0, 0, 0], [250, 0, 0], [0, 200, 90]]])
@pytest.mark.parametrize("soften", [jpeg, SOFTENERS["bilinear"]])
def test_soft_classes_keep_their_number(palette, soften):
    truth = DISC * 2 + ((X > 88) & (Y > 21))
    scores = segtool.evaluate(soften(np.array(palette, np.uint8)[truth]), truth)
    assert scores.segments == 3 and scores.object_iou > 0.98


def test_a_soft_mask_of_a_volume():
    ball = np.hypot(np.hypot(Y - 38, X - 50), np.arange(-5, 5)[:, None, None] * 3) < 27
    soft = ndimage.gaussian_filter(ball * 1.0, (0, 1, 1))
    found = segtool.segment(ball * 9.0, volume=True, mask=soft, method="blobs", diameter=50)
    assert any("the mask has soft" in x for x in found.warnings)
    assert segtool.evaluate(ball, soft, volume=True).object_iou > 0.98


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    count=st.integers(1, 3000),
    radius=st.sampled_from([0, 1, 1.5, 2, 3, 6, 99]),
    ordered=st.booleans(),
    void=st.booleans(),
    step=st.sampled_from([1, 7]),
)
def test_ids_are_never_taken_for_blends(count, radius, ordered, void, step):
    count = count if count < 1000 else count % 254 + 1
    places = np.random.default_rng(count).choice(Y.size, count, replace=False)
    labels = np.zeros(Y.shape, int)
    labels.flat[np.sort(places) if ordered else places] = step * np.arange(1, count + 1)
    labels = expand_labels(labels, radius)
    labels[DISC & void] = max(255, labels.max() + 1)
    assert hardened(labels[..., None]) is None


@pytest.mark.parametrize(
    "values",
    [
        DISC * 127 + ndimage.binary_dilation(DISC) * 128,
        np.pad(np.arange(1, 251).reshape(10, 25), 20),
        photo() * DISC[..., None],
        photo()[..., 1] * DISC,
        np.where(Y % 4, 0, Y + 1) + 255 * (X > 100) * (Y % 4 > 0),
    ],
    ids=["trimap", "an id for each pixel", "cutout", "grey cutout", "lines"],
)
def test_other_pictures_mask_only_their_zeros(values):
    found = read_mask(values)
    assert np.array_equal(found.array, np.atleast_3d(values).any(axis=2)) and not found.warnings


def test_a_jpeg_of_many_ids_is_no_truth():
    ids = (Y // 16 * 8 + X // 16 + 1) * 6
    with pytest.raises(segtool.InputError, match="JPEG"):
        segtool.evaluate(ids, jpeg(ids.astype(np.uint8)))


def test_pillow_images_are_scored_by_their_indices():
    (image := Image.fromarray(DISC.astype(np.uint8))).putpalette([9, 9, 9, 0, 0, 0])
    assert segtool.evaluate(image, [image, image.convert("RGB")]).covering == 1
    assert segtool.evaluate(image, DISC).object_iou == 1


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_mask_of_a_turned_photo(tmp_path, orientation):
    (exif := Image.Exif())[274] = orientation
    Image.fromarray(photo()).save(path := tmp_path / "a.jpg", exif=exif)
    Image.fromarray(DISC).save(tagged := tmp_path / "mask.png", exif=exif)
    turned = np.asarray(ImageOps.exif_transpose(Image.open(tagged)))

    def masked(mask):
        found = segtool.segment(path, mask=mask, method="quickshift", bandwidth=1)
        return found.labels > 0, " ".join(found.warnings)

    used, notice = masked(tagged)
    assert np.array_equal(used, turned) and not notice
    used, notice = masked(DISC)
    if orientation >= 5:
        assert np.array_equal(used, turned) and "and the mask with it" in notice
        assert not masked(turned)[1]
    else:
        assert np.array_equal(used, DISC) and "but not the mask" in notice
