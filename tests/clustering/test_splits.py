"""What parts clusters besides their saddles."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import single
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from segtool import cluster
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.gaps import _single_linkage
from segtool.clustering.basins.mixture import best_mixture, fit_mixture
from segtool.clustering.basins.valleys import valley_depth
from segtool.features.neighbours import nearest_others
from tests.pictures import same_partition


def two_gaussians(apart, seed=0, size=600):
    truth = np.arange(size) % 2
    return np.random.default_rng(seed).normal(size=(size, 3)) + np.outer(
        truth, [apart, 0, 0]
    ), truth


@pytest.mark.parametrize(("shared", "kind"), [(True, "tied"), (False, "full")])
def test_a_mixture_agrees_with_scikit_learn(shared, kind):
    points, truth = two_gaussians(4)
    ours = fit_mixture(points, truth, shared=shared)
    theirs = GaussianMixture(2, covariance_type=kind, random_state=0).fit(points)
    assert adjusted_rand_score(ours.labels, theirs.predict(points)) > 0.97
    # Ours leaves out the constant of the Gaussian, and counts one more parameter.
    constant = points.size * np.log(2 * np.pi) / 2 - np.log(len(points)) / 2
    assert ours.score - constant == pytest.approx(-theirs.bic(points) / 2, abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_two_gaussians_have_a_valley_and_the_halves_of_one_have_none(seed):
    points, truth = two_gaussians(4, seed)
    assert best_mixture(points)[0].max() == 1
    assert valley_depth(points[truth == 0], points[truth == 1]) > POINTS.valley_depth
    points, _ = two_gaussians(0, seed)
    assert best_mixture(points)[0].max() == 0
    assert valley_depth(points[points[:, 0] < 0], points[points[:, 0] > 0]) < POINTS.valley_depth


def test_a_far_handful_is_a_cluster():
    points, _ = two_gaussians(0)
    island = 30 + points[:4] / 3
    assert cluster(np.vstack([points, island])).sizes.tolist() == [600, 4]


def test_the_arms_of_a_spiral_stay_apart():
    turn = np.sqrt(np.linspace(4, 120, 300))
    arm = np.column_stack([turn * np.cos(turn), turn * np.sin(turn)])
    assert same_partition(cluster(np.vstack([arm, -arm])).labels, np.arange(600) // 300)


def test_a_thin_gaussian_is_one_cluster():
    bands = (np.random.default_rng(seed).normal(size=(2000, 2)) * (1000, 1) for seed in range(10))
    assert sum(cluster(points).count > 1 for points in bands) <= 1


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_single_linkage_is_scipy_s(seed):
    points, _ = two_gaussians(5, seed, 80)
    tree = _single_linkage(nearest_others(points, 79))
    assert tree.heights == pytest.approx(single(points)[:, 2])
