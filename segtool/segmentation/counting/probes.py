"""Choosing the windows of a large picture from which its objects are estimated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from segtool.boxes import Box
from segtool.features.filters import smoothed
from segtool.features.scale import block_means
from segtool.io.pixels import Pixels
from segtool.segmentation.counting.signal import Signal, noise_levels

PROBE_SIDE = 640
_PROBES, _WINDOWS_SEEN, _WIDEST = 3, 64, 3072
_STANDS_OUT = 2  # in deviations of the white noise, of which the band-pass filter leaves a tenth


class Probes:
    """Windows around the busiest places, so that a slide's empty glass decides nothing."""

    def __init__(self, read: Callable[[Box], Pixels], raster: Box) -> None:
        self._read, self._raster = read, raster
        is_small = raster.bottom * raster.right <= _PROBES * PROBE_SIDE**2
        self._windows = [raster] if is_small else self._busiest()

    def boxes(self, side: float = PROBE_SIDE) -> list[Box]:
        """List windows of about that side: fewer of them, the wider they are."""
        side = min(max(side, PROBE_SIDE), _WIDEST)
        count, margin = max(1, round(_PROBES * PROBE_SIDE / side)), round((side - PROBE_SIDE) / 2)
        count = 1 if side > _WIDEST / 2 else count
        return [box.grown(margin, self._raster) for box in self._windows[:count]]

    def _busiest(self) -> list[Box]:
        """Visit windows in random order, until enough of them hold something."""
        # The last windows of a row or column reach back, so that all are of one size.
        boxes = [
            Box(x.bottom - PROBE_SIDE, x.right - PROBE_SIDE, x.bottom, x.right).clipped(
                self._raster
            )
            for x in self._raster.tiles(PROBE_SIDE)
        ]
        energies, occupied = {}, 0
        for index in np.random.default_rng(0).permutation(len(boxes)).tolist():
            planes = Signal().planes(self._read(boxes[index]))[:1]
            small = block_means(planes, (4, 4))[0]
            band = smoothed(small, (1, 1), keep_ramps=True) - smoothed(
                small, (8, 8), keep_ramps=True
            )
            energies[boxes[index]] = float(np.square(band).mean())
            occupied += abs(band).max() > _STANDS_OUT * max(noise_levels([planes[0]]))
            if len(energies) >= _WINDOWS_SEEN and occupied >= _PROBES:
                break
        return sorted(energies, key=energies.__getitem__, reverse=True)[:_PROBES]
