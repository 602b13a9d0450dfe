import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from segtool.engine.kmeans import kmeans, lloyd
from tests.points import blobs, same_partition


@given(st.integers(0, 999), st.integers(1, 60), st.integers(1, 20))
def test_no_cluster_is_empty_and_centres_are_weighted_means(seed, size, count):
    random = np.random.default_rng(seed)
    points, weights = random.integers(0, 4, (size, 2)).astype(float), random.uniform(1, 3, size)
    found = kmeans(points, count, weights=weights, seed=seed, restarts=1)
    assert found.count == min(count, len(np.unique(points, axis=0)))
    for label, centre in enumerate(found.modes):
        mine = found.labels == label
        assert centre == pytest.approx(np.average(points[mine], axis=0, weights=weights[mine]))


def test_a_centre_that_attracts_nothing_is_given_a_point():
    points = np.array([[0.0], [1], [10]])
    labels, _, cost = lloyd(points, np.array([[0.0], [100], [200]]), np.ones(3), 10)
    assert (sorted(labels), cost) == ([0, 1, 2], 0)


def test_many_separate_blobs_are_found_far_from_the_origin():
    points, truth = blobs(np.mgrid[:5, :5].reshape(2, -1).T * 12 + 1e9, 20)
    found = kmeans(points, 25)
    assert same_partition(found.labels, truth)
    assert (cdist(points, found.modes).argmin(axis=1) == found.labels).all()


def test_the_seed_fixes_the_result_and_restarts_improve_it():
    points = np.random.default_rng(0).random((300, 2))

    def cost(**flags):
        found = kmeans(points, 12, **flags)
        return ((points - found.modes[found.labels]) ** 2).sum()

    assert cost(seed=1, restarts=1) == cost(seed=1, restarts=1) != cost(seed=2, restarts=1)
    assert cost(seed=1, restarts=20) < cost(seed=1, restarts=1)
