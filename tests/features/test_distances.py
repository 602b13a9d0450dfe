import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.manifold import Isomap

from segtool.features import distances as metrics
from segtool.features import embedding
from segtool.features.distances import ALL
from segtool.features.embedding import above_noise, embed, regularised
from segtool.features.neighbours import fold, nearest_others
from tests.points import blobs

RANDOM = np.random.default_rng(0)
HISTOGRAMS = RANDOM.dirichlet(np.ones(6), 40) * (RANDOM.random((40, 6)) < 0.8)
HISTOGRAMS /= HISTOGRAMS.sum(axis=1, keepdims=True)
POINTS = RANDOM.normal(size=(300, 3)) * [5, 2, 1]
ONES = np.ones(300)


def test_bhattacharyya_is_sheikhs_equation_23():
    overlap = np.sqrt(HISTOGRAMS[:, None] * HISTOGRAMS).sum(axis=2)
    np.testing.assert_allclose(
        metrics.bhattacharyya(HISTOGRAMS).block(ALL) ** 2, 1 - overlap, atol=1e-12
    )


def test_chi_squared_is_the_distance_of_its_kernel():
    p, q = HISTOGRAMS[:, None], HISTOGRAMS
    kernel = 2 * (p * q / np.where(p + q > 0, p + q, 1)).sum(axis=2)
    np.testing.assert_allclose(
        metrics.chi_squared(HISTOGRAMS).block(ALL), metrics.of_kernel(kernel).block(ALL), atol=1e-7
    )


@pytest.mark.parametrize("name", ["cosine", "seuclidean", "mahalanobis"])
def test_scipys_metrics_do_not_depend_on_the_block(name):
    block = metrics.named_metric(POINTS, name).block(slice(5), slice(20))
    np.testing.assert_allclose(block, squareform(pdist(POINTS, name))[:5, :20], atol=1e-12)


def test_geodesic_distances_are_isomaps():
    distances, pieces = metrics.geodesic(POINTS, 8)
    assert pieces == 1
    np.testing.assert_allclose(distances.block(ALL), Isomap(n_neighbors=8).fit(POINTS).dist_matrix_)


def test_pieces_of_the_graph_are_finitely_far_apart_in_order_of_their_gaps():
    points, truth = blobs([[0, 0], [20, 0], [90, 0]], 30)
    distances, pieces = metrics.geodesic(points, 6)
    matrix = distances.block(ALL)
    assert pieces == 3
    assert matrix[truth[:, None] == truth].max() < matrix[0, 30] < matrix[0, 60] < np.inf


@pytest.mark.parametrize("dimensions", [2, 30])
def test_neighbours_are_the_nearest_others(dimensions):
    points = np.random.default_rng(1).normal(size=(400, dimensions)) + 1e7
    matrix = cdist(points, points)
    for near in (nearest_others(points, 5), metrics.of_matrix(matrix).neighbours(5)):
        assert (near.indices == matrix.argsort()[:, 1:6]).all()
        np.testing.assert_allclose(near.distances, np.sort(matrix)[:, 1:6])


def test_a_copy_is_a_neighbour_but_the_point_itself_is_not():
    assert (nearest_others(np.zeros((9, 2)), 3).indices != np.arange(9)[:, None]).all()


def test_fold_finds_equal_rows():
    firsts, sets = fold(np.array([[1, 0.0], [0, 2], [1, -0.0], [0, 1]]))
    assert (firsts.tolist(), sets.tolist()) == ([3, 1, 0], [2, 1, 2, 0])


@pytest.mark.parametrize("exact_up_to", [1000, 10])
def test_euclidean_distances_are_embedded_exactly_at_their_rank(monkeypatch, exact_up_to):
    monkeypatch.setattr(embedding, "EXACT_UP_TO", exact_up_to)
    monkeypatch.setattr(embedding, "LANDMARKS", 20)
    points, negative = embed(metrics.of_kernel((POINTS + 9) @ (POINTS + 9).T), ONES)
    assert points.shape == (300, 3) and negative < 1e-9
    np.testing.assert_allclose(pdist(points), pdist(POINTS), atol=1e-6)
    np.testing.assert_allclose(points.mean(axis=0), 0, atol=1e-9)


def test_a_chosen_rank_is_the_best_approximation_of_the_centred_kernel():
    kernel, centring = np.exp(-cdist(POINTS, POINTS, "sqeuclidean") / 50), np.eye(300) - 1 / 300
    values, vectors = np.linalg.eigh(centring @ kernel @ centring)
    points = embed(metrics.of_kernel(kernel), ONES, 4).points
    best = vectors[:, -4:] * values[-4:] @ vectors[:, -4:].T
    np.testing.assert_allclose(points @ points.T, best, atol=1e-8)


def test_a_kernel_with_very_weak_axes_is_embedded_faithfully():
    distances = metrics.chi_squared(np.random.default_rng(3).dirichlet([9, 9, 9], 90))
    np.testing.assert_allclose(
        squareform(pdist(embed(distances, np.ones(90)).points)), distances.block(ALL), atol=0.03
    )


def test_the_negative_part_of_a_kernel_is_measured_and_left_out():
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    arcs = np.pi - np.abs(np.pi - np.abs(angles[:, None] - angles))
    points, negative = embed(metrics.of_matrix(arcs), np.ones(60))
    assert negative == pytest.approx(1 / 4, abs=0.01)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 2**0.5, rtol=0.01)


def test_regularising_gives_each_axis_its_own_window():
    points = embed(metrics.euclidean(POINTS), ONES).points
    shares = points.std(axis=0) / points.std(axis=0)[0]
    expected = points / np.sqrt(2**2 * shares**2 + 0.5**2)
    np.testing.assert_allclose(regularised(points, ONES, 2, 0.5) / 2, expected)


def test_axes_of_noise_are_told_from_the_others():
    noise = np.random.default_rng(2).normal(size=(300, 20))
    assert above_noise(noise) is None
    assert above_noise(noise * ([6, 4] + [1] * 18)).shape == (300, 2)
