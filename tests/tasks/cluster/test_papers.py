"""The papers' experiments, on the data that examples/papers.py draws."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from examples import papers
from segtool.engine.kmeans import lloyd
from segtool.engine.space import Window
from segtool.engine.vectors import VectorSpace
from segtool.tasks.cluster import cluster
from tests.points import same_partition


def test_the_lectures_k_means_step():
    labels, centres, _ = lloyd(papers.KMEANS_POINTS, papers.KMEANS_START, np.ones(6), 1)
    assert labels.tolist() == [1, 0, 1, 1, 1, 0]
    np.testing.assert_allclose(centres, [[3, 2.95], [6.225, 6.35]])


@pytest.mark.parametrize(("flat", "mean"), [(False, [0.5774, 0.5221]), (True, [0.57, 0.5133])])
def test_the_lectures_mean_shift_step(flat, mean):
    """For the flat window the lecture prints the starting point instead of this mean."""
    found, _ = VectorSpace(papers.SHIFT_POINTS, Window(0.1, flat)).shift(papers.SHIFT_START)
    assert found[0] == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize("single_pass", [True, False])
def test_medoid_shift_fragments_vedaldis_three_points(single_pass):
    found = cluster(papers.THREE_POINTS, method="medoidshift", bandwidth=1, single_pass=single_pass)
    assert found.modes[found.labels - 1, 0].tolist() == [-1, 0.5, 0.5]


@pytest.mark.parametrize("method", ["meanshift", "quickshift"])
def test_the_other_methods_find_their_one_mode(method):
    assert cluster(papers.THREE_POINTS, method=method, bandwidth=1).count == 1


def test_sheikhs_four_crescents():
    points, truth = papers.four_crescents()
    found = cluster(points, method="medoidshift", bandwidth=6)
    assert found.count == 4 and adjusted_rand_score(found.labels, truth) > 0.99
    assert cluster(points, method="medoidshift", bandwidth=4).count > 4


@pytest.mark.parametrize(
    "flags",
    [
        {"method": "medoidshift"},
        {"method": "medoidshift", "rank": 3},
        {"method": "meanshift", "rank": 3},
        {"method": "quickshift"},
    ],
)
def test_sheikhs_four_spirals_along_their_arms(flags):
    points, truth = papers.four_spirals()
    assert same_partition(cluster(points, metric="geodesic", bandwidth=3, **flags).labels, truth)


def test_euclidean_mean_shift_cuts_across_the_spirals():
    points, truth = papers.four_spirals()
    assert (
        adjusted_rand_score(cluster(points, method="meanshift", bandwidth=1.2).labels, truth) < 0.5
    )


def test_sheikhs_shuffled_matrix():
    matrix, truth = papers.shuffled_matrix()
    found = cluster(matrix, input="distances", method="medoidshift", bandwidth=2)
    assert same_partition(found.labels, truth)


@pytest.mark.parametrize("rule", ["silverman", "knn", "anisotropic"])
def test_ozertems_two_crescents(rule):
    points, truth = papers.two_crescents()
    assert cluster(points, method="meanshift", bandwidth=rule).count > 2
    assert same_partition(cluster(points, method="mssc", bandwidth=rule, clusters=2).labels, truth)


@pytest.mark.parametrize("seed", range(3))
def test_mssc_follows_the_long_gaussians_and_peak_distance_does_not(seed):
    points, rows = papers.four_gaussians(seed)
    flags = {"method": "meanshift", "bandwidth": 0.25, "clusters": 2}
    assert same_partition(cluster(points, merge="mssc", **flags).labels, rows)
    assert adjusted_rand_score(cluster(points, merge="peaks", **flags).labels, rows) < 0.3


def test_the_example_draws_every_experiment():
    assert [axes.has_data() for axes in papers.draw().axes] == [True] * 12
