import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from segtool.engine.matrix import MatrixSpace
from segtool.engine.meanshift import mean_shift
from segtool.engine.medoidshift import medoid_shift
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.engine.vectors import VectorSpace
from segtool.features.distances import of_matrix
from segtool.merge.mssc import normalised
from tests import points as plain

SEEDS = st.integers(0, 10_000)


def cloud(seed, size, dimensions):
    random = np.random.default_rng(seed)
    return random.normal(size=(size, dimensions)) * 3, random.integers(1, 5, size).astype(float)


def some_window(seed, size, dimensions, kind, flat=False):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(size, dimensions, dimensions)) / 2
    full = roots @ roots.transpose(0, 2, 1) + np.eye(dimensions) / 2
    shapes = {"fixed": None, "variable": random.uniform(0.4, 2, size), "anisotropic": full}
    return Window(0.8, flat, shapes[kind])


def both_spaces(points, window, weights=None):
    distances = of_matrix(cdist(points, points))
    yield VectorSpace(points, window, weights)
    yield MatrixSpace(distances, window, weights, points.shape[1])


@given(
    SEEDS,
    st.integers(2, 300),
    st.integers(1, 4),
    st.sampled_from(["fixed", "variable", "anisotropic"]),
    st.booleans(),
)
def test_density_and_shift_follow_the_equations(seed, size, dimensions, kind, flat):
    points, weights = cloud(seed, size, dimensions)
    window = some_window(seed, size, dimensions, kind, flat)
    space = VectorSpace(points, window, weights)
    means, density = space.shift(points)
    expected = plain.kernel_values(points, points, window) @ weights
    np.testing.assert_allclose([density, space.density()], [expected] * 2, rtol=2e-4)
    np.testing.assert_allclose(
        means, plain.mean_shift_step(points, points, window, weights), atol=1e-3
    )


@pytest.mark.parametrize("kind", ["fixed", "anisotropic"])
def test_a_far_outlier_and_a_far_origin_cost_no_digits(kind):
    points = np.vstack([cloud(0, 60, 2)[0], [[1e11, 0]]]) + 1e6
    window = some_window(0, 61, 2, kind)
    expected = plain.kernel_values(points, points, window).sum(axis=1)
    np.testing.assert_allclose(VectorSpace(points, window).density(), expected, rtol=1e-4)


def test_the_flat_window_includes_its_rim():
    grid = np.mgrid[:20, :20].reshape(2, -1).T * 0.1
    for space in both_spaces(grid, Window(0.1, flat=True)):
        assert (space.density().reshape(20, 20)[1:-1, 1:-1] == 5).all()


def test_a_position_that_no_window_reaches_stays():
    means, density = VectorSpace(np.eye(2), Window(0.1, flat=True)).shift(np.array([[5.0, 5.0]]))
    assert (means.tolist(), density.tolist()) == ([[5, 5]], [0])


@given(SEEDS, st.integers(3, 200), st.sampled_from([2, 3, 14]), st.sampled_from([2.5, np.inf]))
def test_quick_shift_links_to_the_nearest_denser_sample(seed, size, dimensions, reach):
    points = cloud(seed, size, dimensions)[0]
    expected = plain.quick_shift(cdist(points, points), 5, reach)
    for space in both_spaces(points, Window(5)):
        assert (quick_shift(space, reach).parent == expected).all()


def test_of_equally_dense_samples_the_earlier_is_denser():
    for space in both_spaces(np.array([[0.0], [1], [3]]), Window(0.1, flat=True)):
        assert quick_shift(space).parent.tolist() == [0, 0, 1]


@given(SEEDS, st.integers(1, 120), st.integers(1, 3), st.booleans())
def test_medoid_shift_is_sheikhs_in_both_forms(seed, size, dimensions, single_pass):
    points = cloud(seed, size, dimensions)[0]
    expected = plain.medoid_shift(cdist(points, points), 1.2, single_pass)
    for space in both_spaces(points, Window(1.2)):
        found = medoid_shift(space, single_pass=single_pass)
        assert (found.roots[found.labels] == expected).all()


def test_medoids_of_a_matrix_larger_than_one_strip():
    points, weights = cloud(1, 700, 2)
    distances = cdist(points, points, "cityblock")
    found = MatrixSpace(of_matrix(distances), Window(0.5), weights).medoids()
    assert (found == plain.medoid_parents(distances, 0.5, weights)).all()


@pytest.mark.parametrize("kind", ["variable", "anisotropic"])
def test_medoids_of_unequal_kernels_maximise_the_lower_bound(kind):
    points, weights = cloud(2, 150, 2)
    window = some_window(2, 150, 2, kind)
    steps, inverses = points[:, None] - points, np.linalg.inv(plain.covariances(window, 150, 2))
    squares = np.einsum("ijk,jkl,ijl->ij", steps, inverses, steps)
    expected = (plain.kernel_values(points, points, window) * weights @ squares.T).argmin(axis=1)
    spaces = list(both_spaces(points, window, weights)) if kind == "variable" else []
    for space in spaces or [VectorSpace(points, window, weights)]:
        assert (space.medoids() == expected).all()


@pytest.mark.parametrize("kind", ["fixed", "variable", "anisotropic"])
def test_mean_shift_assigns_each_sample_to_the_basin_it_climbs(kind):
    points, _ = plain.blobs([[0, 0], [6, 0], [3, 5]], [60, 15, 15], [1.2, 0.8])
    window, ends = some_window(3, 90, 2, kind), points
    for _ in range(200):
        ends = plain.mean_shift_step(ends, points, window, np.ones(90))
    found = mean_shift(VectorSpace(points, window))
    np.testing.assert_allclose(found.modes[found.labels], ends, atol=0.02)


def test_a_basin_is_not_the_cell_of_the_nearest_mode():
    points, _ = plain.blobs([[0, 0], [5, 3]], [400, 60], [[3, 0.3]] * 400 + [[0.3, 0.3]] * 60)
    found = mean_shift(VectorSpace(points, Window(1)))
    assert (cdist(points, found.modes).argmin(axis=1) != found.labels).any()
    assert (found.labels[:400] != found.labels[-1]).all()


def test_mean_shift_from_medoids_reaches_the_same_modes():
    space = VectorSpace(plain.blobs([[0, 0], [7, 0], [0, 7]], 100)[0], Window(1))
    direct, started = mean_shift(space), mean_shift(space, from_medoids=True)
    np.testing.assert_allclose(started.modes, direct.modes, atol=0.01)
    assert (started.labels == direct.labels).all()


@given(SEEDS, st.integers(6, 300))
def test_affinity_is_equation_17(seed, size):
    points, weights = cloud(seed, size, 2)
    labels, copies = np.argsort(np.argsort(points[:, 0])) * 6 // size, weights.astype(int)
    expected = plain.partition_affinity(points.repeat(copies, 0), labels.repeat(copies), 0.7)
    for space in both_spaces(points, Window(0.7), weights):
        np.testing.assert_allclose(
            normalised(space.affinity(labels, 6)).toarray(), expected, atol=1e-5
        )


def test_memory_stays_far_below_a_matrix():
    size = 6000
    space = VectorSpace(cloud(0, size, 2)[0], Window(5))
    tracemalloc.start()
    space.medoids(), quick_shift(space), space.affinity(np.arange(size) % 3, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * size**2 / 4
