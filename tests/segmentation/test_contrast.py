import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from segtool.features.lab import rgb_to_lab
from segtool.graph.agglomeration import agglomerate, greedy_merges
from segtool.graph.label_maps import neighbours, relabelled
from segtool.merge.contrast import COLOUR_WORDS, Contrast, log_terms
from segtool.segmentation.contrast import contrast_hierarchy, without_small
from segtool.segmentation.cue_graph import cue_graph
from segtool.segmentation.cues import find_cues
from segtool.segmentation.photo_constants import PHOTOS, WORKING_PIXELS
from tests.pictures import assert_tidy, noise, photo, refines, same_partition


def tiles(shape, side):
    rows, columns = np.indices(shape) // side
    return (rows * (columns.max() + 1) + columns + 1).astype(np.int32)


def graph_of(rgb, side):
    return cue_graph(tiles(rgb.shape[:2], side), find_cues(rgb_to_lab(rgb)))


def plain_terms(graph):
    """The table of docs/algorithms.md."""
    a, b = np.column_stack([graph.sizes, graph.nodes["cues"]])[graph.pairs.T]
    p, q = a / a[:, :1], b / b[:, :1]
    gaps = (np.sqrt(p[:, 3:]) - np.sqrt(q[:, 3:])) ** 2 / 2
    colour, texture = gaps[:, :COLOUR_WORDS].sum(1), gaps[:, COLOUR_WORDS:].sum(1)
    along = graph.edges["cues"] / graph.lengths[:, None]
    crisp = along[:, 0] / (np.maximum(p[:, 2], q[:, 2]) + 0.05) / 8
    size = a[:, 0] * b[:, 0] / (a[:, 0] + b[:, 0])
    others = [colour + 0.01, texture + 0.01, abs(p[:, 1] - q[:, 1]) + 2, size, graph.lengths]
    return np.log(np.column_stack([along, *others, 1 + colour * crisp**2]))


def test_terms_follow_their_definitions():
    graph = graph_of(photo(), 9)
    assert log_terms(graph) == pytest.approx(plain_terms(graph), abs=1e-4)


@pytest.mark.parametrize("name", ["coffee", "chelsea"])
def test_greedy_merging_equals_pricing_every_pair_at_every_step(name):
    graph, weights = graph_of(photo(name), 14), Contrast.of(PHOTOS.weights).weights
    tree = agglomerate(graph, Contrast(weights))
    clusters, highest = np.arange(tree.leaves), -np.inf
    for step in range(tree.leaves - 1):
        coarse = graph.contract(clusters)
        costs = plain_terms(coarse) @ weights
        a, b = coarse.pairs[costs.argmin()]
        clusters = np.unique(np.where(clusters == b, a, clusters), return_inverse=True)[1]
        highest = max(highest, costs.min())
        assert same_partition(clusters, tree.cut(tree.leaves - step - 1))
        assert tree.heights[step] == pytest.approx(highest, abs=1e-3)


def test_the_native_loop_equals_the_general_one():
    graph, linkage = graph_of(photo(), 14), Contrast.of(PHOTOS.weights)
    assert linkage.merges(graph)[1] == pytest.approx(greedy_merges(graph, linkage)[1], abs=1e-3)


@pytest.mark.parametrize("zoom", [1, 3])
def test_a_slanted_border_has_its_true_length_at_any_size(zoom):
    rows, columns = np.indices((321 * zoom, 481 * zoom))
    leaves = (1 + (columns > rows)).astype(np.int32)
    graph = cue_graph(leaves, find_cues(np.zeros((1, *leaves.shape), np.float32)))
    assert graph.lengths[0] == pytest.approx(321 * 2**0.5, rel=0.02)
    assert graph.sizes.sum() == pytest.approx(WORKING_PIXELS, rel=0.01)


@given(
    height=st.integers(1, 30),
    width=st.integers(1, 30),
    channels=st.sampled_from([1, 2, 3, 7]),
    side=st.integers(1, 8),
)
def test_any_picture_merges_along_borders_into_one_region(height, width, channels, side):
    planes = np.moveaxis(noise(height, width, channels), 2, 0).astype(np.float32, order="C")
    leaves = tiles((height, width), side)
    tree = contrast_hierarchy(leaves, planes)
    assert (tree.leaves, tree.fewest) == (leaves.max(), 1)
    assert np.isfinite(tree.heights).all() and (np.diff(tree.heights) >= 0).all()
    assert set(map(tuple, tree.pairs)) <= set(map(tuple, neighbours(leaves)))


def test_a_frame_without_data_changes_nothing():
    planes = rgb_to_lab(photo())
    leaves = tiles(planes.shape[1:], 6)
    framed = contrast_hierarchy(
        np.pad(leaves, 17), np.pad(planes, ((0, 0), (17, 17), (17, 17)), constant_values=np.nan)
    )
    plain = contrast_hierarchy(leaves, planes)
    assert np.array_equal(framed.pairs, plain.pairs)
    assert np.array_equal(framed.heights, plain.heights)


def test_a_hole_is_no_edge_and_islands_stay_apart():
    planes, leaves = np.full((1, 60, 90), 70, np.float32), tiles((60, 90), 10)
    planes[:, 22:28, 5:35] = planes[:, :, 60:64] = np.nan
    leaves[np.isnan(planes[0])] = 0
    tree = contrast_hierarchy(leaves, planes)
    assert tree.natural == tree.fewest == 2
    assert tree.heights.max() < 0.02


def test_a_background_swallows_many_specks():
    leaves = np.ones((400, 400), np.int32)
    leaves[::2, ::2] = np.arange(2, 40_002).reshape(200, 200)
    tree = contrast_hierarchy(leaves, np.zeros((1, 400, 400), np.float32))
    assert tree.natural == tree.fewest == 1


def test_small_regions_go_and_the_rest_keep_their_order():
    planes = rgb_to_lab(photo())
    leaves = tiles(planes.shape[1:], 4)
    tree = contrast_hierarchy(leaves, planes)
    larger, rest = without_small(leaves, tree, 200)
    assert_tidy(larger, rest.leaves, min_size=200)
    assert refines(leaves, larger) and rest.leaves > 5
    halves = relabelled(leaves, tree.cut(2))
    assert np.bincount(halves.ravel())[1:].min() >= 200
    assert same_partition(relabelled(larger, rest.cut(2)), halves)
