"""The semantic linkage: a logistic regression on a pretrained network's features."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.fitted import FOLDER
from segtool.graph.agglomeration import Linkage
from segtool.graph.region_graph import RegionGraph

COEFFICIENTS = FOLDER / "semantic.npz"
"""Written by benchmarks/tune_semantic.py."""


class Odds(NamedTuple):
    """The coefficients of the log odds that two neighbouring regions show different things."""

    slopes: Floats
    """One for each of `semantic_terms`."""
    axes: Floats
    """Features × rank. With `gains`, a quadratic form in the difference of the two features."""
    gains: Floats
    prior: Floats
    """A linear form in their sum: some kinds of thing stand apart more often than others."""


@dataclass(frozen=True)
class Semantic(Linkage):
    """The log odds that two regions show different things.

    nodes["features"] is M×2×d: the summed patch features, as they are and after a mean-shift step.
    edges["cues"] sums the root of the contrast, and the cosine distance of the shifted features.
    """

    odds: Odds
    variance: float
    """Of the features over the whole picture."""

    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        (terms, first, second), odds = semantic_terms(graph, edges, self.variance), self.odds
        learnt = ((first - second) @ odds.axes) ** 2 @ odds.gains + (first + second) @ odds.prior
        return np.asarray(terms @ odds.slopes + learnt)


def semantic_terms(
    graph: RegionGraph, edges: Ints, variance: float
) -> tuple[Floats, Floats, Floats]:
    """Compute each edge's scalar terms, and the unit features of its two regions."""
    first, second = unit_vectors(graph.nodes["features"][graph.pairs[edges].T])
    terms = np.ones((len(edges), 5))
    terms[:, :2] = np.log(graph.edges["cues"][edges] / graph.lengths[edges, None] + 0.01)
    terms[:, 2] = 1 - np.einsum("ij,ij->i", first[:, 1], second[:, 1])
    terms[:, 3] = variance
    return terms, first[:, 0], second[:, 0]


@cache
def fitted_odds() -> Odds:
    with np.load(COEFFICIENTS) as arrays:
        return Odds(*(arrays[name].astype(np.float32) for name in Odds._fields))


def unit_vectors(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None])
