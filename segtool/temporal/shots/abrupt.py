"""The features from which the model tells cuts."""

from __future__ import annotations

from functools import reduce

import numpy as np

from segtool.arrays import Floats
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.distances import Comparison, part_means, quantiles, shifted, sorted_pair

CONTEXT = SHOTS.reaches[-1] + 1
"""The frames on either side that a row depends on."""
# For each of the main distances, a size that is negligible.
_SMALL = np.array([0.01, 0.01, 0.4, 0.005, 0.01, 0.01, 0.01, 0.01], np.float32)
_SMALL_IN_BLOCK = 0.03


def cut_features(compared: Comparison, times: Floats) -> Floats:
    """A row for each frame, about the step into it. `compared` has the lags of `SHOTS`."""
    steps = compared.main[0] + _SMALL
    columns = [steps, compared.further[0], *_against_neighbours(steps)]
    for lag, distances in zip(SHOTS.lags[1:], compared.main[1:] + _SMALL, strict=True):
        # All pairs of frames across a cut differ. Across a flash, some pair does not.
        across = reduce(np.minimum, (shifted(distances, by) for by in range(lag)))
        beside = np.maximum(_padded(distances, -1), _padded(distances, lag)) + _SMALL
        columns += [across[:, [1, 2, 3, 6, 7]], (across / steps)[:, [0, 3, 6]]]
        columns += [(across / beside)[:, [1, 2, 5, 6, 7]]]
    for blocks in compared.residual[0], compared.mismatch[0]:
        columns += _local_spikes(blocks + _SMALL_IN_BLOCK)
    columns += [*_light(compared), *_timing(times)]
    return np.column_stack(columns).astype(np.float32)


def _against_neighbours(steps: Floats) -> list[Floats]:
    """Each step as a multiple of the largest, and of the mean, step on either side."""
    columns, reach = [], SHOTS.reaches[-1]
    before, after = (
        np.array([_padded(steps, side * by) for by in range(1, reach + 1)]) for side in (-1, 1)
    )
    for near in SHOTS.reaches[:-1]:
        calmer, busier = sorted_pair(before[:near].max(axis=0), after[:near].max(axis=0))
        columns += [steps / (busier + _SMALL), (steps / (calmer + _SMALL))[:, [0, 6]]]
    # The third largest is not raised by other cuts, nor lowered by repeated frames.
    ordered = np.sort(np.moveaxis(np.concatenate([before, after]), 0, -1))
    return [*columns, steps / (ordered[..., -3] + _SMALL), steps / (ordered[..., reach] + _SMALL)]


def _local_spikes(blocks: Floats) -> list[Floats]:
    """Each block's step against its own neighbours in time, which shows jump cuts."""
    columns = []
    for near in 2, 5:
        around = [_padded(blocks, by) for by in range(-near, near + 1) if by]
        spikes = np.log(blocks / np.maximum(reduce(np.maximum, around), _SMALL_IN_BLOCK))
        parts = part_means(spikes)
        columns += [*quantiles(spikes), spikes.mean(axis=1), parts.min(axis=1), parts.max(axis=1)]
    # The size of the step in the part where it stands out most, as in a split screen.
    return [*columns, np.take_along_axis(part_means(blocks), parts.argmax(axis=1)[:, None], axis=1)]


def _light(compared: Comparison) -> list[Floats]:
    """The contrast and detail on both sides of a step, and the change of exposure and tint."""
    columns = []
    for level in compared.contrast, compared.detail:
        low, high = sorted_pair(level, shifted(level, -1))
        columns += [low, high / low]
    colour = np.log(compared.colour + SHOTS.noise)
    gains = colour - shifted(colour, -1)
    return [*columns, abs(gains.mean(axis=1)), np.ptp(gains, axis=1)]


def _timing(times: Floats) -> list[Floats]:
    """A step's duration, that against its neighbours', and the frames to the nearer end."""
    seconds = np.diff(times, prepend=times[0]).clip(1e-3).round(3)
    beside = np.maximum(shifted(seconds, -1), shifted(seconds, 1))
    places = np.arange(len(times))
    ends = np.minimum(places - 1, places[::-1]).clip(0, SHOTS.lags[-1])
    # Ordinary rates count as one, or the trees would learn which collection a clip is from.
    return [seconds.clip(0.05), (seconds / beside).round(1), ends.astype(np.float32)]


def _padded(series: Floats, by: int) -> Floats:
    """The value `by` steps later, or 0 beyond the ends."""
    moved, kept = np.zeros_like(series), max(len(series) - abs(by), 0)
    moved[max(-by, 0) :][:kept] = series[max(by, 0) :][:kept]
    return moved
