"""The states of a shot: the modes of a block of samples, each standing for a run of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from segtool.arrays import Floats
from segtool.engine.matrix import MatrixSpace
from segtool.engine.space import Clusters, Window
from segtool.features.distances import Distances
from segtool.io.video import Frame, Mark
from segtool.temporal.keyframes.blocks import Change, Sample
from segtool.temporal.keyframes.camera import Pose
from segtool.temporal.keyframes.difference import Look

Seek = Callable[[MatrixSpace], Clusters]


@dataclass(eq=False)
class State:
    """One frame that stands for `seconds` of its shot, from `start` on."""

    look: Look
    frame: Frame | None
    start: Mark
    seconds: float
    rest: float
    """The seconds for which the picture is much like this frame."""
    calm: float
    """1 or more if nothing but the camera has moved for long enough to call it a rest."""
    first: Look
    last: Look
    """These differ from `look` where the state drifts, as daylight does."""
    views: tuple[Pose, Pose]
    """The first and the last view that it stands for."""
    thing: Change | None = None
    """The arrival of what is in view."""
    handled: bool = False
    """Whether something was seen to move on the way to it, as is not so on a slide."""
    crossing: float = 0
    """Up to 1 for a thing that passes, if it came in at one place and left at another."""
    settled: bool = False
    """Whether it has been reported, so that it can no longer be replaced."""

    def standing_for(self, states: list[State]) -> State:
        return replace(self, start=states[0].start, seconds=sum(x.seconds for x in states))


def find_states(
    samples: list[Sample], places: Floats, calms: list[float], window: Window, seek: Seek
) -> list[State]:
    """Reduce each run of samples with one mode to its densest and sharpest sample.

    `places` lie on a line, which makes the distances geodesic along the course of the video.
    """
    seconds = np.array([sample.seconds for sample in samples])
    space = MatrixSpace(Distances(places, lambda a, b: abs(a[:, None] - b) ** 0.5), window, seconds)
    labels, density = seek(space).labels, space.density()
    states = []
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]):
        at = max(range(first, stop), key=lambda i: density[i] * samples[i].look.sharpness ** 4)
        look, frame, start = samples[at].look, samples[at].frame, samples[first].start
        views = samples[first].look.pose, samples[stop - 1].look.pose
        lasts = float(seconds[first:stop].sum())
        states.append(
            State(
                look,
                frame,
                start,
                lasts,
                float(density[at]),
                max(calms[first:stop]),
                look,
                look,
                views,
            )
        )
    return states
