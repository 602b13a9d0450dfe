from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from segtool.merge.mssc import mssc_hierarchy
from segtool.merge.peaks import merge_by_peaks
from segtool.merge.persistence import persistence_hierarchy
from segtool.merge.spectral import spectral_hierarchy
from tests.points import same_partition


def blocks(groups, size, across):
    """Chains of clusters, strongly tied within a group and by `across` from one to the next."""
    truth = np.repeat(np.arange(groups), size)
    links = np.where(np.diff(truth), across, 0.5)
    chain = sparse.diags_array([links, np.ones(len(truth)), links], offsets=[-1, 0, 1])
    matrix = sparse.csr_array(chain)
    matrix.eliminate_zeros()
    return matrix, truth


@given(st.integers(0, 999), st.integers(2, 9), st.data())
def test_mssc_is_table_1(seed, size, data):
    count = data.draw(st.integers(1, size))
    vectors = np.random.default_rng(seed).random((size, 12)) ** 4
    affinity = vectors @ vectors.T
    graph = np.triu(affinity / np.sqrt(np.outer(*[affinity.diagonal()] * 2)), 1)
    while (found := connected_components(graph, directed=False))[0] < count:
        graph[graph == graph[graph > 0].min()] = 0
    assert same_partition(mssc_hierarchy(sparse.csr_array(affinity)).cut(count), found[1])


@pytest.mark.parametrize(("ties", "count"), [((0.9, 0.8), 1), ((0.9, 0.1), 2), ((0.2, 0.1), 3)])
def test_mssc_prefers_the_count_that_survives_longest(ties, count):
    affinity = np.eye(3) + np.diag(ties, 1) + np.diag(ties, -1)
    assert mssc_hierarchy(sparse.csr_array(affinity)).natural == count


@pytest.mark.parametrize(
    ("groups", "size", "across"), [(3, 1, 0), (3, 1, 1e-3), (4, 2, 1e-3), (40, 2, 0)]
)
def test_spectral_finds_the_blocks_and_their_number(groups, size, across):
    affinity, truth = blocks(groups, size, across)
    assert same_partition(spectral_hierarchy(affinity).cut(), truth)


@pytest.mark.parametrize(("groups", "size"), [(40, 5), (7, 100)])
def test_spectral_finds_a_given_number_of_blocks(groups, size):
    affinity, truth = blocks(groups, size, 1e-6)
    assert same_partition(spectral_hierarchy(affinity, groups).cut(), truth)


def test_peaks_joins_chains_of_modes_within_a_bandwidth():
    modes, pairs = np.array([[0], [0.9], [1.7], [4]]), np.column_stack(np.triu_indices(4, 1))
    links = pairs, np.abs(np.diff(modes[pairs, 0]))[:, 0]
    tree = merge_by_peaks(SimpleNamespace(count=4, bandwidth=1, mode_distances=lambda: links))
    assert tree.cut().tolist() == [0, 0, 0, 1]
    assert tree.heights == pytest.approx([0.8, 0.9, 2.3])


def test_persistence_measures_the_lower_summit_not_the_nearest_one():
    peaks, saddles = np.array([5, 2.1, 4, 9]), np.array([1, 2, 0.5])
    tree = persistence_hierarchy(peaks, np.array([[0, 1], [1, 2], [2, 3]]), saddles)
    assert tree.heights == pytest.approx([0.1, 3, 4.5])
    assert tree.cut().tolist() == [0, 1, 1, 2]
