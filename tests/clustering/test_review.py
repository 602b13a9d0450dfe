"""The review of small point sets by the fitted model of borders."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.datasets import make_circles, make_moons
from sklearn.metrics import adjusted_rand_score

from segtool import cluster
from segtool.clustering.basins.borders import Borders
from segtool.clustering.basins.proposals import _sweep_cut
from tests.points import same_partition


def unequal_crescents(seed):
    points, truth = make_moons((80, 270), noise=0.05, random_state=seed)
    noise = np.where(truth, 0.06, 0.11)[:, None]
    return points + np.random.default_rng(seed).normal(size=points.shape) * noise, truth


def flame(seed):
    """A round group in the hollow of a V, on a jittered grid."""
    points = np.mgrid[-12:13, -8:12].reshape(2, -1).T.astype(float)
    points += np.random.default_rng(seed).uniform(-0.4, 0.4, points.shape)
    x, y = points.T
    top, lift = np.hypot(x, y - 4) < 5.4, y - x**2 / 16
    kept = top | ((lift > -7) & (lift < -2.2) & (abs(x) < 11))
    return points[kept], top[kept]


def circles(seed):
    return make_circles(300, noise=0.07, factor=0.5, random_state=seed)


@pytest.mark.parametrize("draw", [unequal_crescents, flame, circles])
def test_what_the_eye_parts_is_parted(draw):
    runs = map(draw, range(6))
    assert np.mean([adjusted_rand_score(truth, cluster(x).labels) for x, truth in runs]) > 0.9


def arc(random):
    angles = random.uniform(0, 4, 300)
    return np.column_stack([np.cos(angles), np.sin(angles)]) + random.normal(0, 0.08, (300, 2))


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.normal(size=(300, 2)) * (3, 1),
        lambda random: random.random((300, 2)),
        lambda random: random.lognormal(0, 0.6, (300, 2)),
        arc,
    ],
)
def test_one_cluster_stays_one(draw):
    assert sum(cluster(draw(np.random.default_rng(seed))).count > 1 for seed in range(6)) <= 1


@pytest.mark.parametrize("seed", range(3))
def test_the_reviewed_hierarchy_is_nested_and_serves_every_form_of_input(seed):
    points, _ = unequal_crescents(seed)
    points = np.vstack([points, 9 + points[:4] / 9])
    found = cluster(points)
    assert (found.count, found.sizes[-1]) == (3, 4)
    assert found.labels[found.representatives].tolist() == [1, 2, 3]
    cuts = [found.cut(count).labels for count in range(1, 9)]
    for count, (coarse, fine) in enumerate(itertools.pairwise(cuts), 2):
        assert len(set(zip(coarse, fine, strict=True))) == fine.max() == count
    assert (found.predict(points + 1e-6) == found.labels).all()
    matrix = cluster(cdist(points, points), input="distances")
    assert same_partition(matrix.labels, found.labels)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0, 6.3), st.floats(1e-3, 1e3), st.integers(10, 70))
def test_no_turn_scale_or_order_changes_a_border_s_statistics(seed, angle, scale, size):
    points = np.random.default_rng(seed).normal(size=(80, 2))
    first = points[:, 0] < np.sort(points[:, 0])[size]
    turn = scale * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    one, other = (Borders(x, np.zeros(80, int), np.ones((80, 80))) for x in (points, points @ turn))
    assert one.measure(first, ~first) == pytest.approx(other.measure(~first, first), abs=1e-6)


def test_the_sweep_finds_the_least_normalised_cut():
    random = np.random.default_rng(0)
    values, pairs, weights = random.random(50), random.integers(0, 50, (300, 2)), random.random(300)
    degrees = np.bincount(pairs.ravel(), weights.repeat(2))

    def normalised_cut(side):
        cut = weights[side[pairs[:, 0]] != side[pairs[:, 1]]].sum()
        return cut / degrees[side].sum() + cut / degrees[~side].sum()

    best = min((values >= x for x in np.sort(values)[10:41]), key=normalised_cut)
    assert (_sweep_cut(values, pairs, weights, degrees)[1] == best).all()
