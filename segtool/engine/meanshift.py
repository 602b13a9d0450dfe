"""Mean shift (Comaniciu and Meer 2002), with every sample assigned to the basin it climbs."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.forest import Forest
from segtool.engine.medoidshift import medoid_shift
from segtool.engine.space import Clusters, MeanSpace
from segtool.native import _core
from segtool.parallel import track

# A climb ends with a step this much shorter than the resolution.
_LAST_STEP = 0.03
_RESOLUTION = 0.01
_MOST_STEPS = 300


def mean_shift(
    space: MeanSpace,
    *,
    from_medoids: bool = False,
    max_iterations: int = _MOST_STEPS,
    resolution: float = _RESOLUTION,
) -> Clusters:
    """Climb from every sample, or only from medoid shift's modes (Vedaldi §5.2). O(dN²) a step.

    Paths that pass through one cell of `resolution` bandwidths go on as one, which spares most
    of the steps.
    """
    first = medoid_shift(space, single_pass=True) if from_medoids else None
    starts = space.points if first is None else space.points[first.roots]
    window = space.window
    paths, ends, density = _climb(space, starts, max_iterations, resolution * window.bandwidth)

    # Ends this near are one mode: a flat window stops anywhere on a plateau, and two Gaussian
    # modes lie further apart. The densest end stands for the others. Gaussian paths also stall all
    # along a level ridge, so their ends lead on from one to the next, up to its mode.
    order = np.argsort(-density, kind="stable")
    ends = ends[order].astype(np.float64)
    radius = window.bandwidth * (1 if window.flat else 0.5)
    leaders = _core.gather_modes(ends, radius, not window.flat)
    gathered = Forest.of_parents(leaders).cut()
    mode_of_path = np.empty_like(gathered.labels)
    mode_of_path[order] = gathered.labels
    labels = mode_of_path[paths if first is None else paths[first.labels]]
    return Clusters(labels, modes=ends[gathered.roots])


def climbed(space: MeanSpace, starts: Floats) -> tuple[Floats, Floats]:
    """Where each start ends, whatever the others do, and the density there."""
    ends, density, moving = starts.copy(), np.zeros(len(starts)), np.arange(len(starts))
    least = _LAST_STEP * _RESOLUTION * space.window.bandwidth
    for _ in range(_MOST_STEPS):
        before = ends[moving]
        ends[moving], density[moving] = space.shift(before)
        if not len(moving := moving[np.linalg.norm(ends[moving] - before, axis=1) > least]):
            break
    return ends, density


def _climb(
    space: MeanSpace, starts: Floats, max_iterations: int, cell: float
) -> tuple[Ints, Floats, Floats]:
    """The path that each start ends up on, and each such path's last position and density."""
    positions, moving = np.ascontiguousarray(starts), np.arange(len(starts), dtype=np.int32)
    ends, density = np.empty_like(positions), np.zeros(len(starts))
    trails = _core.Trails(len(starts), cell)
    for left in track(range(max_iterations - 1, -1, -1), None, "mean shift"):
        means, heights = space.shift(positions)
        # With every type exact, the native code writes to these arrays and not to copies.
        means, heights = np.ascontiguousarray(means, ends.dtype), heights.astype(np.float64)
        least = _LAST_STEP * cell if left else np.inf
        going = trails.advance(positions, means, heights, moving, least, ends, density)
        positions, moving = means[:going], moving[:going]
        if not going:
            break
    paths = Forest.of_parents(trails.leaders()).cut()
    return paths.labels, ends[paths.roots], density[paths.roots]
