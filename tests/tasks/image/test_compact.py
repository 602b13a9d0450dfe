import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from skimage.measure import label
from skimage.segmentation import slic

import segtool
from tests.pictures import EXAMPLES

PHOTO = np.asarray(Image.open(EXAMPLES / "coffee.jpg"))[::2, ::2]


def areas(labels):
    return np.bincount(labels.ravel())[1:]


def test_superpixels_are_even_and_follow_colour_as_well_as_slic_s():
    def colour_error(labels):
        means = np.array([PHOTO[labels == n].mean(axis=0) for n in range(1, labels.max() + 1)])
        return np.square(PHOTO - means[labels - 1]).mean()

    theirs = slic(PHOTO, 110, 20)
    ours = segtool.segment(PHOTO, segments=int(theirs.max()), compactness=20).labels
    assert colour_error(ours) < colour_error(theirs)
    assert areas(ours).max() < 2.5 * areas(ours).mean() < 15 * areas(ours).min()


def test_more_compactness_gives_shorter_borders():
    cuts = (segtool.segment(PHOTO, segments=80, compactness=x).labels for x in (3, 20, 200))
    lengths = [np.count_nonzero(np.diff(labels)) for labels in cuts]
    assert lengths[0] > 1.1 * lengths[1] > 1.21 * lengths[2]


@settings(max_examples=40)
@given(st.integers(1, 30), st.integers(1, 30), st.floats(0, 1), st.integers(0, 99), st.booleans())
def test_the_count_is_exact_and_each_superpixel_is_connected(height, width, share, seed, flat):
    image = np.random.default_rng(seed).integers(0, 1 if flat else 256, (height, width, 3), "u1")
    count = max(1, round(share**3 * height * width))
    labels = segtool.segment(image, segments=count, compactness=15).labels
    assert areas(labels).all() and labels.min() == 1
    assert labels.max() == label(labels, connectivity=1).max() == count


def test_a_large_masked_picture_keeps_its_mask_and_its_smaller_cuts_are_even():
    image = PHOTO.repeat(3, axis=0).repeat(3, axis=1)
    mask = np.hypot(*(np.indices(image.shape[:2]) - 300)) < 290
    found = segtool.segment(image, mask=mask, segments=[120, 15], compactness=30)
    assert np.array_equal(found.labels > 0, mask) and found.count == 120
    assert areas(found.cut(15).labels).std() < 0.4 * mask.sum() / 15


def test_supervoxels_are_round_in_the_units_of_the_spacing():
    volume = np.random.default_rng(0).integers(120, 130, (12, 48, 48), np.uint8)
    options = {"volume": True, "spacing": (4, 1, 1), "segments": 27, "compactness": 40}
    labels = segtool.segment(volume, **options).labels
    z, y, x = np.mean([np.argwhere(labels == n).std(axis=0) for n in range(1, 28)], axis=0)
    assert labels.max() == 27 and np.allclose([4 * z, y], x, rtol=0.2)


def test_a_saved_tree_opens_as_it_was(tmp_path):
    found = segtool.segment(PHOTO, segments=50, compactness=20)
    found.save(tmp_path / "a.npz")
    loaded = segtool.Segmentation.load(tmp_path / "a.npz")
    assert np.array_equal(loaded.labels, found.labels) and loaded.parameters == found.parameters
    assert np.array_equal(segtool.segment(PHOTO, **found.parameters).labels, found.labels)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "without --segments"),
        ({"segments": "auto"}, "give --segments N"),
        ({"segments": 9, "method": "quickshift"}, "with --method quickshift"),
        ({"segments": 9, "tau": 3}, "--tau has no effect with --compactness"),
    ],
)
def test_what_does_not_go_with_it_is_refused(options, message):
    with pytest.raises(segtool.UsageError, match=message):
        segtool.segment(PHOTO, compactness=10, **options)
