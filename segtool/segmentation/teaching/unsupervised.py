"""Fitting one set of classes to a batch of unmarked pictures, by k-means on their segments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from segtool.arrays import Floats
from segtool.engine.kmeans import kmeans, nearest_centres
from segtool.errors import InputError
from segtool.features.network import Network
from segtool.features.perceptron import Perceptron
from segtool.segmentation.teaching.classifier import Classifier
from segtool.segmentation.teaching.constants import FITTING
from segtool.segmentation.teaching.descriptors import Normalisation, roughness_rows
from segtool.segmentation.teaching.examples import Example
from segtool.segmentation.teaching.lessons import lessons_of, with_network
from segtool.segmentation.teaching.novelty import Prototypes
from segtool.segmentation.teaching.view import View

_MOST_SEGMENTS = 40_000
_TEXTURE_WEIGHT = 8  # a unit of compressed roughness counts as this much Lab
_POSITION_WEIGHT = 50  # and so does the picture's side


def fit_clusters(
    examples: Sequence[Example],
    view: View,
    count: int,
    *,
    binning: int | None = None,
    normalisation: Normalisation | None = None,
    network: Network | None = None,
    seed: int = 0,
) -> Classifier:
    """Cluster colour and texture, or else a network's features. Classes rise in brightness.

    Exposure is normalised if that makes the clusters tighter.
    """
    view, patches = replace(view, binning=binning or 1), list[Floats]()
    if network:
        view, patches = with_network(view, examples, network, binning)
    lessons, random = lessons_of(examples, view, 1, patches), np.random.default_rng(seed)
    sizes = np.concatenate([x.seen.segments.graph.sizes for x in lessons])
    chosen, metric, best = random.permutation(len(sizes))[:_MOST_SEGMENTS], _metric(view), None
    for kind in [normalisation] if normalisation else ("exposure", "none"):
        each = replace(view, normalisation=kind)
        features = [each.features(x.seen) for x in lessons]
        sample = np.hstack(features)[:, chosen]
        centres, left = _centres((metric @ sample).T, sizes[chosen], sample[0], count, seed)
        if best is None or left < best[0] - FITTING.margin:
            best = left, each, centres, features
    assert best is not None
    _, view, centres, features = best
    if len(centres) < count:
        raise InputError(f"has colours for only {len(centres)} of {count} classes; lower -n")
    # The log odds of equal Gaussians, with the nearest two centres four deviations apart.
    gaps = np.square(centres[:, None] - centres).sum(axis=2)
    layer = np.column_stack([centres @ metric, -np.square(centres).sum(axis=1) / 2])
    head = Perceptron(((layer * 16 / gaps[gaps > 0].min()).astype(np.float32),))
    return Classifier(view, head, Prototypes.of(features, view.values.plane_count, random))


def _metric(view: View) -> Floats:
    """Build the matrix that takes a segment's features to the space that is clustered."""
    planes, weights = view.values.plane_count, np.zeros(view.feature_count)
    end = view.feature_count - view.axes * view.position
    weights[end:] = _POSITION_WEIGHT
    if not view.embedding:
        weights[:planes], weights[roughness_rows(planes)] = 1, _TEXTURE_WEIGHT
    else:
        weights[end - view.embedding : end] = 1
    return np.diag(weights)[weights > 0]


def _centres(
    points: Floats, sizes: Floats, brightness: Floats, count: int, seed: int
) -> tuple[Floats, float]:
    """Find the centres, the darkest first, and the share of the variance that they leave."""
    centres = kmeans(points, min(count, len(points)), weights=sizes, seed=seed).modes
    assert centres is not None
    labels, squares = nearest_centres(points, centres)
    areas, sums = (np.bincount(labels, x, len(centres)) for x in (sizes, sizes * brightness))
    spread = sizes @ np.square(points - np.average(points, 0, sizes)).sum(axis=1)
    return centres[np.argsort(sums / areas.clip(1))], float(sizes @ squares / max(spread, 1e-9))
