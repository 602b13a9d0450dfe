"""`--merge ward` on tables, against SciPy's Ward and a plain transcription of the criterion."""

import itertools

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, ward
from scipy.spatial.distance import cdist

from segtool import cluster
from tests.points import blobs, same_partition

POINTS, TRUTH = blobs([[0, 0], [9, 0], [0, 12], [14, 14]], [60, 40, 30, 20])
METHODS = [
    {"method": "auto"},
    {"method": "quickshift", "bandwidth": 0.4},
    {"method": "medoidshift", "bandwidth": 0.5},
    {"method": "meanshift", "bandwidth": 0.4},
    {"method": "kmeans", "centres": 15},
]


def scatter(points):
    return ((points - points.mean(axis=0)) ** 2).sum()


def finest(found):
    return found.cut(threshold=0).labels


@pytest.mark.parametrize("flags", METHODS, ids=lambda flags: flags["method"])
def test_cuts_are_scipy_s_on_the_method_s_clusters(flags):
    found = cluster(POINTS, merge="ward", **flags)
    leaves = finest(found)
    assert leaves.max() > 4
    # With each row at its cluster's mean, SciPy first rebuilds the clusters at no cost.
    tree = ward([POINTS[leaves == leaf].mean(axis=0) for leaf in leaves])
    for count in range(1, leaves.max() + 1):
        assert same_partition(found.cut(count).labels, fcluster(tree, count, "maxclust"))
    assert same_partition(found.labels, TRUTH)


def test_a_threshold_is_a_share_of_the_variance_between_the_method_s_clusters():
    found = cluster(POINTS, method="kmeans", merge="ward")
    leaves = finest(found)
    between = scatter(POINTS) - sum(scatter(POINTS[leaves == x]) for x in set(leaves))
    parts = [POINTS[x == TRUTH] for x in range(4)]
    pairs = itertools.combinations(parts, 2)
    share = min(scatter(np.vstack([a, b])) - scatter(a) - scatter(b) for a, b in pairs) / between
    assert [found.cut(threshold=share * x).count for x in (0.999, 1.001)] == [4, 3]


@pytest.mark.parametrize("flags", METHODS, ids=lambda flags: flags["method"])
@pytest.mark.parametrize("kind", ["distances", "kernel"])
def test_a_matrix_is_merged_and_new_rows_are_predicted(flags, kind):
    new, truth = blobs([[0, 0], [9, 0], [0, 12], [14, 14]], 5, 0.5, seed=1)
    measure = {"distances": cdist, "kernel": np.inner}[kind]
    found = cluster(measure(POINTS, POINTS), input=kind, merge="ward", **flags)
    assert (found.labels == TRUTH + 1).all()
    assert (found.predict(measure(new, POINTS)) == truth + 1).all()


@pytest.mark.parametrize("flags", METHODS, ids=lambda flags: flags["method"])
def test_predictions_follow_the_cut(flags):
    found = cluster(POINTS, merge="ward", clusters=2, **flags)
    assert found.count == 2
    assert (found.predict(POINTS + 1e-3) == found.labels).all()


def test_weights_count_as_copies():
    weights = np.where(TRUTH == 3, 30, 1)
    flags = {"method": "meanshift", "bandwidth": 1, "merge": "ward", "clusters": 2}
    copied = cluster(POINTS.repeat(weights, axis=0), **flags).labels
    assert (cluster(POINTS, sample_weight=weights, **flags).labels.repeat(weights) == copied).all()


@pytest.mark.parametrize("factor", [1e-60, 1e60])
def test_units_do_not_matter(factor):
    assert same_partition(cluster(POINTS * factor, method="kmeans", merge="ward").labels, TRUTH)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_few_rows_are_one_cluster(size):
    assert cluster(POINTS[:size], method="quickshift", bandwidth=1e-3, merge="ward").count == 1
