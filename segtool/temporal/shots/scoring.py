"""Running the model over a sliding window of frames."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.io.video.frame import Box
from segtool.temporal.shots import abrupt, gradual
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.distances import compare, shifted, shrink
from segtool.temporal.shots.model import ShotModel
from segtool.temporal.shots.thumbnails import Thumbnail, on_grid

SCORES = np.dtype(
    [
        ("time", np.float64),
        *((name, np.float32) for name in ("cut", "gradual", "wipe")),  # probabilities
        ("brightness", np.float32),
        ("contrast", np.float32),
        ("blank", bool),
    ]
)
Scores = Array


def extend_scores(
    known: Scores, samples: Sequence[Thumbnail], box: Box, model: ShotModel
) -> Scores:
    """Scores for all samples, from those of the first ones.

    The last known scores are computed again, now that more of their context has arrived.
    """
    scores = np.concatenate([known, np.zeros(len(samples) - len(known), SCORES)])
    times = scores["time"] = np.array([sample.time for sample in samples])

    first, fresh = _stale(len(known), abrupt.CONTEXT)
    pictures = _pictures(samples[first:], box)
    compared, new = compare(pictures, SHOTS.lags), np.s_[fresh - first :]
    rows = abrupt.cut_features(compared, times[first:])[new]
    scores["cut"][fresh:] = probability(model.cut.log_odds(rows))
    scores["cut"][0] = 0
    scores["brightness"][fresh:] = compared.colour[new].mean(axis=1)
    scores["contrast"][fresh:] = compared.contrast[new]
    scores["blank"][fresh:] = are_blank(pictures[new], compared.contrast[new])

    grid = on_grid(times, SHOTS.step)
    first, fresh = _stale(bisect_left(grid, len(known)), gradual.CONTEXT)
    chosen, start = grid[first:], grid[fresh]
    rows = gradual.gradual_features(_pictures([samples[at] for at in chosen], box), times[chosen])
    for name in "gradual", "wipe":
        odds = smoothed(getattr(model, name).log_odds(rows))
        scores[name][start:] = probability(np.interp(times[start:], times[chosen], odds))
    return scores


def score_stretch(ends: Sequence[Thumbnail], chances: Floats, box: Box, model: ShotModel) -> float:
    """The probability that a gradual transition leads from one sample to another."""
    row = gradual.stretch_features(_pictures(ends, box), chances, ends[1].time - ends[0].time)
    return float(probability(model.stretch.log_odds(row[None]))[0])


def probability(log_odds: Floats) -> Floats:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


def smoothed(series: Floats) -> Floats:
    return (shifted(series, -1) + 2 * series + shifted(series, 1)) / 4


def are_blank(pictures: Bytes, contrasts: Floats) -> Mask:
    """Which pictures are all black, white or grey."""
    blank = contrasts < SHOTS.noise + SHOTS.blank
    faint = pictures[blank]
    even = np.ptp(faint[..., 1], axis=(1, 2)) < SHOTS.blank
    blank[blank] = even & (np.ptp(faint, axis=(1, 2, 3)) < 3 * SHOTS.blank)
    return blank


def _stale(known: int, context: int) -> tuple[int, int]:
    """The first sample to read, and the first to score."""
    return max(known - 2 * context, 0), max(known - context, 0)


def _pictures(samples: Sequence[Thumbnail], box: Box) -> Bytes:
    return shrink(np.array([sample.thumbnail for sample in samples]), box)
