import numpy as np
import pytest
from scipy.spatial.distance import cdist
from skimage.color import rgb2lab
from skimage.segmentation import quickshift
from sklearn.metrics import adjusted_rand_score

import segtool
from tests.pictures import assert_tidy, noise, photo, refines, same_partition


def segment(image, **options):
    return segtool.segment(image, method="quickshift", **options)


@pytest.mark.parametrize("name", ["astronaut", "coffee", "chelsea"])
@pytest.mark.parametrize(
    ("bandwidth", "tau", "ratio", "smooth"), [(5, 10, 1, 0), (3, 6, 0.5, 0), (2, 6, 0.7, 1.2)]
)
def test_raw_labels_are_those_of_scikit_image(name, bandwidth, tau, ratio, smooth):
    image = photo(name, 4)[:70, :90]
    theirs = quickshift(image, ratio, bandwidth, tau, sigma=smooth)
    ours = segment(image, bandwidth=bandwidth, tau=tau, ratio=ratio, smooth=smooth, raw=True)
    assert adjusted_rand_score(theirs.ravel(), ours.labels.ravel()) >= 0.99


@pytest.mark.parametrize("tau", [3, 8, 200])
def test_raw_labels_follow_equation_8(tau):
    image = photo("chelsea", 4)[20:42, 30:55]
    rows, columns = np.indices(image.shape[:2])
    points = np.dstack([columns, rows, rgb2lab(image)]).reshape(-1, 5)
    distances = cdist(points, points)
    in_window = cdist(points[:, :2], points[:, :2], "chebyshev") <= 6
    density = (np.exp(-(distances**2) / 8) * in_window).sum(axis=1)
    distances[(density <= density[:, None]) | (distances > tau)] = np.inf
    root = np.where(distances.min(axis=1) < np.inf, distances.argmin(axis=1), range(len(points)))
    while (root != root[root]).any():
        root = root[root]
    found = segment(image, bandwidth=2, tau=tau, raw=True).labels
    assert adjusted_rand_score(root, found.ravel()) > 0.999


@pytest.mark.parametrize("min_size", [1, 20, 150])
def test_segments_are_connected_and_large_enough(min_size):
    result = segment(photo(), min_size=min_size)
    assert_tidy(result.labels, result.count, min_size)


@pytest.mark.parametrize("tau", [4, 10, 25, 200])
def test_a_recut_equals_a_run_of_its_own(tau):
    recut = segment(photo(), tau=10).cut(tau=tau)
    assert np.array_equal(recut.labels, segment(photo(), tau=tau).labels)
    assert recut.parameters["tau"] == tau


def test_raw_cuts_are_nested():
    result = segment(photo(), tau=[5, 20], raw=True)
    assert refines(result.labels, result.cut(tau=20).labels)
    assert result.count > result.cut(tau=20).count


def test_later_edits_of_the_arrays_change_no_cut():
    image = photo()
    result = segment(image)
    result.labels[:] = image[:] = 0
    assert np.array_equal(result.cut(6).labels, segment(photo(), segments=6).labels)


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (3, 3), (70, 90)])
@pytest.mark.parametrize("raw", [False, True])
def test_a_flat_image_is_one_segment(shape, raw):
    assert (segment(np.full((*shape, 3), (10, 99, 180), np.uint8), raw=raw).labels == 1).all()


def test_forms_of_one_picture_give_the_same_labels():
    image = photo()
    opaque = np.dstack([image, np.full(image.shape[:2], 255, np.uint8)])
    for twin in (opaque, image * np.uint16(257), image / 255, np.asfortranarray(image)):
        assert np.array_equal(segment(twin).labels, segment(image).labels)
    grey = image[..., 1]
    assert np.array_equal(segment(grey).labels, segment(np.dstack([grey] * 3)).labels)


def test_a_mask_equals_a_crop():
    image, mask = noise(40, 60) // 8, np.zeros((40, 60), bool)
    mask[5:33, 9:50] = True
    masked = segment(image, mask=mask).labels
    assert np.array_equal(masked > 0, mask)
    assert same_partition(masked[5:33, 9:50], segment(image[5:33, 9:50]).labels)
