import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist
from sklearn.cluster import MeanShift

from segtool import limits
from segtool.errors import InputError, UsageError
from segtool.parameters.cluster import ClusterParameters
from segtool.tasks.cluster import cluster
from tests import points as plain
from tests.points import blobs, same_partition

POINTS, TRUTH = blobs(np.eye(3) * 12 + 5, [40, 30, 20])
DISTANCES = cdist(POINTS, POINTS)
METHODS = ["auto", "quickshift", "medoidshift", "meanshift", "kmeans"]
INPUTS = {
    "vectors": (POINTS, {}),
    "distances": (DISTANCES, {"input": "distances"}),
    "kernel": (POINTS @ POINTS.T, {"input": "kernel"}),
    "function": (POINTS, {"metric": lambda a, b: abs(a - b).sum()}),
    **{
        name: (POINTS, {"metric": name}) for name in ("bhattacharyya", "chi2", "geodesic", "cosine")
    },
}


@pytest.mark.parametrize("method", [*METHODS, "mssc"])
@pytest.mark.parametrize("name", INPUTS)
def test_every_method_works_on_every_input(method, name):
    data, flags = INPUTS[name]
    found = cluster(data, method=method, clusters=3, **flags)
    assert (found.labels == TRUTH + 1).all()
    assert found.sizes.tolist() == [40, 30, 20]
    assert TRUTH[found.representatives].tolist() == [0, 1, 2]
    assert (found.modes is None) == ("input" in flags)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("merge", ["mssc", "spectral", "peaks", "persistence"])
def test_every_merge_follows_every_method(method, merge):
    flags = {} if (method, merge) == ("auto", "persistence") else {"bandwidth": 0.8}
    assert (
        cluster(POINTS, method=method, merge=merge, clusters=3, **flags).labels == TRUTH + 1
    ).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["vectors", "distances"])
def test_cuts_are_exact_and_nested_up_to_every_row(method, name):
    data, flags = INPUTS[name]
    found, coarser = cluster(data, method=method, clusters=3, **flags), np.zeros(90)
    for count in (1, 2, 3, 4, 9, 40, 90):
        cut = found.cut(count)
        assert cut.labels[cut.representatives].tolist() == list(range(1, count + 1))
        assert len(set(zip(cut.labels, coarser, strict=True))) == count
        coarser = cut.labels
    with pytest.raises(InputError, match="only 90 distinct rows"):
        found.cut(91)


@settings(max_examples=150)
@given(
    arrays(float, st.tuples(st.integers(1, 14), st.integers(1, 3)), elements=st.integers(0, 3)),
    st.sampled_from(METHODS),
    st.sampled_from(["silverman", "knn", "anisotropic"]),
    st.sampled_from(["mssc", "spectral", "peaks", "persistence"]),
    st.sampled_from(["euclidean", "cityblock", "geodesic"]),
    st.sampled_from(["gaussian", "flat"]),
    st.data(),
)
@pytest.mark.filterwarnings("error")
def test_tiny_inputs_give_any_possible_count(points, method, rule, merge, metric, window, data):
    count = data.draw(st.integers(1, len(np.unique(points, axis=0))))
    given = {"method": method, "clusters": count, "merge": merge, "metric": metric}
    flags = ClusterParameters.fill(given, {"bandwidth": rule, "window": window}).in_use()
    found = cluster(points, **flags)
    assert set(found.labels) == set(range(1, count + 1))
    assert np.isfinite(found.modes).all()


def test_too_few_modes_are_split_where_the_gap_is():
    found = cluster(POINTS, method="meanshift", bandwidth=100, clusters=3)
    assert (found.labels == TRUTH + 1).all()
    assert "found only 1 of the 3" in found.warnings[0]


def test_a_stray_point_does_not_use_up_a_cluster():
    found = cluster(np.vstack([POINTS, [60, 60, 60]]), method="meanshift", bandwidth=1, clusters=3)
    assert same_partition(found.labels[:90], TRUTH)


def test_the_pieces_with_the_nearest_modes_join_first():
    points, truth = blobs([0, 1000, 1100], [20, 60, 40])
    for flags in ({}, {"method": "mssc", "bandwidth": 1}):
        assert same_partition(cluster(points, clusters=2, **flags).labels, truth > 0)


def test_quick_shift_is_cut_at_any_tau():
    found = cluster(POINTS, method="quickshift", bandwidth=2)
    assert (found.parameters["tau"], found.count) == (6, 3)
    for tau in (0.5, 1.5, 20):
        expected = plain.roots(plain.quick_shift(DISTANCES, 2, tau))
        cut = found.cut(tau=tau)
        assert (cut.representatives[cut.labels - 1] == expected).all()
        assert cut.parameters["tau"] == tau


def test_copies_weigh_as_many_rows():
    points = POINTS[np.random.default_rng(0).integers(0, 90, 200)]
    expected = plain.medoid_shift(cdist(points, points), 0.7)
    for data, kind in [(points, "vectors"), (cdist(points, points), "distances")]:
        found = cluster(data, input=kind, method="medoidshift", bandwidth=0.7)
        assert same_partition(found.labels, expected)


def test_flat_mean_shift_finds_scikit_learns_modes():
    found = cluster(POINTS, method="meanshift", window="flat", bandwidth=3)
    peer = MeanShift(bandwidth=3).fit(POINTS).cluster_centers_
    np.testing.assert_allclose(found.modes, peer, atol=0.15)


