import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from segtool.engine.incremental import IncrementalMedoidShift
from segtool.errors import InputError, UsageError


def from_scratch(points, bandwidth, iterate=True, metric="euclidean"):
    """Sheikh's algorithm as printed: each point's mode, by index. The oldest wins a tie."""
    modes = np.arange(len(points))
    while len(points):
        at, owner, weights = np.unique(modes, return_inverse=True, return_counts=True)
        d = (cdist(points[at], points[at], metric) / bandwidth) ** 2
        scores = d @ (weights[:, None] * np.exp(-d / 2))
        step = [np.flatnonzero(column <= column.min() + 1e-9)[0] for column in scores.T]
        ends = np.arange(len(at))
        for _ in at:
            ends = np.take(step, ends)
        modes = at[ends][owner]
        if not iterate or len(set(ends)) == len(at):
            break
    return modes


def blob(centre, n=12, seed=0):
    return np.random.default_rng(seed).normal(centre, 0.3, (n, 2))


@given(
    st.lists(st.tuples(st.integers(0, 12), st.floats(0, 1)), min_size=1, max_size=12),
    st.sampled_from([0.3, 1, 4]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_updates_equal_clustering_from_scratch(steps, bandwidth, iterate, on_grid, seed):
    rng = np.random.default_rng(seed)
    clusters, everything = IncrementalMedoidShift(bandwidth, iterate=iterate), np.empty((0, 2))
    held = []
    for arriving, leaving in steps:
        # A grid is full of duplicates and exact ties.
        new = rng.normal(0, 2, (arriving, 2)).round(0 if on_grid else 9)
        gone = rng.permutation(held)[: round(leaving**2 * len(held))].tolist()
        held = [i for i in held if i not in gone] + clusters.update(new, gone).tolist()
        everything = np.vstack([everything, new])
        assert clusters.ids.tolist() == held
        expected = from_scratch(everything[held], bandwidth, iterate)
        assert clusters.modes.tolist() == [held[i] for i in expected]


@pytest.mark.parametrize("offset", [0, 1e6])
def test_rounding_does_not_drift_in_a_long_run(offset):
    rng = np.random.default_rng(1)
    points = (rng.normal(0, 1.5, (3000, 2)) + np.arange(3000)[:, None] / 50).round(1) + offset
    points[::97] += 1e7  # outliers put huge distances into the sums, and take them out again
    clusters = IncrementalMedoidShift(1)
    clusters.add(points[:30])
    for at in range(30, len(points)):
        clusters.update(points[at : at + 1], [at - 30])
        if at % 13 == 0:
            ids = clusters.ids
            assert np.array_equal(clusters.modes, ids[from_scratch(points[ids], 1)])


def test_clusters_appear_and_vanish():
    clusters = IncrementalMedoidShift(1)
    first = clusters.add(blob((0, 0)))
    assert clusters.labels.tolist() == [1] * 12
    second = clusters.add(blob((9, 0)))
    assert clusters.labels.tolist() == [1] * 12 + [2] * 12
    clusters.remove(first)
    assert clusters.labels.tolist() == [1] * 12
    clusters.remove(second)
    assert (len(clusters), clusters.labels.tolist()) == (0, [])


def test_a_bridge_merges_two_clusters_and_its_removal_splits_them():
    clusters = IncrementalMedoidShift(1)
    clusters.add(np.vstack([blob((0, 0)), blob((3.5, 0))]))
    apart = clusters.labels
    bridge = clusters.add(blob((1.75, 0), 40) * (1, 0.5))
    assert (apart.max(), clusters.labels.max()) == (2, 1)
    clusters.remove(bridge)
    assert np.array_equal(clusters.labels, apart)


def test_any_metric_is_asked_only_about_new_samples():
    asked = []

    def city_blocks(a, b):
        asked.append((len(a), len(b)))
        return cdist(a, b, "cityblock")

    points = np.random.default_rng(2).normal(0, 3, (40, 3))
    clusters = IncrementalMedoidShift(2, metric=city_blocks)
    clusters.add(points[:35])
    clusters.update(points[35:], range(3))
    assert asked == [(35, 35), (5, 37)]
    assert np.array_equal(clusters.modes, 3 + from_scratch(points[3:], 2, metric="cityblock"))


@pytest.mark.parametrize(
    "update",
    [
        {"add": [[1, 2, 3]]},
        {"add": [[np.nan, 0]]},
        {"add": [1, 2]},
        {"add": "ab"},
        {"remove": [99]},
    ],
)
def test_a_refused_update_changes_nothing(update):
    clusters = IncrementalMedoidShift(1)
    clusters.add(blob((0, 0)))
    modes = clusters.modes
    with pytest.raises(InputError):
        clusters.update(**({"add": [[0, 0]], "remove": [0]} | update))
    assert np.array_equal(clusters.modes, modes)
    assert clusters.add([[0, 0]]).tolist() == [12]


@pytest.mark.parametrize("bandwidth", [0, -1, np.inf, np.nan, "scott"])
def test_the_bandwidth_is_a_positive_number(bandwidth):
    with pytest.raises(UsageError, match="bandwidth"):
        IncrementalMedoidShift(bandwidth)
