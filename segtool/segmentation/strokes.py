"""From a few painted strokes to a class for every segment."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial.distance import cdist

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.discriminative import discriminative_kmeans
from segtool.features.lab import lab_planes
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import borders, distinct_pairs, region_means, relabelled
from segtool.graph.random_walk import walk
from segtool.io.pixels import Pixels

_SAMPLES_A_CLASS, _CENTRES_A_CLASS = 1000, 16
# Light and shade change lightness much more than colour.
_LAB_WEIGHTS = (1, 2, 2)
_COLOUR_NOISE, _COLOUR_STEP = 5, 10
# Borders below this rank in the hierarchy hardly stop a walker.
_STRONG_BORDER = 0.85
_CLASS_BARRIER = 3
# The rate at which a walker stops and draws a class by colour. It decides enclosed regions.
_STOPPING_RATE = 0.012
_COLOUR_POWER = 0.3


def spread_strokes(
    strokes: Ints, leaves: Ints, hierarchy: Hierarchy, pixels: Pixels, seed: int
) -> Ints:
    """A label map with one label a class. O(N) for the pixels, and a sparse solve for the leaves.

    Discriminative k-means learns the colours of each class from its strokes. Then each segment
    takes the class whose strokes a random walker (Grady 2006) from there would reach first, when
    strong borders and changes of colour hold it up.
    """
    planes = lab_planes(pixels)
    if len(planes) == len(_LAB_WEIGHTS):
        planes *= np.array(_LAB_WEIGHTS, np.float32)[:, None, None]
    areas, colours = region_means(leaves, planes)
    painted = (strokes > 0) & (leaves > 0)
    classes = strokes[painted].astype(np.intp) - 1
    paint = np.zeros((len(areas), classes.max() + 1))
    np.add.at(paint, (leaves[painted] - 1, classes), 1)
    by_colour = _colour_probabilities(planes[:, painted].T, classes, colours, seed)

    links = _links(leaves, hierarchy, colours, by_colour) / np.sqrt(areas.sum())
    by_walk = _walk(links, paint, by_colour, _STOPPING_RATE * (areas + 1) / areas.sum())
    scores = (by_walk + 1e-3) * (by_colour + 0.02) ** _COLOUR_POWER
    winners = np.where(paint.any(axis=1), paint.argmax(axis=1), scores.argmax(axis=1))
    labels = relabelled(leaves, winners)
    _divide(labels, strokes, leaves, np.count_nonzero(paint, axis=1) > 1)
    return labels


def _colour_probabilities(samples: Floats, classes: Ints, colours: Floats, seed: int) -> Floats:
    """Segments × classes: shares that fall with the distance to each class's nearest centre."""
    random, count = np.random.default_rng(seed), int(classes.max()) + 1
    members = (np.flatnonzero(classes == each) for each in range(count))
    chosen = np.concatenate([random.permutation(x)[:_SAMPLES_A_CLASS] for x in members])
    # Equal colours in two classes would go to one of them alone, and so favour it.
    jittered = samples[chosen] + random.normal(0, 0.1, (len(chosen), samples.shape[1]))
    centres = discriminative_kmeans(jittered, classes[chosen], _CENTRES_A_CLASS * count)
    own = (centres.points[centres.classes == each] for each in range(count))
    squares = [cdist(colours, x, "sqeuclidean").min(axis=1, initial=np.inf) for x in own]
    nearness = 1 / (np.column_stack(squares) + _COLOUR_NOISE**2)
    return np.asarray(nearness / nearness.sum(axis=1, keepdims=True))


def _links(
    leaves: Ints, hierarchy: Hierarchy, colours: Floats, chances: Floats
) -> sparse.csr_array:
    """How easily a walker crosses between segments: their border's length over its resistance."""
    first, second = (leaves.ravel()[side] - 1 for side in borders(leaves))
    pairs, which = distinct_pairs(first, second)
    a, b = pairs.T
    finite = np.r_[0, hierarchy.heights[np.isfinite(hierarchy.heights)]]
    heights = finite.take(hierarchy.meeting_steps(pairs) + 1, mode="clip")
    strong = (np.quantile(heights, _STRONG_BORDER) if len(pairs) else 0) or finite[-1] or 1
    resistance = (
        (1 + (heights / strong).clip(0, 30))
        * (1 + np.linalg.norm(colours[a] - colours[b], axis=1) / _COLOUR_STEP) ** 2
        * np.exp(_CLASS_BARRIER * np.abs(chances[a] - chances[b]).sum(axis=1) / 2)
    )
    one_way = sparse.csr_array((np.bincount(which) / resistance, (a, b)), (len(colours),) * 2)
    return one_way + one_way.T


def _walk(links: sparse.csr_array, paint: Floats, priors: Floats, quitting: Floats) -> Floats:
    """Segments × classes: where walkers end. Those that quit draw a class from `priors`."""
    seeded = paint.sum(axis=1) > 0
    ends = np.where(seeded[:, None], paint / paint.sum(axis=1, keepdims=True).clip(1), priors)
    return walk(links, np.where(seeded, 1e3, quitting), ends)


def _divide(labels: Ints, strokes: Ints, leaves: Ints, contested: Mask) -> None:
    """In place: in a segment that several classes were painted on, the nearest stroke wins."""
    boxes = ndimage.find_objects(leaves) if contested.any() else []
    for leaf in np.flatnonzero(contested):
        box = boxes[leaf]
        inside = leaves[box] == leaf + 1
        bare = ~inside | (strokes[box] == 0)
        nearest = ndimage.distance_transform_edt(bare, return_distances=False, return_indices=True)
        labels[box][inside] = strokes[box][tuple(nearest)][inside]
