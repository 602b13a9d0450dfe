"""Propagating a few painted strokes to a class for every segment, in any dimension."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.discriminative import discriminative_kmeans
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.partition import Partition
from segtool.graph.random_walk import random_walk
from segtool.graph.region_graph import RegionGraph


@dataclass(frozen=True)
class StrokeConstants:
    """Set by hand, on frames of DAVIS."""

    samples_a_class: int = 1000
    centres_a_class: int = 16
    lab_weights: tuple[float, ...] = (1, 2, 2)
    """Light and shade change lightness much more than colour."""
    colour_noise: float = 5
    """Colours within this distance of a class's centre, in Lab, are about equally likely."""
    colour_step: float = 10
    """A difference of this much Lab makes an edge four times as hard to cross."""
    strong_border: float = 0.85
    """Edges below this quantile of the hierarchy's heights hardly slow a walker."""
    class_barrier: float = 3
    """The log resistance of an edge between colours of different classes."""
    stopping_rate: float = 0.012
    """The rate at which a walker stops and draws a class by colour. It decides enclosed regions."""
    colour_power: float = 0.3
    """The exponent of the colour's probability, where it multiplies the walk's."""


STROKES = StrokeConstants()


def spread_strokes(
    strokes: Ints, partition: Partition, planes: Floats, spacing: tuple[float, ...], seed: int
) -> Ints:
    """Label every pixel with a class of the strokes. O(N), and a sparse solve for the leaves.

    Discriminative k-means learns the colours of each class from its strokes. Then each segment
    takes the class whose strokes a random walker (Grady 2006) from there would reach first, when
    strong borders and changes of colour slow it. `planes` are overwritten.
    """
    leaves = partition.leaves
    if len(planes) == len(STROKES.lab_weights):
        np.multiply(planes.T, np.array(STROKES.lab_weights, np.float32), out=planes.T)
    graph = RegionGraph.of_label_map(leaves, spacing, colour=planes)
    painted = (strokes > 0) & (leaves > 0)
    classes = strokes[painted].astype(np.intp) - 1
    paint = np.zeros((graph.count, classes.max() + 1))
    np.add.at(paint, (leaves[painted] - 1, classes), 1)
    by_colour = _colour_probabilities(planes[:, painted].T, classes, graph.means("colour"), seed)

    # Lengths and areas count as shares of the whole, so that the size of the picture cancels.
    total, seeded = graph.sizes.sum(), paint.sum(axis=1) > 0
    section = (total * np.prod(spacing)) ** (1 - 1 / leaves.ndim)
    weights = graph.lengths / _resistances(graph, partition.hierarchy, by_colour) / section
    stopping = np.where(seeded, 1e3, STROKES.stopping_rate * (graph.sizes + 1) / total)
    ends = np.where(seeded[:, None], paint / paint.sum(axis=1, keepdims=True).clip(1), by_colour)
    by_walk = random_walk(graph, weights, stopping, ends)
    scores = (by_walk + 1e-3) * (by_colour + 0.02) ** STROKES.colour_power
    winners = np.where(seeded, paint.argmax(axis=1), scores.argmax(axis=1))
    labels = graph.paint(winners.astype(np.int32) + 1)
    _divide(labels, strokes, leaves, np.count_nonzero(paint, axis=1) > 1, spacing)
    return labels


def _colour_probabilities(samples: Floats, classes: Ints, colours: Floats, seed: int) -> Floats:
    """Estimate each colour's class probabilities, by its distance to each class's centres."""
    random, count = np.random.default_rng(seed), int(classes.max()) + 1
    members = (np.flatnonzero(classes == each) for each in range(count))
    chosen = np.concatenate([random.permutation(x)[: STROKES.samples_a_class] for x in members])
    # Without jitter, a colour that two classes share would go to one of them alone.
    jittered = samples[chosen] + random.normal(0, 0.1, (len(chosen), samples.shape[1]))
    centres = discriminative_kmeans(jittered, classes[chosen], STROKES.centres_a_class * count)
    own = (centres.points[centres.classes == each] for each in range(count))
    squares = [cdist(colours, x, "sqeuclidean").min(axis=1, initial=np.inf) for x in own]
    nearness = 1 / (np.column_stack(squares) + STROKES.colour_noise**2)
    return np.asarray(nearness / nearness.sum(axis=1, keepdims=True))


def _resistances(graph: RegionGraph, hierarchy: Hierarchy, chances: Floats) -> Floats:
    """Compute each edge's resistance from its height, and its changes of colour and class."""
    finite = np.r_[0, hierarchy.heights[np.isfinite(hierarchy.heights)]]
    heights = finite.take(hierarchy.meeting_steps(graph.pairs) + 1, mode="clip")
    strong = (np.quantile(heights, STROKES.strong_border) if len(heights) else 0) or finite[-1] or 1
    steps = np.linalg.norm(graph.differences(graph.means("colour")), axis=1)
    return np.asarray(
        (1 + (heights / strong).clip(0, 30))
        * (1 + steps / STROKES.colour_step) ** 2
        * np.exp(STROKES.class_barrier * np.abs(graph.differences(chances)).sum(axis=1) / 2)
    )


def _divide(
    labels: Ints, strokes: Ints, leaves: Ints, contested: Mask, spacing: tuple[float, ...]
) -> None:
    """Relabel, in place, each leaf that several classes were painted on by its nearest stroke."""
    boxes = ndimage.find_objects(leaves) if contested.any() else []
    for leaf in np.flatnonzero(contested):
        box = boxes[leaf]
        inside = leaves[box] == leaf + 1
        bare = ~inside | (strokes[box] == 0)
        nearest = ndimage.distance_transform_edt(bare, spacing, False, return_indices=True)
        labels[box][inside] = strokes[box][tuple(nearest)][inside]
