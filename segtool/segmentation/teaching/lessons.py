"""The examples as a view sees them: segments with the votes of their marked samples."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.features.network import Network
from segtool.parallel import map_threads
from segtool.segmentation.teaching.constants import FITTING
from segtool.segmentation.teaching.examples import UNMARKED, Example
from segtool.segmentation.teaching.view import Seen, View

_NETWORK_SIDE = 480  # of an example that needs no binning


class Lesson(NamedTuple):
    seen: Seen
    votes: Floats
    """Segments × classes: the marked samples, at full size."""
    picture: int


def lessons_of(
    examples: Sequence[Example],
    view: View,
    classes: int,
    patches: Sequence[Floats] = (),
    exposure: float = 1,
) -> list[Lesson]:
    """Describe the examples, with each one's `patches` if the view has a network."""
    distinct = {id(x.probes): x for x in examples}
    wholes = {key: view.statistics(x.probes, x.spacing, exposure) for key, x in distinct.items()}

    def lesson(number: int) -> Lesson:
        x = examples[number]
        planes, whole = view.values.planes(x.pixels, exposure), wholes[id(x.probes)]
        grid = patches[number] if patches else None
        seen = view.see(planes, x.spacing, whole, x.window, x.shape, grid)
        graph, marked = seen.segments.graph, np.nonzero(x.marks != UNMARKED)
        assert graph.labels is not None
        owners = graph.labels[*map(np.floor_divide, marked, view.bins(x.spacing))].astype(np.intp)
        votes = np.bincount(owners * classes + x.marks[marked], None, (graph.count + 1) * classes)
        return Lesson(seen, votes.reshape(-1, classes)[1:].astype(np.float64), x.picture)

    with_data = (x.pixels.valid is None or x.pixels.valid.any() for x in examples)
    return map_threads(lesson, [n for n, used in enumerate(with_data) if used], "examples")


def with_network(
    view: View, examples: Sequence[Example], network: Network, binning: int | None
) -> tuple[View, list[Floats]]:
    """Run the network on the examples, and add its features to the view.

    The network is too slow to try several scales, so the pictures' size sets the binning.
    """
    side = statistics.median(math.sqrt(math.prod(x.shape)) for x in examples)
    usual = min(max(1, round(side / _NETWORK_SIDE)), max(FITTING.binnings))
    view = replace(view, binning=binning or usual)
    patches = [view.patches(x.pixels, network) for x in examples]
    return replace(view, embedding=len(patches[0])), patches
