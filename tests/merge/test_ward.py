"""Ward's merge, the superpixels that use it, and motion as a cue."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import ward
from skimage.measure import label

from segtool import segment
from segtool.graph.agglomeration import agglomerate
from segtool.graph.region_graph import RegionGraph
from segtool.merge.ward import Ward
from segtool.segmentation.motion import residual_motion, with_motion


def ward_hierarchy(means, sizes, pairs):
    graph = RegionGraph.of_links(sizes, pairs).with_nodes(features=means * sizes[:, None])
    return agglomerate(graph, Ward())


@given(st.integers(2, 12), st.integers(0, 2**31))
def test_where_all_touch_the_costs_are_scipy_s(count, seed):
    means = np.random.default_rng(seed).normal(size=(count, 3))
    tree = ward_hierarchy(means, np.ones(count), np.array(list(combinations(range(count), 2))))
    assert tree.heights == pytest.approx(ward(means)[:, 2] ** 2 / 2, rel=1e-4)


@given(st.integers(1, 40), st.integers(1, 40), st.booleans())
def test_blockshift_gives_connected_segments_of_any_picture(height, width, masked):
    picture = np.random.default_rng(0).integers(0, 256, (height, width, 3), np.uint8)
    mask = np.indices((height, width))[1] >= masked * (width // 3)
    found = segment(picture, method="blockshift", bandwidth=1.5, tau=4, min_size=6, mask=mask)
    assert ((found.labels > 0) == mask).all()
    assert label(found.labels, connectivity=1).max() == found.count
    assert np.bincount(found.labels[mask])[1:].min() >= min(6, mask.sum())


def test_the_camera_s_motion_is_taken_out():
    places = np.random.default_rng(0).random((200, 2))
    own = np.outer(np.arange(200) < 20, [4, 0])
    flow = places @ [[3, 1], [-1, 3]] + (5, -2) + own
    assert residual_motion(places, flow, np.ones(200)) == pytest.approx(own, abs=0.05)


def test_what_moves_by_itself_merges_last():
    random, leaves = np.random.default_rng(0), np.arange(64).reshape(8, 8)
    pairs = np.vstack(
        [np.column_stack([x[:-1].ravel(), x[1:].ravel()]) for x in (leaves, leaves.T)]
    )
    tree = ward_hierarchy(random.normal(size=(64, 3)), np.ones(64), pairs)
    moving = np.isin(leaves, leaves[3:5, 3:6])
    labels, flow = (np.kron(x, np.ones((10, 10), int)) for x in (leaves + 1, 9 * moving))
    flow = np.dstack([flow, flow]).astype("f4")
    merged = with_motion(
        labels.astype("i4"), tree, flow, random.normal(50, 20, (80, 80)).astype("f4")
    )
    parts = merged.cut(2).reshape(8, 8)
    assert ((parts != parts[0, 0]) == moving).all()
