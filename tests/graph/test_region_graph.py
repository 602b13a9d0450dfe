"""The region graph and its agglomeration, against plain transcriptions and SciPy."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.cluster.hierarchy import linkage

from segtool.graph.agglomeration import Linkage, agglomerate, greedy_merges
from segtool.graph.label_maps import relabelled
from segtool.graph.random_walk import random_walk
from segtool.graph.region_graph import RegionGraph
from segtool.graph.spectrum import spectrum
from segtool.merge.motion import Motion
from segtool.merge.normalised_cut import NormalisedCut
from segtool.merge.ward import Ward
from tests.pictures import same_partition

SHAPES = st.lists(st.integers(1, 6), min_size=2, max_size=3).map(tuple)
SEEDS = st.integers(0, 2**31)


def random_map(shape, seed):
    random = np.random.default_rng(seed)
    labels = np.unique(np.append(0, random.integers(0, 9, shape)), return_inverse=True)[1][1:]
    labels[0] = labels[0] or labels.max() + 1
    return labels.reshape(shape).astype(np.int32), random.random((2, *shape), np.float32)


def lengths_of(graph):
    return dict(zip(map(tuple, graph.pairs.tolist()), graph.lengths.tolist(), strict=True))


@given(SHAPES, SEEDS)
def test_sums_and_borders_are_those_of_the_samples(shape, seed):
    (labels, planes), spacing = random_map(shape, seed), (2.0, 1.0, 0.5)[: len(shape)]
    graph, expected = RegionGraph.of_label_map(labels, spacing, colour=planes), {}
    for axis, step in enumerate(spacing):
        along = np.moveaxis(labels, axis, 0) - 1
        for pair in np.sort(np.column_stack([along[:-1].ravel(), along[1:].ravel()])).tolist():
            if -1 < pair[0] < pair[1]:
                expected[*pair] = expected.get(tuple(pair), 0) + np.prod(spacing) / step
    assert lengths_of(graph) == pytest.approx(expected)
    means = np.array([planes[:, labels == x + 1].mean(axis=1) for x in range(graph.count)])
    assert graph.means("colour") == pytest.approx(means, abs=1e-5)
    assert graph.means(graph.pool(planes.astype(float))) == pytest.approx(means, abs=1e-5)
    assert np.array_equal(graph.paint(np.arange(graph.count) + 1), labels)


@given(SHAPES, SEEDS)
def test_contracting_twice_gives_the_graph_of_the_relabelled_map(shape, seed):
    labels, planes = random_map(shape, seed)
    graph = RegionGraph.of_label_map(labels, colour=planes)
    leaves = lengths_of(graph)
    graph = graph.with_edges(twice=2 * graph.lengths)
    for count in (5, 3):
        clusters = np.random.default_rng(seed).permutation(graph.count) % count
        graph, labels = graph.contract(clusters), relabelled(labels, clusters)
    direct = RegionGraph.of_label_map(labels, colour=planes)
    assert lengths_of(graph) == lengths_of(direct)
    assert graph.edges["twice"] == pytest.approx(2 * graph.lengths)
    for sums in (graph.nodes["colour"], graph.pool(planes)):
        assert sums == pytest.approx(direct.nodes["colour"], abs=1e-4)
    assert np.array_equal(graph.paint(np.arange(graph.count) + 1), labels)
    across = graph.leaves_across(graph.pairs[::-1, ::-1])
    assert set(map(tuple, across.tolist())) <= set(leaves)
    assert np.array_equal(np.sort(graph.region_of_leaf[across]), graph.pairs[::-1])


class Average(Linkage):
    """All the code of a new linkage."""

    def costs(self, graph, edges):
        return graph.edges["distance"][edges] / graph.lengths[edges]


def complete_graph(count, seed):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    graph = RegionGraph.of_links(np.ones(count), np.array(list(combinations(range(count), 2))))
    distances = np.linalg.norm(graph.differences(points), axis=1)
    return points, graph.with_nodes(features=points).with_edges(distance=distances)


@given(st.integers(2, 14), SEEDS)
def test_a_new_linkage_gives_scipy_s_average_linkage(count, seed):
    points, graph = complete_graph(count, seed)
    assert agglomerate(graph, Average()).heights == pytest.approx(linkage(points, "average")[:, 2])
    assert np.array_equal(graph.lengths, np.ones(len(graph.pairs)))


@given(SHAPES, SEEDS)
def test_ward_s_native_loop_equals_the_general_one(shape, seed):
    labels, planes = random_map(shape, seed)
    graph = RegionGraph.of_label_map(labels, features=planes)
    assert Ward().merges(graph)[1] == pytest.approx(greedy_merges(graph, Ward())[1])


@given(SHAPES, SEEDS)
def test_the_native_greedy_loop_equals_the_general_one(shape, seed):
    labels, planes = random_map(shape, seed)
    graph = RegionGraph.of_label_map(labels, features=planes)
    graph = graph.with_edges(log_contrast=np.random.default_rng(seed).normal(size=len(graph.pairs)))
    for merge in NormalisedCut(), Motion(3):  # whole lengths and sizes give the first many ties
        (pairs, costs), (expected, paid) = merge.merges(graph), greedy_merges(graph, merge)
        assert np.array_equal(pairs, expected)
        assert costs == pytest.approx(paid)


@given(st.integers(2, 9), SEEDS)
def test_the_normalised_cut_merges_by_its_formula(count, seed):
    _, graph = complete_graph(count, seed)
    weights = graph.adjacency(graph.edges["distance"]).toarray()
    graph = RegionGraph.of_links(weights.sum(axis=1), graph.pairs, graph.edges["distance"])
    tree, clusters = agglomerate(graph, NormalisedCut()), np.arange(count)

    def score(pair):
        a, b = (clusters == x for x in pair)
        return weights[a][:, b].sum() * (1 / weights[a].sum() + 1 / weights[b].sum())

    for left in range(count - 1, 0, -1):
        a, b = max(combinations(np.unique(clusters), 2), key=score)
        clusters[clusters == b] = a
        assert same_partition(tree.cut(left), clusters)


def test_a_walk_along_a_chain_interpolates_between_its_ends():
    graph = RegionGraph.of_links(np.ones(5), np.column_stack([np.arange(4), np.arange(4) + 1]))
    found = random_walk(graph, graph.lengths, np.array([1e9, 0, 0, 0, 1e9]), np.eye(5)[:, 4:])
    assert found[:, 0] == pytest.approx(np.linspace(0, 1, 5), abs=1e-6)


@pytest.mark.parametrize("form", ["dense", "sparse", "lanczos"])
def test_the_spectrum_solves_the_generalised_eigenproblem(form):
    _, graph = complete_graph(30, 0)
    affinity = graph.adjacency(np.exp(-(graph.edges["distance"] ** 2))).toarray()
    expected = linalg.eigh(affinity, np.diag(affinity.sum(axis=1)))[0][::-1][:4]
    matrix = affinity if form == "dense" else sparse.csr_array(affinity)
    found = spectrum(matrix, 4, dense_up_to=10 if form == "lanczos" else 100)
    assert found.values == pytest.approx(expected, abs=1e-3)
    assert np.linalg.norm(found.embedding(3), axis=1) == pytest.approx(1)
