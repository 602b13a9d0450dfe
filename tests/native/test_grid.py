"""The loops for pixels against plain transcriptions, down to sizes smaller than the window."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from skimage.color import rgb2lab

from segtool.engine.cloud import CloudSpace, WholeCloud, pixel_points
from segtool.engine.forest import Forest
from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.features.lab import rgb_to_lab
from tests.pictures import noise, photo


@st.composite
def planes(draw):
    shape = draw(st.sampled_from([1, 2, 3, 5])), draw(st.integers(1, 22)), draw(st.integers(1, 37))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    values = random.normal(0, draw(st.sampled_from([0.5, 4, 30])), shape).astype(np.float32)
    if draw(st.booleans()):
        values[:, random.random(shape[1:]) < 0.2] = np.nan
        values[:, 0, 0] = 0
    return values


windows = st.builds(Window, st.sampled_from([0.3, 1, 2.5, 5, 40]), st.booleans())


def points_of(values):
    rows, columns = np.indices(values.shape[1:])
    return np.stack([columns, rows, *values], axis=-1).reshape(rows.size, -1).astype(float)


def kernel(distances, window):
    if window.flat:
        return 1.0 * (distances <= window.bandwidth)
    return np.exp(-(distances**2) / (2 * window.bandwidth**2))


def weights_in_cloud(positions, points, window):
    inside = cdist(positions[:, :2], points[:, :2]) <= 3 * window.bandwidth
    return kernel(cdist(positions, points), window) * inside


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::-1, ::2], np.s_[:1, :1], np.s_[..., ::-1]])
def test_lab_is_that_of_scikit_image(view):
    rgb = noise(40, 67)[view]
    assert np.moveaxis(rgb_to_lab(rgb), 0, 2) == pytest.approx(rgb2lab(rgb), abs=2e-4)
    assert np.array_equal(rgb_to_lab(rgb), rgb_to_lab(rgb * np.uint16(257)))


@given(planes(), windows)
def test_density_is_the_parzen_sum(values, window):
    points = points_of(values)
    inside = cdist(points[:, :2], points[:, :2], "chebyshev") <= math.ceil(3 * window.bandwidth)
    expected = np.nansum(kernel(cdist(points, points), window) * inside, axis=1)
    found = GridSpace(values, window).density()
    unit = 2 ** round(math.log2(found[0] / expected[0]))
    assert found / unit == pytest.approx(expected, rel=1e-3)


@given(planes(), windows, st.sampled_from([0.5, 1.1, 4, 10, 11.5, 30, math.inf]))
def test_each_parent_is_the_nearest_denser_pixel(values, window, reach):
    space, points = GridSpace(values, window), points_of(values)
    density, order = space.density(), np.arange(len(points))
    denser = (density > density[:, None]) | (
        (density == density[:, None]) & (order < order[:, None])
    )
    distances = cdist(points, points)
    distances[~(denser & (distances <= reach))] = np.inf
    forest = quick_shift(space, reach)
    assert np.sqrt(forest.length2) == pytest.approx(distances.min(axis=1), rel=1e-5)
    assert distances[order, forest.parent] == pytest.approx(distances.min(axis=1), rel=1e-5)


def test_planes_need_not_be_contiguous():
    values = rgb_to_lab(noise(30, 50))[:, ::-1, ::2]
    found, expected = (quick_shift(GridSpace(x, Window(2)), 9) for x in (values, values.copy()))
    assert np.array_equal(found.parent, expected.parent)


@given(planes(), windows)
def test_a_shift_goes_to_the_weighted_mean(values, window):
    points = pixel_points(values)
    mass = np.linspace(1, 3, len(points), dtype=np.float32)
    positions = points + np.float32(0.0123)
    weights = weights_in_cloud(positions, points, window) * mass
    means, density = CloudSpace(points, window, mass).shift(positions)
    assert density == pytest.approx(weights.sum(axis=1), rel=1e-4)
    assert means == pytest.approx(weights @ points / weights.sum(axis=1)[:, None], abs=2e-3)


@given(planes(), windows)
def test_the_first_shift_is_the_same_on_the_grid(values, window):
    space = WholeCloud(GridSpace(values, window))
    for found, expected in zip(
        space.shift(space.points), space.shift(space.points.copy()), strict=True
    ):
        assert np.allclose(found, expected, rtol=1e-4, atol=2e-3)


@given(planes(), windows)
def test_a_medoid_has_the_least_weighted_squared_distance(values, window):
    points = pixel_points(values)
    weights = weights_in_cloud(points, points, window)
    costs = weights / weights.sum(axis=1)[:, None] @ cdist(points, points, "sqeuclidean")
    found = WholeCloud(GridSpace(values, window)).medoids()
    assert costs[np.arange(len(points)), found] == pytest.approx(costs.min(axis=1), abs=1e-2)


@given(planes(), st.sampled_from([0.5, 2, 9]))
def test_affinity_sums_the_convolved_kernel(values, bandwidth):
    points = pixel_points(values)
    labels = np.arange(len(points)) * 7 % 5
    members = np.eye(5)[labels]
    weights = weights_in_cloud(points, points, Window(bandwidth * math.sqrt(2) * (1 + 1e-7)))
    found = CloudSpace(points, Window(bandwidth * (1 + 1e-6))).affinity(labels, 5)
    assert found.toarray() == pytest.approx(members.T @ weights @ members, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("window", [Window(2), Window(5, flat=True)])
def test_later_passes_skip_only_what_would_stay(window):
    space = WholeCloud(GridSpace(rgb_to_lab(photo(), 0.5), window))
    for _ in range(12):
        found = Forest.of_parents(space.medoids()).cut()
        space = space.subset(found.roots, np.bincount(found.labels, space.weights))
        afresh = CloudSpace(space.points, window, space.weights)
        assert np.array_equal(space.medoids(), afresh.medoids())
