import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_circles, make_moons
from sklearn.metrics import adjusted_rand_score

from segtool.tasks.cluster import cluster
from tests.points import blobs, same_partition

RANDOM = np.random.default_rng(0)
THREE, THREE_TRUTH = blobs([[0, 0], [8, 0], [0, 8]], 300)
DRAWN = RANDOM.integers(0, 900, 2000)


def linked_rings():
    random, truth = np.random.default_rng(1), np.arange(1000) % 2
    angles = random.uniform(0, 2 * np.pi, 1000)
    rings = [np.cos(angles) + truth, np.sin(angles) * (1 - truth), np.sin(angles) * truth]
    return np.column_stack(rings) + random.normal(0, 0.07, (1000, 3)), truth


STRUCTURELESS = {
    **{f"normal {n}×{d}": RANDOM.normal(size=(n, d)) for n in (100, 3000) for d in (1, 2, 20)},
    "uniform": RANDOM.random((10_000, 2)),
    "heavy tails": RANDOM.standard_t(2, (2000, 2)),
    "grid": np.mgrid[:30, :30].reshape(2, -1).T,
    "counts on a grid": RANDOM.integers(0, 50, (7500, 2)),
    "rounded": RANDOM.normal(size=3000).round(),
    "one row": np.ones((1, 3)),
    "equal rows": np.ones((50, 3)),
}
STRUCTURED = {
    "unequal sizes": blobs([[0, 0], [9, 0], [0, 9]], [2000, 100, 30]),
    "unequal spreads": blobs([[0, 0], [9, 0]], 300, [[2, 2]] * 300 + [[0.2, 0.2]] * 300),
    "one column": blobs([0, 7, 14], 200),
    "two pairs": (np.array([[0, 0], [0, 1], [10, 10], [10, 11]]), [0, 0, 1, 1]),
    "a dozen rows": blobs([[0, 0], [12, 0]], 6),
    "fifty dimensions": blobs(np.eye(4, 50) * 6, 200),
    "moons": make_moons(500, noise=0.07, random_state=0),
    "circles": make_circles(600, noise=0.05, factor=0.5, random_state=0),
    "linked rings": linked_rings(),
    "copies": (THREE.repeat(5, 0), THREE_TRUTH.repeat(5)),
    "resampled": (THREE[DRAWN], THREE_TRUTH[DRAWN]),
    "integers": (THREE.round(), THREE_TRUTH),
    "stripes": (np.column_stack([THREE[:, 0], THREE[:, 1].round()]), THREE_TRUTH),
    "categories": (np.repeat([[0, 0], [0, 1], [5, 5]], 20, 0), np.repeat([0, 1, 2], 20)),
}


@pytest.mark.parametrize("name", STRUCTURELESS)
def test_one_lump_is_one_cluster(name):
    assert cluster(STRUCTURELESS[name]).count == 1


@pytest.mark.parametrize("name", STRUCTURED)
def test_the_clusters_and_their_number_are_found(name):
    points, truth = STRUCTURED[name]
    found = cluster(points)
    assert found.count == len(set(truth))
    assert adjusted_rand_score(truth, found.labels) > 0.95


def test_background_noise_makes_no_clusters():
    found = cluster(np.vstack([THREE, np.random.default_rng(1).uniform(-6, 14, (200, 2))]))
    assert found.count == 3
    assert adjusted_rand_score(THREE_TRUTH, found.labels[:900]) > 0.98


def test_order_units_and_form_of_the_input_do_not_matter():
    points = STRUCTURED["moons"][0]
    labels, order = cluster(points).labels, np.random.default_rng(0).permutation(500)
    assert same_partition(cluster(points[order]).labels, labels[order])
    for factor in (1e-30, 1e30):
        assert same_partition(cluster(points * factor).labels, labels)
    assert same_partition(cluster(cdist(points, points), input="distances").labels, labels)


def test_a_column_that_hides_the_clusters_is_rescaled_with_a_notice():
    points, truth = blobs([[0, 0], [0, 8]], 150, [1000, 1])
    found = cluster(points)
    assert same_partition(found.labels, truth)
    assert found.parameters["standardize"] and "--standardize" in found.warnings[0]
    assert (found.modes == points[found.representatives]).all()


def test_clear_clusters_are_left_in_their_own_units():
    found = cluster(blobs([[0, 0], [30, 0], [60, 0]], 100)[0])
    assert (found.count, found.warnings, found.parameters["standardize"]) == (3, (), False)


def test_the_threshold_is_the_significance_that_a_cluster_needs():
    found = cluster(blobs([[0, 0], [5, 0]], 500)[0])
    assert found.cut(threshold=0.3).count > found.count == 2 > found.cut(threshold=100).count
