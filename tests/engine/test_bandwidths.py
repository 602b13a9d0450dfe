from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from segtool.engine.bandwidths import choose_matrix_window, choose_window
from segtool.engine.vectors import VectorSpace
from segtool.features.distances import of_matrix
from tests import points as plain

RULES = ["silverman", "knn", "anisotropic"]
POINTS = plain.blobs([[0, 0], [9, 0]], 100, [[2, 1]] * 100 + [[0.3, 0.3]] * 100)[0]


def test_silverman_is_equation_5():
    variance = np.trace(np.cov(POINTS.T)) / 2 * (4 / (5 * 200)) ** (2 / 6)
    assert choose_window(POINTS, "silverman").bandwidth == pytest.approx(variance**0.5)
    assert choose_window(POINTS, "silverman", True).bandwidth == pytest.approx(2 * variance**0.5)


@pytest.mark.parametrize("rule", RULES[1:])
def test_the_scale_has_the_greatest_leave_one_out_likelihood(rule):
    window = choose_window(POINTS, rule)

    def likelihood(factor):
        scaled = replace(window, bandwidth=window.bandwidth * factor)
        values = plain.kernel_values(POINTS, POINTS, scaled) / scaled.bandwidth**2
        return np.log((values * (1 - np.eye(200))).sum(axis=1)).sum()

    assert max([0.5, 0.97, 1, 1.03, 2], key=likelihood) == 1


def test_knn_widths_follow_the_mean_distance_to_the_neighbours():
    means = np.sort(cdist(POINTS, POINTS))[:, 1:8].mean(axis=1)
    shapes = choose_window(POINTS, "knn", neighbours=7).shapes
    np.testing.assert_allclose(np.sqrt(shapes), means / np.median(means))


def test_anisotropic_kernels_lie_along_the_data():
    line = np.random.default_rng(0).normal(size=(200, 2)) @ [[5, 5], [0.01, -0.01]]
    longest = np.linalg.eigh(choose_window(line, "anisotropic").shapes)[1][..., -1]
    assert (np.abs(longest.sum(axis=1)) > 1.3).all()


@pytest.mark.parametrize("rule", RULES)
def test_constant_columns_change_nothing(rule):
    wider = np.column_stack([np.full(200, 0.1), POINTS])
    first, second = (VectorSpace(x, choose_window(x, rule)) for x in (POINTS, wider))
    np.testing.assert_allclose(first.density(), second.density(), rtol=1e-4)


@pytest.mark.parametrize("rule", RULES[1:])
def test_copies_and_an_outlier_hardly_change_the_scale(rule):
    def first_kernel(points):
        window = choose_window(points, rule)
        return window.bandwidth**2 * window.shapes[0]

    for points in (POINTS.repeat(30, 0), np.vstack([POINTS, [1e6, 0]])):
        np.testing.assert_allclose(first_kernel(points), first_kernel(POINTS), rtol=0.02)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "rows", [[[1, 2]], [[1, 2]] * 9, [[0, 0], [1, 1]], [[0, 0]] * 50 + [[0, 1]], np.eye(3, 40)]
)
def test_tiny_and_repeated_inputs_get_a_usable_window(rule, rows):
    points = np.array(rows, float)
    window = choose_window(points, rule)
    assert 0 < window.bandwidth < np.inf
    assert np.isfinite(VectorSpace(points, window).shift(points)[0]).all()


@pytest.mark.parametrize("rule", RULES[:2])
def test_a_matrix_gets_nearly_the_window_of_its_points(rule):
    distances = of_matrix(cdist(POINTS, POINTS))
    window, dimensions = choose_matrix_window(distances, rule, False, np.ones(200))
    assert dimensions == pytest.approx(2, abs=0.2)
    assert window.bandwidth == pytest.approx(choose_window(POINTS, rule).bandwidth, rel=0.1)
