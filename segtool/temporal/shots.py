"""Where a video is cut, and which of its frames are fit to be shown."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from segtool.arrays import Floats, Ints, Mask
from segtool.features.frames import Looks, blends, change, colour_change, layout_change

# A cut is a change from one frame to the next of at least this, plus the motion around it.
LEAST_CUT = 0.17
_SURE_CUT = 0.55
# Frames looked at on either side of a change, for the motion.
_REACH = 4
# A slide changes the layout by at least this, plus many times the most in the frames around it.
_LEAST_SLIDE, _STIR, _STILL = 0.02, 20, 8
# The density at a frame sums a Gaussian of its colours' change over these distances in time.
_LAGS, _STEADY_COLOURS = (1, 2, 4, 8), 0.1
_SAME_LAYOUT = 0.4
# A peak with less than this share of the fitness of a frame close by lies at its foot.
_FOOT = 0.5
_BRIEF, _ONE_FRAME = 0.25, 0.045  # seconds


class Takes:
    """The stretches between cuts, dissolves and blank frames, given which frames are `shown`.

    `ids` rise with time, and are 0 for blank frames and flashes. `fitness` is a frame's detail
    times the density of like frames around it, so it dips in fades, wipes and fast motion.
    """

    def __init__(self, looks: Looks, times: Floats, shown: Mask) -> None:
        self.looks, self.times = looks, times
        self._jumps = np.concatenate([[0], change(looks[:-1], looks[1:])])
        self.ids = self._split(shown.copy())
        dissolves = self._dissolves()
        middles = np.searchsorted(dissolves.sum(axis=1) // 2, np.arange(len(looks)), "right")
        self.ids = np.where(self.ids > 0, self.ids + middles, 0)
        # A plain card has no detail, but is still better than nothing.
        self.fitness: Floats = self._density() * (looks["detail"] + 0.1)
        for start, stop in dissolves:
            self.fitness[start:stop] = 0
        if self.ids.any():
            self.ids[np.isin(self.ids, self._remnants())] = 0
        self.fitness[self.ids == 0] = 0

    def peaks(self, tau: float) -> Mask:
        """Frames with no fitter one next to them in their take and within `tau`."""
        linked = (self.ids[:-1] == self.ids[1:]) & (self._jumps[1:] <= tau)
        rises = self.fitness[1:] > self.fitness[:-1]
        peaks: Mask = self.fitness > 0
        peaks[:-1] &= ~(linked & rises)
        peaks[1:] &= ~(linked & ~rises)
        # Noise makes small peaks on the slopes of a fade.
        for lag in _LAGS:
            together = self.ids[:-lag] == self.ids[lag:]
            peaks[:-lag] &= ~together | (self.fitness[:-lag] > _FOOT * self.fitness[lag:])
            peaks[lag:] &= ~together | (self.fitness[lag:] > _FOOT * self.fitness[:-lag])
        return peaks

    def _split(self, shown: Mask) -> Ints:
        around = sliding_window_view(np.pad(self._jumps, _REACH), 2 * _REACH + 1)
        # The busier side counts. Its median is not raised by another cut close by.
        sides = np.sort(around[:, :_REACH]), np.sort(around[:, -_REACH:])
        motion = np.maximum(*(side[:, 1:-1].mean(axis=1) for side in sides))
        starts = self._jumps > np.minimum(LEAST_CUT + motion, _SURE_CUT)
        starts[1:] |= shown[1:] != shown[:-1]
        for start in np.flatnonzero(starts).tolist():
            if starts[start] and shown[start - 1] and (end := self._end_of_flash(start)):
                starts[start : end + 1] = shown[start:end] = False
        return np.where(shown, 1 + np.cumsum(starts | self._new_slides()), 0)

    def _new_slides(self) -> Mask:
        """Where a picture that stood still changes, however little, and stands still again."""
        steps = np.concatenate([[0], layout_change(self.looks[:-1], self.looks[1:])])
        around = sliding_window_view(np.pad(steps, _STILL), 2 * _STILL + 1)
        stir = np.maximum(around[:, :_STILL].max(axis=1), around[:, -_STILL:].max(axis=1))
        return np.asarray(steps > _LEAST_SLIDE + _STIR * stir)

    def _end_of_flash(self, start: int) -> int | None:
        """The frame at which the picture from before `start` is back, if that is soon."""
        soon = np.searchsorted(self.times, self.times[start] + _BRIEF)
        back = change(self.looks[start - 1], self.looks[start + 1 : soon]) < LEAST_CUT
        return start + 1 + int(back.argmax()) if back.any() else None

    def _dissolves(self) -> Ints:
        """For each dissolve within a take, where its mixed frames start and stop."""
        found = []
        for lag in _LAGS:
            at = blends(self.looks, 2 * lag)
            found.append(at[self.ids[at - 2 * lag] == self.ids[at + 2 * lag]])
        mixed = np.unique(np.concatenate(found))
        runs = np.split(mixed, 1 + np.flatnonzero(np.diff(mixed) >= _REACH))
        return np.array([(run[0], run[-1] + 1) for run in runs if len(run)], int).reshape(-1, 2)

    def _density(self) -> Floats:
        density = np.ones(len(self.looks))
        for lag in _LAGS:
            distances = colour_change(self.looks[:-lag], self.looks[lag:]) / _STEADY_COLOURS
            weights = np.exp(-(distances**2) / 2) * (self.ids[:-lag] == self.ids[lag:])
            density[lag:] += weights
            density[:-lag] += weights
        return density

    def _remnants(self) -> Ints:
        """Brief takes that are washed out, their neighbour in another light, or a stray frame."""
        shown = np.flatnonzero(self.ids)
        ids, starts = np.unique(self.ids[shown], return_index=True)
        first, last = shown[starts], shown[np.append(starts[1:], len(shown)) - 1]
        contrast = np.maximum.reduceat(self.looks["contrast"][shown], starts)
        fitness = np.maximum.reduceat(self.fitness[shown], starts)
        poor = contrast < contrast.mean() / 2
        alike = layout_change(self.looks[last[:-1]], self.looks[first[1:]]) < _SAME_LAYOUT
        rises = fitness[1:] > fitness[:-1]
        poor[:-1] |= alike & rises
        poor[1:] |= alike & ~rises
        lengths = self.times[np.minimum(last + 1, len(self.times) - 1)] - self.times[first]
        brief = lengths < _BRIEF
        poor[1:-1] |= (lengths[1:-1] < _ONE_FRAME) & ~brief[:-2] & ~brief[2:]
        return np.asarray(ids[poor & brief])
