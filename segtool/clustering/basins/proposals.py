"""Candidate partitions of a small point set, by spectral clustering."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.bottlenecks import link_weights, slowest_rates
from segtool.clustering.basins.constants import POINTS
from segtool.features.neighbours import Neighbours, without_zeros
from segtool.graph.agglomeration import agglomerate
from segtool.graph.region_graph import RegionGraph
from segtool.merge.ward import Ward


def spectral_proposals(near: Neighbours) -> Iterator[Ints]:
    """Yield labellings from the k-NN graphs of several k: sweep cuts, and cuts of Ward's tree."""
    size = len(near.indices)
    for links in POINTS.proposal_links:
        graph = Neighbours(near.indices[:, :links], near.distances[:, :links])
        pairs = np.column_stack([np.arange(size).repeat(links), graph.indices.ravel()])
        weights = link_weights(graph).ravel()
        rates, vectors = slowest_rates(graph, POINTS.proposal_vectors)
        degrees = np.bincount(pairs.ravel(), weights.repeat(2)).astype(float)
        vectors = vectors / np.sqrt(degrees)[:, None]
        sweeps = [_sweep_cut(x, pairs, weights, degrees) for x in vectors.T[1:]]
        yield min(sweeps, key=lambda sweep: sweep[0])[1]
        places = vectors / np.sqrt(rates + rates[-1] * POINTS.proposal_damping)
        places /= without_zeros(np.linalg.norm(places, axis=1))[:, None]
        regions = RegionGraph.of_links(np.ones(size), pairs).with_nodes(features=places)
        tree = agglomerate(regions, Ward())
        yield from map(tree.cut, POINTS.proposal_counts)


def _sweep_cut(values: Floats, pairs: Ints, weights: Floats, degrees: Floats) -> tuple[float, Ints]:
    """Threshold the values where the normalised cut is least. Returns that cut and the labels."""
    order = np.argsort(values, kind="stable")
    ranks = np.argsort(order)
    starts, stops = (np.bincount(x, weights, len(order)) for x in np.sort(ranks[pairs]).T)
    volumes = degrees[order].cumsum()
    least = POINTS.fewest_reviewed_members
    inner = slice(least - 1, -least)
    cuts = (starts - stops).cumsum()[inner] / (volumes * (volumes[-1] - volumes))[inner]
    return float(cuts.min()), (ranks >= least + cuts.argmin()).astype(int)


def smoothed(labels: Ints, near: Neighbours) -> Ints:
    """Relabel by a weighted vote of the nearest neighbours, and absorb parts that are too small."""
    voters = near.indices[:, : POINTS.proposal_links[0]]
    weights = link_weights(Neighbours(voters, near.distances[:, : voters.shape[1]]))
    for _ in range(POINTS.vote_rounds):
        labels = np.einsum("ij,ijk->ik", weights, np.eye(labels.max() + 1)[labels[voters]]).argmax(
            1
        )
    return labels
