import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from skimage.measure import label

from segtool.engine.forest import Forest
from segtool.graph.label_maps import make_connected, neighbours, region_means
from tests.pictures import assert_tidy, refines, same_partition

sizes, seeds = st.integers(1, 30), st.integers(0, 999)


def speckled(height, width, seed, lowest=0):
    random = np.random.default_rng(seed)
    labels = random.integers(lowest, 3, (height, width), np.int32)
    return labels, random.random((2, height, width), np.float32)


@given(st.integers(1, 200), seeds, st.floats(0, 1))
def test_a_cut_forest_is_the_components_of_its_short_links(count, seed, tau):
    random = np.random.default_rng(seed)
    parent, length2 = random.integers(0, count, count, np.int32), random.random(count, np.float32)
    kept = np.flatnonzero(length2 <= tau**2)
    graph = coo_array((np.ones(len(kept)), (kept, parent[kept])), shape=(count, count))
    found = Forest(parent, length2).cut(tau)
    assert same_partition(found.labels, connected_components(graph)[1])
    assert np.array_equal(found.labels[found.roots], np.arange(found.count))


@given(sizes, sizes, seeds)
def test_pieces_are_those_of_scikit_image(height, width, seed):
    labels, planes = speckled(height, width, seed)
    expected = label(labels, connectivity=1)
    assert make_connected(labels, planes, 1) == expected.max()
    assert np.array_equal(labels, expected)


@given(sizes, sizes, seeds, st.integers(2, 40))
def test_specks_join_whole_pieces(height, width, seed, min_size):
    labels, planes = speckled(height, width, seed, lowest=1)
    pieces = label(labels, connectivity=1)
    count = make_connected(labels, planes, min_size)
    assert_tidy(labels, count, min(min_size, labels.size))
    assert refines(pieces, labels)


@pytest.mark.parametrize(("colour", "joins"), [(2, 1), (8, 2)])
def test_a_speck_joins_the_neighbour_most_like_it(colour, joins):
    labels = np.array([[1, 1, 1, 2, 3, 3, 3]], np.int32)
    make_connected(labels, np.array([[[0, 0, 0, colour, 9, 9, 9]]], np.float32), 2)
    assert labels.tolist() == [[1, 1, 1, joins, 2, 2, 2]]


def test_means_and_neighbours_leave_out_what_has_no_data():
    labels = np.array([[1, 0, 2], [3, 3, 2]], np.int32)
    areas, means = region_means(labels, np.array([[[1, np.nan, 2], [5, 7, 4]]], np.float32))
    assert (areas.tolist(), means.ravel().tolist()) == ([1, 2, 2], [1, 3, 6])
    assert neighbours(labels).tolist() == [[0, 2], [1, 2]]


@pytest.mark.parametrize("length", range(1, 8))
def test_a_cycle_is_one_tree(length):
    assert Forest.of_parents(np.roll(np.arange(length), 1)).cut().labels.tolist() == [0] * length
