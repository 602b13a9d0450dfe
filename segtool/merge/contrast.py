"""The contrast linkage: a log-linear model of edge, colour and texture cues."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.agglomeration import Linkage
from segtool.graph.region_graph import RegionGraph
from segtool.native import _core

COLOUR_WORDS = 32
BORDER_TERMS = ("edge", *(f"colour across {x}" for x in (5, 10, 20)), "texture across 10")
REGION_TERMS = ("colour", "texture", "lightness", "size", "length", "sharpness")
TERMS = (*BORDER_TERMS, *REGION_TERMS)
"""In the order of native/contrast.cpp. docs/algorithms.md defines them."""


@dataclass(frozen=True)
class Contrast(Linkage):
    """The log cost of a merge, a weighted sum of the logarithms of TERMS.

    nodes["cues"] sums the lightness, the edge strength, and each colour and texture word.
    edges["cues"] sums BORDER_TERMS. Any further column there needs a weight, after theirs.
    """

    weights: Floats

    @classmethod
    def of(cls, weights: Mapping[str, float]) -> Contrast:
        return cls(np.array([weights.get(name, 0) for name in TERMS]))

    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        return np.asarray(log_terms(graph.select(edges)) @ self.weights)

    def merges(self, graph: RegionGraph) -> tuple[Ints, Floats]:
        weights = self.weights.astype(np.float32)
        crossed, costs = _core.merge_by_contrast(*_native_form(graph), weights)
        return graph.pairs[crossed], costs.astype(np.float64)


def log_terms(graph: RegionGraph) -> Floats:
    """Compute the logarithm of each term at each edge."""
    width = graph.edges["cues"].shape[1] + len(REGION_TERMS)
    return _core.contrast_terms(*_native_form(graph)).reshape(-1, width)


def _native_form(graph: RegionGraph) -> tuple[Floats, int, Ints, Floats]:
    regions = np.column_stack([graph.sizes, graph.nodes["cues"]])
    return regions, COLOUR_WORDS, graph.pairs, np.column_stack([graph.lengths, graph.edges["cues"]])
