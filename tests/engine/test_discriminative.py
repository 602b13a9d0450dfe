import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.datasets import make_moons

from examples.discriminative import experiments
from segtool.engine.discriminative import Centres, discriminative_kmeans, splitting_rounds
from segtool.parallel import using_threads


def paper_round(points, classes, centres):
    """Equations 7 to 10, with the w of equation 6."""
    nearest, found = cdist(points, centres).argmin(axis=1), []
    for cluster in np.unique(nearest):
        parts = [points[(nearest == cluster) & (classes == kind)] for kind in (0, 1)]
        for own, other in (parts, parts[::-1]):
            if len(own) and len(other):
                w = len(other) / (len(own) + len(other))
                found.append(own.mean(0) - w * (other.mean(0) - own.mean(0)))
            elif len(own):
                found.append(own.mean(0))
    return np.array(found)


@given(st.integers(0, 1000))
def test_rounds_follow_the_papers_equations(seed):
    random = np.random.default_rng(seed)
    points, classes = random.normal(size=(40, 3)), np.arange(40) % 2
    expected = points.mean(axis=0, keepdims=True)
    for centres, _ in zip(splitting_rounds(points, classes, 1000), range(4), strict=False):
        expected = paper_round(points, classes, expected)
        np.testing.assert_allclose(centres.points, expected, atol=1e-12)


@pytest.fixture(scope="module", params=range(3))
def runs(request):
    return list(experiments(request.param).values())


def test_experiment_1_puts_more_centres_where_the_classes_are_close(runs):
    (points, classes), rounds = runs[0]
    assert len(rounds[0].points) == 2
    assert (rounds[-1].classify(points) == classes).all()
    close, to_centre = points[:, 0] < 4, cdist(points, rounds[-1].points).min(axis=1)
    assert to_centre[close].mean() < 0.7 * to_centre[~close].mean()


def test_experiment_2_adds_centres_where_the_new_points_come_close(runs):
    before, ((points, classes), (*_, after)) = runs[0][1][-1], runs[1]
    assert (after.classify(points) == classes).all()
    assert (after.points[:, 0] > 11).sum() >= (before.points[:, 0] > 11).sum() + 4
    assert np.median(cdist(before.points[before.points[:, 0] < 5], after.points).min(1)) < 0.5


def test_experiment_3_keeps_the_far_centres_and_agrees_with_a_cold_start(runs):
    before, cold, warm = (rounds[-1] for _, rounds in runs)
    points, classes = runs[2][0]
    assert (warm.classify(points) == classes).all()
    assert cdist(before.points[before.points[:, 0] < 4], warm.points).min(axis=1).max() < 0.05
    assert np.median(cdist(warm.points, cold.points).min(axis=1)) < 0.5


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=60))
def test_it_ends_on_contradictions_with_each_point_in_its_commonest_class(rows):
    points, classes = np.array(rows, float)[:, :2], np.array(rows)[:, 2]
    found = discriminative_kmeans(points, classes).classify(points)
    for point, kind in zip(points, found, strict=True):
        votes = np.bincount(classes[(points == point).all(axis=1)], minlength=4)
        assert votes[kind] == votes.max()


def test_classes_that_share_a_mean_are_told_apart():
    points, classes = np.array([[0.0, 0], [1, 1], [0, 1], [1, 0]]), np.array([0, 0, 1, 1])
    assert discriminative_kmeans(points, classes).classify(points).tolist() == [0, 0, 1, 1]


@given(st.integers(5, 30))
def test_the_cap_is_met_and_leaves_every_class_a_centre(cap):
    random = np.random.default_rng(cap)
    classes = np.r_[random.integers(0, 3, 200), 3, 4]
    centres = discriminative_kmeans(random.normal(size=(202, 2)), classes, cap)
    assert len(centres.points) == cap
    assert set(centres.classes) == set(range(5))


def test_a_cap_beats_learning_noise_by_heart():
    known, (points, classes) = (make_moons(1500, noise=0.3, random_state=n) for n in (0, 1))
    capped, free = (
        np.mean(discriminative_kmeans(*known, cap).classify(points) != classes)
        for cap in (16, None)
    )
    assert capped < 0.1 < free


def test_a_warm_start_remembers_what_the_new_samples_do_not_show():
    start = Centres(np.array([[0.0], [10]]), np.array([0, 1]))
    centres = discriminative_kmeans(np.array([[20.0], [21]]), np.array([2, 2]), start=start)
    assert centres.classify(np.array([[1.0], [9], [19]])).tolist() == [0, 1, 2]


def test_neither_threads_nor_a_far_origin_change_the_result():
    points, classes = make_moons(6000, noise=0.2, random_state=0)
    with using_threads(1):
        alone = discriminative_kmeans(points, classes, 200)
    with using_threads(3):
        np.testing.assert_array_equal(discriminative_kmeans(points, classes, 200)[0], alone[0])
    moved = Centres(alone.points + 1e9, alone.classes)
    assert np.mean(moved.nearest(points + 1e9) == alone.nearest(points)) > 0.999
