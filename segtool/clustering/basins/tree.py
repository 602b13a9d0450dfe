"""The cluster hierarchy of `auto`, from the basins and the tests that split them."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.clustering.basins.bottlenecks import link_weigher, split_at_bottlenecks
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.density import NeighbourDensity, coarse_dimensions, crossings
from segtool.clustering.basins.gaps import split_off_islands
from segtool.clustering.basins.significance import chance_level, significance_hierarchy
from segtool.clustering.basins.valleys import split_at_valleys
from segtool.clustering.leaves import SampleLeaves
from segtool.clustering.sample_clusters import continued, spanning_links
from segtool.features.distances import Distances
from segtool.features.neighbours import joined_rows
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy, crossed
from segtool.graph.label_maps import distinct_pairs
from segtool.graph.region_graph import RegionGraph
from segtool.merge.normalised_cut import NormalisedCut

# This factor makes an edge weaker than any other, so that it is merged later.
_LATER = 1e-30
_MOST_MODES = 500


def basin_leaves(density: NeighbourDensity, distances: Distances, weights: Floats) -> SampleLeaves:
    """Build the hierarchy of a density's basins.

    Significant saddles, bottlenecks, valleys and islands give the natural cut, and normalised
    cuts give the finer ones. The heights are the splits' strengths, sorted, so a threshold leaves
    one more cluster for each split that is stronger.
    """
    basins, neighbours = density.basins(), density.neighbours
    saddles = significance_hierarchy(
        density, basins, weights, coarse_dimensions(distances, neighbours)
    )
    level = chance_level(len(weights), density.axes)
    clusters = saddles.cut()[basins.labels]
    parts, strengths = split_at_bottlenecks(distances, clusters, neighbours)
    parts, depths, components = split_at_valleys(distances, parts)
    parts, isolations = split_off_islands(density, parts)
    strengths = np.concatenate([strengths, depths, isolations])
    likely = saddles.cut(saddles.count_at(POINTS.suggestive_saddle * level))[basins.labels]

    pieces = crossed(crossed(parts, components), basins.labels)
    leaves = density.basins(pieces, max(3, neighbours // 2))
    assert leaves.roots is not None and basins.roots is not None
    stages = [crossed(likely, components), parts]
    inner = _merges_within(density, weights, leaves.labels, stages, clusters)
    weak = saddles.leaves - saddles.natural
    heights = np.concatenate(
        [np.zeros(len(inner)), saddles.heights[:weak].clip(0), level * strengths]
    )
    tree = Hierarchy.single_linkage(
        leaves.count,
        np.vstack([inner, leaves.labels[basins.roots[saddles.pairs[weak:]]]]),
        np.concatenate([np.sort(heights)[len(heights) - len(inner) :], saddles.heights[weak:]]),
    )
    sizes = np.bincount(leaves.labels, weights).astype(float)
    tree = _joining_pieces(tree.natural_at(level), distances.subset(leaves.roots), sizes)
    return SampleLeaves(leaves.labels, leaves.roots, density.levels[leaves.roots], hierarchy=tree)


def _merges_within(
    density: NeighbourDensity, weights: Floats, leaves: Ints, stages: list[Ints], clusters: Ints
) -> Ints:
    """Agglomerate each cluster's leaves by normalised cut.

    Edges across the borders of `stages[0]` merge after all others, then those of `stages[1]`.
    """
    near, weigh = density.near, link_weigher(density.near)

    def links_between(rows: slice) -> tuple[Array, ...]:
        """List the volumes of some samples, and their links to the cluster's other leaves."""
        strengths = np.maximum(weigh(rows), POINTS.weakest_link) * weights[rows, None]
        a, b, links = crossings(near.indices[rows], strengths, leaves, rows.start)
        for turn, labels in enumerate(stages, 1):
            links[labels.take(a) != labels.take(b)] *= _LATER ** (turn * turn)
        inside = clusters.take(a) == clusters.take(b)
        pairs, which = distinct_pairs(leaves.take(a[inside]), leaves.take(b[inside]))
        return strengths.sum(axis=1), pairs, np.bincount(which, links[inside])

    volumes, pairs, links = joined_rows(links_between, near.indices)
    graph = RegionGraph.of_links(np.bincount(leaves, volumes).astype(float), pairs, links)
    return agglomerate(graph, NormalisedCut()).pairs


def _joining_pieces(tree: Hierarchy, modes: Distances, sizes: Floats) -> Hierarchy:
    """Join the k-NN graph's components at infinite cost, small and near ones first."""
    if tree.fewest == 1:
        return tree
    pieces = tree.cut(1)
    some = np.union1d(
        np.unique(pieces, return_index=True)[1], np.argsort(-sizes, kind="stable")[:_MOST_MODES]
    )
    pairs, lengths = spanning_links(modes.subset(some))
    pairs = pieces[some[pairs]]
    costs = lengths * np.bincount(pieces, sizes)[pairs].min(axis=1)
    return continued(tree, Hierarchy.single_linkage(tree.fewest, pairs, costs))
