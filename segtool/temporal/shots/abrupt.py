"""Abrupt changes: flashes, after which the picture comes back, and cuts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from segtool.arrays import Floats, Mask
from segtool.features.frames import change
from segtool.temporal.shots.thumbnails import Thumbnail, Transition

_LEAST_STEP = 0.15  # of the spread
_SPIKE, _SUREST = 2, 16  # times the steps around it
_CUT = 0.4  # the least evidence
_SAME = 0.6  # the most mismatch of a picture that has come back
_FLASH, _AFTERGLOW = 0.25, 0.5  # seconds
_REACH = 5  # steps


def find_flashes(samples: Sequence[Thumbnail]) -> Mask:
    """The samples between a spike and the return of the picture from before it."""
    steps, motion = _steps(samples)
    flashes = np.zeros(len(samples), bool)
    for first in np.flatnonzero((steps > 2 * _LEAST_STEP) & (steps > _SPIKE * motion)).tolist():
        if not flashes[first - 1] and not samples[first - 1].blank:
            flashes[first : _end_of_flash(samples, first)] = True
    return flashes


def _end_of_flash(samples: Sequence[Thumbnail], first: int) -> int:
    before, flash = samples[first - 1], samples[first]
    jump, lit = abs(flash.cells - before.cells).mean(), _brightens(before, flash)
    for end in range(first + 1, len(samples)):
        after = samples[end]
        seconds = after.time - flash.time
        if seconds >= (_AFTERGLOW if lit else _FLASH):
            break
        # In fast motion the picture does not come back, but the light goes as it came.
        if lit and seconds < _FLASH and _brightens(after, samples[end - 1], jump / 2):
            return end
        near = abs(after.cells - before.cells).mean() < jump / 2
        if near and after.mismatch(before) < _SAME:
            return end
    return first


def _brightens(dark: Thumbnail, bright: Thumbnail, least: float = 0) -> bool:
    rise = bright.cells - dark.cells
    return bool(rise.mean() > max(least, 0.95 * abs(rise).mean()))


def find_cuts(samples: Sequence[Thumbnail], strictness: float) -> list[Transition]:
    """Where motion does not explain a step, the picture changes, and the step stands out.

    These multiply, so a cut within one room is found if all is calm around it, and a cut in fast
    motion if the pictures have nothing in common.
    """
    steps, motion = _steps(samples)
    spikes = (steps / (motion + 1e-6)).clip(1, _SUREST)
    cuts = []
    for at in np.flatnonzero(steps > _LEAST_STEP * strictness * (3 / spikes).clip(1)).tolist():
        before, after = samples[at - 1], samples[at]
        most = change(before.descriptor, after.descriptor) * spikes[at] ** 0.5
        # The mismatch is the dearest to compute, and is at most 1.
        if most > _CUT * strictness and most * after.mismatch(before) ** 2 > _CUT * strictness:
            cuts.append(Transition(at - 1, at, at, "cut"))
    return cuts


def _steps(samples: Sequence[Thumbnail]) -> tuple[Floats, Floats]:
    """Each sample's change from the one before, and the usual change on its busier side."""
    cells = np.array([sample.cells for sample in samples])
    spreads = np.array([sample.spread for sample in samples])
    steps = np.append(0, abs(np.diff(cells, axis=0)).mean(axis=(1, 2, 3)))
    # A step over skipped frames holds more motion: about the root of their number.
    numbers = np.array([sample.mark.number for sample in samples])
    spans = np.sqrt(np.append(1, np.diff(numbers)).clip(1))
    around = sliding_window_view(np.pad(steps / spans, _REACH), 2 * _REACH + 1) * spans[:, None]
    # The second largest is not raised by another cut close by, nor lowered by repeated frames.
    sides = np.sort(around[:, :_REACH]), np.sort(around[:, -_REACH:])
    motion = np.maximum(*(side[:, -2] for side in sides))
    scale = np.maximum(spreads, np.append(spreads[0], spreads[:-1]))
    return steps / scale, motion / scale
