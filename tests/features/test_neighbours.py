import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from segtool.features import neighbours
from segtool.features.neighbours import nearest_in_space
from segtool.tasks.cluster import cluster


@given(st.integers(2, 400), st.integers(1, 3), st.integers(1, 40), st.integers(0, 999))
def test_the_native_tree_finds_what_a_full_search_does(size, axes, count, seed):
    random, count = np.random.default_rng(seed), min(count, size - 1)
    # Heavy tails, ties, repeated points and constant columns.
    points = random.standard_cauchy((size, axes)).round(random.integers(3))
    points *= random.random(axes) > 0.2
    distances = cdist(points, points) + np.diag(np.full(size, np.inf))
    found = nearest_in_space(points, count)
    assert np.allclose(found.distances, np.sort(distances)[:, :count])
    assert np.allclose(found.distances, np.take_along_axis(distances, found.indices, 1))
    assert np.diff(np.sort(found.indices)).all()


def test_clusters_do_not_depend_on_the_strips_of_rows(monkeypatch):
    random = np.random.default_rng(0)
    points = 5 * random.integers(0, 2, (2500, 2)) + random.normal(size=(2500, 2))
    whole = [cluster(points, clusters=count).labels for count in ("auto", 30)]
    monkeypatch.setattr(neighbours, "_CACHED_VALUES", 1000)
    for count, labels in zip(("auto", 30), whole, strict=True):
        assert np.array_equal(cluster(points, clusters=count).labels, labels)
