import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.ranges import KINDS
from segtool import evaluate, segment
from segtool.io.pixels import as_pixels
from tests.pictures import photo

Y, X = np.mgrid[:90, :120]
TRUTH = sum(n * (np.hypot(Y - 45, X - x) < 16) for n, x in enumerate((22, 60, 98), start=1))
NOISE = np.random.default_rng(0).normal(size=TRUTH.shape)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "Radar, 1 look"])
def test_every_shape_is_found_and_can_be_seen(kind):
    truth = TRUTH.copy()
    result = segment(KINDS[kind](truth, np.random.default_rng(7)), threads=1)
    assert evaluate(result.labels, truth).covering > 0.95
    assert "--range" in result.warnings[0] and result.overlay("borders")[..., 2].std() > 10


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(-12, 12), st.floats(-100, 100), st.integers(0, 40), st.sampled_from([-1, 1]))
def test_outliers_and_units_do_not_matter(exponent, offset, outliers, side):
    values = (20 * TRUTH + NOISE + 100 * offset) * 10.0**exponent
    spoilt = values.copy()
    spoilt.flat[np.arange(outliers) * 251] = side * 1e7 * 10.0**exponent
    spoilt[2:5, 2:5] = side * 1e6 * 10.0**exponent
    scaled = as_pixels(spoilt).values[..., 0] / 65535
    steps = np.diff([np.median(scaled[n == TRUTH]) for n in range(4)])
    assert steps.min() > 0.07 and steps.max() < 1.1 * steps.min()


def test_a_few_small_objects_are_no_outliers():
    values = 100 + 3 * NOISE
    values[10:16, 10:16], values[50:56, 70:76], values[0, 0] = 1100, 2100, 65535
    low, high = as_pixels(values.astype(np.uint16)).range
    assert (low, high) == pytest.approx((100, 2100), abs=15)


def test_invalid_pixels_have_no_say():
    values = 900 + 20 * TRUTH + NOISE
    ranges = {as_pixels(np.where(X < 40, x * Y, values), mask=X >= 40).range for x in (0, -9, 70)}
    assert len(ranges) == 1


@pytest.mark.parametrize("factor", [1, 256, 257])
def test_a_16_bit_copy_of_a_photo_is_that_photo(factor):
    for picture in (photo(), photo() // 9 + 2, photo()[..., 1:2]):
        copy = picture.astype(np.uint16) * factor
        assert np.array_equal(as_pixels(copy).values, picture.astype(np.uint16) * 257)


def test_a_deep_photo_keeps_its_tones_and_its_colours():
    exact = (photo() + NOISE[:80, :, None].clip(0, 1)) / 256
    assert as_pixels(exact).range == (0, 1)
    assert as_pixels((65535 * exact).astype(np.uint16)).range == (0, 65535)
    assert np.shape(as_pixels((3000 + 900 * exact).astype(np.uint16)).range) == (2,)


def test_the_reported_range_gives_the_same_labels_again():
    for kind in ("Dim channels, of 3", "Radar, 5 looks"):
        image = KINDS[kind](TRUTH, np.random.default_rng(0))
        first = segment(image, method="quickshift", bandwidth=2)
        used = first._tree.samples.pixels.levels_used()
        again = segment(image, method="quickshift", bandwidth=2, **used)
        assert np.array_equal(first.labels, again.labels) and not again.warnings
    assert used["stretch"] == "log"
    assert not segment(image, stretch="linear")._tree.samples.pixels.log


def test_the_overlay_is_brightened_where_the_range_leaves_it_dark():
    result = segment((200 * TRUTH + 10 * NOISE + 99).astype(np.uint16), range=(0, 65535))
    assert result.overlay("borders")[45, 98, 2] > 150
