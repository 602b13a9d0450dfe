import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from segtool.errors import InputError
from segtool.io.pixels import as_pixels, preview

PHOTO = np.random.default_rng(0).integers(0, 256, (20, 24, 3), dtype=np.uint8)


def wide(pixels):
    return pixels.values.astype(int) * (257 if pixels.values.dtype == np.uint8 else 1)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(arrays(np.uint8, (3, 4, 3)), st.sampled_from([1, 17, 80]))
def test_copies_of_a_picture_are_equal_however_dark(picture, dimming):
    picture = picture // dimming
    picture[0, 0] = 2, 0, 1  # with nothing above 1, whole numbers mean black and white
    copies = [
        picture.astype(np.uint16) * 257,
        (picture.astype(np.uint16) * 257).astype(">u2"),
        picture.astype(np.int64),
        picture.astype(np.float32),
        picture / 255,
        (picture / 255).astype(np.float32),
        (picture / 255).astype(np.float16),
        np.asfortranarray(picture),
        np.dstack([picture, np.full((3, 4), 255, np.uint8)]),
        np.dstack([picture / 255, np.ones((3, 4))]),
    ]
    for copy in copies:
        pixels = as_pixels(copy)
        assert np.array_equal(wide(pixels), picture.astype(int) * 257), copy.dtype
        assert pixels.values.flags.c_contiguous and pixels.values.dtype.isnative
        assert pixels.valid is None and not pixels.warnings


def test_eight_bit_colour_is_not_copied():
    assert np.shares_memory(as_pixels(PHOTO).values, PHOTO)


def test_grey_saved_as_rgb_is_grey_unless_one_pixel_has_colour():
    grey = PHOTO[..., :1].repeat(3, axis=2)
    assert np.array_equal(as_pixels(grey).values, PHOTO[..., :1])
    grey[7, 7, 2] ^= 1
    assert as_pixels(grey).values.shape[2] == 3


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([0, 200], np.uint16, (0, 255)),
        ([0, 1000], np.uint16, (0, 1023)),
        ([0, 4000], np.uint16, (0, 4095)),
        ([0, 9000], np.int16, (0, 9000)),
        ([0, 15000], np.int16, (0, 16383)),
        ([-1000, 3000], np.int16, (-1000, 3000)),
        ([0, 10**6], np.uint32, (0, 10**6)),
        ([0.5, 3.5], float, (0.5, 3.5)),
        ([1e-9, 3e-9], float, (1e-9, 3e-9)),
        ([-0.01, 1.02], float, (0, 1)),
        ([3.5, 250.5], float, (0, 255)),
        ([-1e308, 1e308], float, (-1e308, 1e308)),
        ([-2.5, -2.5], float, (-2.5, 0)),
    ],
)
def test_a_guessed_range_is_used_and_reported(values, dtype, expected):
    pixels = as_pixels(np.array([values], dtype))
    low, high = (end / 2 for end in expected)
    shares = np.clip((np.array(values) / 2 - low) / (high - low), 0, 1)
    assert pixels.range == expected
    assert pixels.values.ravel().tolist() == np.rint(shares * 65535).tolist()
    assert "--range" in pixels.warnings[0]


def test_a_given_range_clips_and_is_not_warned_about():
    pixels = as_pixels(np.array([[0, 10, 12, 20, 99]], np.uint8), value_range=(10, 20))
    assert pixels.values.ravel().tolist() == [0, 0, 13107, 65535, 65535]
    assert not pixels.warnings


def test_a_picture_that_is_nearly_black_in_a_stated_range_says_so():
    (warning,) = as_pixels(np.array([[0, 30]], np.uint16), value_range=(0, 4095)).warnings
    assert "0 to 4095" in warning and "--range" in warning


def test_booleans_are_black_and_white():
    assert as_pixels(np.array([[False, True]])).values.ravel().tolist() == [0, 255]


@pytest.mark.parametrize("how", ["mask", "masked array", "nan", "inf", "alpha"])
def test_hidden_values_affect_nothing(how):
    shown = np.ones((20, 24), bool)
    shown[3:6, 4:9] = False
    array, mask = (PHOTO[..., :1] / 255).repeat(3, axis=2), None
    array[~shown] = {"nan": (np.nan, 9, 9), "inf": (9, -np.inf, 9)}.get(how, (-5, 7000, 2))
    if how == "mask":
        mask = shown * 255
    elif how == "masked array":
        array = np.ma.masked_less(array, 0)
    elif how == "alpha":
        array = np.dstack([array, shown])
    pixels = as_pixels(array, mask=mask)
    assert np.array_equal(pixels.valid, shown)
    assert np.array_equal(pixels.values[..., 0], PHOTO[..., 0].astype(int) * 257 * shown)
    assert pixels.values.shape[2] == 1
    assert ["alpha" in warning for warning in pixels.warnings] == [True] * (how == "alpha")


def test_an_image_without_any_data():
    pixels = as_pixels(np.full((2, 2), np.nan))
    assert not pixels.valid.any() and not pixels.values.any()


def test_near_infrared_is_a_band_unless_declared_alpha():
    infrared = PHOTO[..., 0].copy()
    infrared[:10], infrared[10] = 0, 255  # a border without data, and a saturated cloud
    array = np.dstack([PHOTO, infrared])
    assert np.array_equal(as_pixels(array).values, array)
    assert np.array_equal(as_pixels(array, alpha=True).valid, infrared > 0)


def test_bands_are_chosen_in_order_and_may_name_the_alpha():
    array = np.dstack([PHOTO, (PHOTO[..., 0] > 9) * np.uint8(255)])
    pixels = as_pixels(array, bands=(4, 2))
    assert np.array_equal(pixels.values, array[..., [3, 1]]) and pixels.valid is None


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.zeros((0, 4)), {}, "at least one pixel"),
        (np.zeros(5), {}, "shape"),
        (np.zeros((3, 20, 20)), {}, "channel-first"),
        (np.zeros((2, 2), complex), {}, "real numbers"),
        ([[1, 2], [3]], {}, "rectangular"),
        (PHOTO, {"bands": (0,)}, "--bands"),
        (PHOTO, {"bands": (4,)}, "has 3 bands"),
        (PHOTO, {"mask": np.ones((24, 20))}, "mask has 20×24"),
        (PHOTO, {"value_range": (5, 5)}, "--range"),
    ],
)
def test_unusable_input_is_explained(array, options, message):
    with pytest.raises(InputError, match=message):
        as_pixels(array, **options)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([9], [9, 9, 9]),
        ([200, 100], [150] * 3),
        ([1, 2, 3], [1, 2, 3]),
        ([5, 4, 3, 2, 1], [5, 4, 3]),
    ],
)
def test_preview(values, expected):
    for array in (np.array([[values]], np.uint8), np.array([[values]], np.uint16) * 257):
        picture = preview(as_pixels(array))
        assert picture.dtype == np.uint8 and picture.tolist() == [[expected]]


def test_floats_need_little_more_memory_than_the_result():
    array = np.random.default_rng(0).random((1500, 1500, 3), dtype=np.float32)
    tracemalloc.start()
    as_pixels(array)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * 1500 * 1500
