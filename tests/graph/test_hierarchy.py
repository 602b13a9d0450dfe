import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cophenet, fcluster, linkage
from scipy.spatial.distance import pdist

from segtool.graph.hierarchy import Hierarchy
from tests.pictures import same_partition


@given(st.integers(2, 40), st.integers(0, 999))
def test_single_linkage_is_that_of_scipy(count, seed):
    lengths = pdist(np.random.default_rng(seed).random((count, 2)))
    pairs = np.column_stack(np.triu_indices(count, 1))
    ours, theirs = Hierarchy.single_linkage(count, pairs, lengths), linkage(lengths, "single")
    assert same_partition(ours.cut(count // 2), fcluster(theirs, count // 2, "maxclust"))
    assert ours.count_at(0.15) == fcluster(theirs, 0.15, "distance").max()
    assert np.array_equal(ours.heights[ours.meeting_steps(pairs)], cophenet(theirs))


def test_a_graph_in_pieces_is_completed_smallest_first():
    tree = Hierarchy.single_linkage(4, np.array([[0, 1]]), np.array([1.0]))
    assert tree.cut(1).tolist() == [0, 0, 1, 2]
    assert tree.meeting_steps(np.array([[1, 0], [1, 2], [2, 3]])).tolist() == [0, 1, 1]
    assert tree.completed(np.array([5, 5, 7, 1])).cut(2).tolist() == [0, 0, 1, 0]


def test_the_widest_gap_gives_the_count_that_lasts_longest():
    tree = Hierarchy.single_linkage(
        4, np.array([[0, 1], [1, 2], [2, 3]]), np.array([0.1, 0.2, 0.9])
    )
    assert tree.natural_at_widest_gap(0, 1).natural == 2


def test_node_sums_add_up_the_leaves_below_each_node():
    tree = Hierarchy.single_linkage(4, np.array([[2, 3], [0, 1], [1, 2]]), np.arange(3.0))
    assert tree.node_sums(np.array([1.0, 2, 4, 8])).tolist() == [1, 2, 4, 8, 12, 3, 15]
    assert tree.node_sums(np.zeros(4), np.array([1.0, 2, 4]))[4:].tolist() == [1, 2, 7]
