"""The features from which the model tells dissolves, wipes and fades."""

from __future__ import annotations

from functools import reduce

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.distances import (
    compare,
    measure_blends,
    part_means,
    shifted,
    sorted_pair,
)

CONTEXT = SHOTS.spans[-1] + 4
"""The steps on either side that a row depends on."""
_SMALL = 0.01


def gradual_features(pictures: Bytes, times: Floats) -> Floats:
    """A row for each of some pictures that lie about `SHOTS.step` apart."""
    compared = compare(pictures, [1, *(2 * span for span in SHOTS.spans)])
    # The residual, the histograms' distance and the mismatch, from each picture to the next.
    steps = compared.main[0][:, [1, 3, 6]] + _SMALL
    drift, motion = compared.drift[0], np.median(compared.motion[0], axis=2)
    sizes = np.column_stack([steps, abs(drift).mean(axis=(1, 2)), compared.further[0, :, -1]])
    sums = [series.cumsum(axis=0, dtype=np.float32) for series in (sizes, drift, motion)]
    levels = np.log(np.column_stack([compared.contrast, compared.detail]))
    places = np.arange(len(pictures))
    columns = [
        *sorted_pair(steps, shifted(steps, 1)),
        *(compared.contrast, compared.detail),
        (shifted(times, 1) - shifted(times, -1)).clip(2.5 * SHOTS.step).round(2),
        np.minimum(places, places[::-1]).clip(0, CONTEXT - 1),
    ]
    for span, main, further in zip(
        SHOTS.spans, compared.main[1:], compared.further[1:], strict=True
    ):
        ends = shifted(main, span)
        path, net, travel = (shifted(total, span) - shifted(total, -span) for total in sums)
        pace, net = path[:, :4] / (2 * span) + _SMALL, abs(net).mean(axis=1)
        largest = reduce(np.maximum, (shifted(steps, by) for by in range(1 - span, span + 1)))
        # The pace in the three steps beyond either end.
        beside = (shifted(sums[0], at + 3) - shifted(sums[0], at) for at in (-span - 3, span))
        calmer, busier = sorted_pair(*(side[:, :4] / 3 + _SMALL for side in beside))
        low, high = sorted_pair(shifted(levels, -span), shifted(levels, span))
        columns += [
            *(ends[:, 1:], shifted(further, span)[:, [1, 2, 4, 7]], measure_blends(pictures, span)),
            # Unexplained change adds up in a transition, and cancels out in motion.
            net.mean(axis=1) / (path[:, 3] + SHOTS.noise / 2),
            part_means(net).max(axis=1) / np.exp(high[:, 0]),
            ends[:, 6] / (path[:, 2] + _SMALL),
            *(path[:, 4] / span, abs(travel).sum(axis=1), (largest / pace[:, :3])[:, [0, 2]]),
            *((pace / calmer)[:, 1:], (pace / busier)[:, 1:], levels - low, high[:, 1] - low[:, 1]),
        ]
    return np.column_stack(columns).astype(np.float32)


def stretch_features(ends: Bytes, chances: Floats, seconds: float) -> Floats:
    """The row for a whole stretch, from the two pictures around it and its frames' probabilities.

    All columns but the last three are evidence for a transition.
    """
    compared = compare(ends, [1])
    distances = np.append(compared.main[0, 1], compared.further[0, 1, :-1])
    others = seconds, compared.contrast.min(), compared.detail.min()
    return np.array([chances.max(), chances.mean(), *distances, *others], np.float32)
