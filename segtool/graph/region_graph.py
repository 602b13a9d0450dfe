"""The region adjacency graph, with additive sums on its nodes and edges."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any

import numpy as np

from segtool.arrays import Array, Floats, Ints, Mask
from segtool.frozen import Frozen
from segtool.graph.label_maps import border_areas, distinct_pairs, pair_keys, region_sums


class RegionGraph(Frozen):
    """Regions of pixels, voxels or table rows, counted from 0, and the borders between them.

    Every value is a sum, so that of a union is the sum of its parts. Divide by `sizes` or
    `lengths` for a mean.
    """

    sizes: Floats
    """Each region's number of samples, or their total weight."""
    pairs: Ints
    """E×2 int32: the two regions at each edge."""
    lengths: Floats
    """Each edge's length of border, area of faces, or total weight of links."""
    nodes: Mapping[str, Array] = field(default_factory=dict)
    """Further sums by name, with a row for each region."""
    edges: Mapping[str, Array] = field(default_factory=dict)
    """Further sums by name, with a row for each edge."""
    labels: Ints | None = None
    """Each sample's leaf, from 1, or 0 for none. Only `pool` and `paint` need it."""
    region_of_leaf: Ints | None = None
    """After a contraction, the region that holds each leaf."""
    leaf_pairs: Ints | None = None
    """After a contraction, two leaves that touch across each edge."""

    @classmethod
    def of_label_map(
        cls, labels: Ints, spacing: tuple[float, ...] | None = None, **planes: Floats
    ) -> RegionGraph:
        """Build the graph of a label map of any dimension, and pool each of `planes` by name."""
        stacks = planes.values() or [np.empty((0, *labels.shape), np.float32)]
        pooled = [region_sums(labels, stack) for stack in stacks]
        nodes = {name: sums for name, (_, sums) in zip(planes, pooled, strict=False)}
        return cls(pooled[0][0], *border_areas(labels, spacing), nodes, labels=labels)

    @classmethod
    def of_links(cls, sizes: Floats, links: Ints, weights: Floats | None = None) -> RegionGraph:
        """Build the graph of K×2 links between regions. Repeated links add their weights."""
        apart = links[:, 0] != links[:, 1]
        pairs, which = distinct_pairs(*links.compress(apart, axis=0).T)
        lengths = np.bincount(which, None if weights is None else weights[apart])
        return cls(np.asarray(sizes, np.float64), pairs, lengths.astype(np.float64))

    @property
    def count(self) -> int:
        return len(self.sizes)

    def with_nodes(self, **sums: Array) -> RegionGraph:
        return replace(self, nodes={**self.nodes, **sums})

    def with_edges(self, **sums: Array) -> RegionGraph:
        return replace(self, edges={**self.edges, **sums})

    def pool(self, planes: Array) -> Floats:
        """Sum each plane, of the shape of `labels`, over each region: regions × planes."""
        assert self.labels is not None
        if planes.dtype == np.float32:
            sums = region_sums(self.labels, planes)[1]
        else:
            sums = sum_rows(planes.reshape(len(planes), -1).T, self.labels.ravel())[1:]
        return sums if self.region_of_leaf is None else sum_rows(sums, self.region_of_leaf)

    def means(self, sums: str | Array) -> Floats:
        """Divide sums, or the node sums of that name, by the sizes. An empty region has 0."""
        sums = self.nodes[sums] if isinstance(sums, str) else sums
        return np.asarray((sums.T / np.where(self.sizes > 0, self.sizes, 1)).T)

    def pool_means(self, *maps: Array) -> Floats:
        """Average each map, of the shape of `labels`, over each region: maps × regions."""
        return self.means(self.pool(np.array(maps, np.float32))).T

    def paint(self, values: Array) -> Array:
        """Give each sample its region's value, and 0 to those in no region."""
        assert self.labels is not None
        values = values if self.region_of_leaf is None else values[self.region_of_leaf]
        return np.concatenate([np.zeros_like(values[:1]), values]).take(self.labels, axis=0)

    def differences(self, values: Array) -> Array:
        """Subtract, at each edge, the first region's value from the second's."""
        return np.asarray(values[self.pairs[:, 1]] - values[self.pairs[:, 0]])

    def is_inner(self, clusters: Array) -> Mask:
        """Test, at each edge, whether both regions lie in one cluster."""
        return np.asarray(clusters[self.pairs[:, 0]] == clusters[self.pairs[:, 1]])

    def select(self, kept: Mask | Ints) -> RegionGraph:
        """Keep only these edges, in this order."""
        return replace(
            self,
            pairs=self.pairs[kept],
            lengths=self.lengths[kept],
            edges={name: sums[kept] for name, sums in self.edges.items()},
            leaf_pairs=None if self.leaf_pairs is None else self.leaf_pairs[kept],
        )

    def contract(self, clusters: Ints, *, keep_parallel: bool = False) -> RegionGraph:
        """Make region r a part of region clusters[r], adding up the sums.

        Edges between the same two clusters become one, unless `keep_parallel`.
        """
        outer = self.select(~self.is_inner(clusters))
        touching = outer.pairs if outer.leaf_pairs is None else outer.leaf_pairs
        pairs, lengths, edges = clusters[outer.pairs], outer.lengths, outer.edges
        if not keep_parallel:
            pairs, which = distinct_pairs(*pairs.T)
            lengths = sum_rows(lengths, which)
            edges = {name: sum_rows(sums, which) for name, sums in edges.items()}
            every, touching = touching, np.empty_like(pairs)
            touching[which] = every
        nodes = {name: sum_rows(sums, clusters) for name, sums in self.nodes.items()}
        regions = clusters if self.region_of_leaf is None else clusters[self.region_of_leaf]
        sizes = sum_rows(self.sizes, clusters)
        return RegionGraph(sizes, pairs, lengths, nodes, edges, self.labels, regions, touching)

    def leaves_across(self, pairs: Ints) -> Ints:
        """Find two touching leaves for each of these edges of a contracted graph."""
        assert self.leaf_pairs is not None
        return self.leaf_pairs[pair_keys(*self.pairs.T).searchsorted(pair_keys(*pairs.T))]

    def adjacency(self, weights: Floats) -> Any:
        """Build the symmetric sparse matrix that has a weight for each edge."""
        from scipy import sparse

        one_way = sparse.csr_array((weights, tuple(self.pairs.T)), (self.count,) * 2)
        return one_way + one_way.T


def sum_rows(rows: Array, groups: Ints) -> Floats:
    """Sum the rows of each group, in float64."""
    count, width = int(groups.max(initial=-1)) + 1, math.prod(rows.shape[1:])
    cells = groups if width == 1 else (groups[:, None] * np.intp(width) + np.arange(width)).ravel()
    sums = np.bincount(cells, rows.ravel()).astype(np.float64, copy=False)
    return sums.reshape(count, *rows.shape[1:])