def test_modes_are_in_the_inputs_units():
    found = cluster(POINTS * [1, 1e3, 1e-3], method="kmeans", clusters=3, standardize=True)
    means = [POINTS[np.flatnonzero(label == TRUTH)].mean(axis=0) for label in range(3)]
    np.testing.assert_allclose(found.modes / [1, 1e3, 1e-3], means)


def test_a_regularised_window_tells_apart_what_a_round_one_blurs():
    points, truth = blobs([[0, 0], [0, 2]], 200, [10, 0.1])
    flags = {"method": "meanshift", "bandwidth": 6}
    assert same_partition(cluster(points, regularize=0, **flags).labels, truth)
    assert cluster(points, regularize=3, **flags).count == cluster(points, **flags).count == 1


def test_the_reported_bandwidth_gives_the_same_result():
    found = cluster(POINTS, method="medoidshift")
    assert found.parameters["bandwidth_rule"] == "silverman"
    again = cluster(POINTS, method="medoidshift", bandwidth=found.parameters["bandwidth"])
    assert (again.labels == found.labels).all()


def test_rows_that_cannot_be_used_get_label_0():
    data = np.vstack([[np.nan, 1, 1], [0, 0, 0], POINTS, [np.inf, 1, 1]])
    found = cluster(data, metric="bhattacharyya")
    assert found.labels.tolist() == [0, 0, *(TRUTH + 1), 0]
    assert found.labels[found.representatives].tolist() == [1, 2, 3]
    assert ["cluster 0" in warning for warning in found.warnings] == [True, True]


def test_a_function_may_compare_anything():
    words = ["a", "be", "sea", "a much longer one", "another longer one", "and one more of them"]
    found = cluster(words, metric=lambda a, b: abs(len(a) - len(b)))
    assert found.labels.tolist() == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("method", METHODS)
def test_results_do_not_depend_on_threads_and_can_be_pickled(method):
    points = blobs([[0, 0], [4, 0]], 400)[0]
    one, three = (cluster(points, method=method, clusters=5, threads=n) for n in (1, 3))
    three = pickle.loads(pickle.dumps(three)).cut(5)
    assert (one.labels == three.labels).all() and (one.modes == three.modes).all()


def changed(matrix, place, value):
    matrix = matrix.copy()
    matrix[place] = value
    return matrix


@pytest.mark.parametrize(
    ("data", "flags", "message"),
    [
        (POINTS, {"input": "distances"}, "not a square matrix"),
        (changed(DISTANCES, (1, 2), 99), {"input": "kernel"}, "row 2, column 3 is 99"),
        (changed(DISTANCES, (4, 0), np.nan), {"input": "distances"}, "row 5, column 1 is nan"),
        (-DISTANCES, {"input": "distances"}, "no distance is negative"),
        (POINTS @ POINTS.T, {"input": "distances"}, "use --input kernel"),
        (DISTANCES, {"input": "kernel"}, "use --input distances"),
        (-POINTS, {"metric": "chi2"}, "no histogram"),
        (changed(POINTS, 0, 0), {"metric": "cosine"}, "undefined for some rows"),
        (POINTS, {"metric": lambda a, b: -1}, "negative or undefined"),
        (POINTS.round(-2), {"clusters": 2}, "only 1 distinct row,"),
        (POINTS * 1e200, {"standardize": True}, "rescale"),
        (POINTS * np.nan, {}, "no complete row"),
        (POINTS * 1j, {}, "real numbers"),
        ([[1, 2], [3]], {}, "equal length"),
        (np.empty((0, 2)), {}, "one or more rows"),
    ],
)
def test_bad_data_is_refused_with_the_reason(data, flags, message):
    with pytest.raises(InputError, match=message):
        cluster(data, **flags)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"method": "medoidshift", "metric": "cityblock"}, "days; give --rank"),
        ({"metric": lambda a, b: 0}, "days; use fewer rows"),
        ({"method": "meanshift", "bandwidth": 10, "window": "flat"}, "lower --bandwidth"),
        ({"method": "kmeans", "clusters": 300_000}, "ask for fewer"),
    ],
)
def test_endless_jobs_are_refused(flags, message):
    with pytest.raises(InputError, match=message):
        cluster(np.random.default_rng(0).random((500_000, 1)), **flags)


def test_a_job_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "memory_size", lambda: 1e8)
    with pytest.raises(InputError, match="GB of memory"):
        cluster(np.eye(200), method="meanshift", bandwidth="anisotropic")


@pytest.mark.parametrize(
    "flags",
    [
        {"bandwidth": 1},
        {"method": "meanshift", "tau": 1},
        {"method": "quickshift", "tau": 1, "clusters": 2},
        {"method": "meanshift", "threshold": 1},
        {"method": "meanshift", "neighbours": 5},
        {"method": "meanshift", "merge": "none", "clusters": 2},
        {"method": "mssc", "merge": "peaks"},
        {"method": "kmeans"},
        {"input": "kernel", "metric": "cosine"},
        {"metric": "chi2", "standardize": True},
    ],
)
def test_idle_or_contradicting_flags_are_usage_errors(flags):
    with pytest.raises(UsageError):
        cluster(POINTS, **flags)


@pytest.mark.parametrize("cut", [{"tau": 1}, {"threshold": 1}, {"clusters": 0}])
def test_a_cut_that_the_run_does_not_offer_is_a_usage_error(cut):
    with pytest.raises(UsageError):
        cluster(POINTS, method="meanshift").cut(**cut)
