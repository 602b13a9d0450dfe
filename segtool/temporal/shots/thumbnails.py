"""Frames reduced to thumbnails, and how two of them differ once motion is allowed for."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.features.frames import DESCRIPTOR, THUMBNAIL_SIZE, Descriptors, describe
from segtool.io.video import Mark

Kind = Literal["cut", "dissolve", "wipe", "fade"]

_CELLS = (16, 9)
_PLACES = np.dstack(list(np.indices(THUMBNAIL_SIZE[::-1], np.float32)[::-1]))
# In levels of 255.
_NOISE, _BLANK_RANGE, _DIM = 2, 5, 160
_TEXTURE = 0.12  # a cell's least, in units of the picture's spread
_MOST_GAIN, _CLEAR_PEAK, _WELL_MATCHED = 3, 0.15, 0.25
_PLAIN_WEIGHT = 0.1
_CLEAN = 0.015  # a frame with less than this share of the other shot is clean
_MOST_OVERLAY = 0.5  # of the picture
_FIXED = 0.1  # of the mean change


class Thumbnail:
    """What is known of one frame. All but the cells is computed when first needed."""

    def __init__(self, mark: Mark, thumbnail: Bytes) -> None:
        self.mark, self.time, self.thumbnail = mark, mark.time, thumbnail
        self.cells = _cell_means(thumbnail)
        self._mismatches: dict[int, float] = {}
        self._residual: tuple[int, Floats] | None = None

    @cached_property
    def grey(self) -> Bytes:
        return np.asarray(cv2.cvtColor(self.thumbnail, cv2.COLOR_RGB2GRAY))

    @cached_property
    def spread(self) -> float:
        """The mean absolute deviation of the cells, which every threshold is relative to."""
        cells = self.cells.reshape(-1, 3)
        return float(abs(cells - cells.mean(axis=0)).mean()) + _NOISE

    @cached_property
    def blank(self) -> bool:
        """Whether it is all black, white or grey."""
        return bool(
            np.ptp(self.cells) < 3 * _BLANK_RANGE and np.ptp(_halved(self.grey)) < _BLANK_RANGE
        )

    @cached_property
    def descriptor(self) -> Descriptors:
        return describe(self._brightened()[None])[0]  # type: ignore[no-any-return]

    def _brightened(self) -> Bytes:
        """A dim picture's colours would all share a bin of the histogram."""
        gain = 1 if self.blank else min(_DIM / (float(self.cells.max()) + 1), 8)
        return np.asarray(cv2.convertScaleAbs(self.thumbnail, alpha=max(gain, 1)))

    @cached_property
    def _normalised(self) -> Bytes:
        mean, deviation = (float(x[0, 0]) for x in cv2.meanStdDev(self.grey))
        gain = 48 / (deviation + _NOISE)
        return np.asarray(cv2.addWeighted(self.grey, gain, self.grey, 0, 128 - gain * mean))

    def mismatch(self, before: Thumbnail) -> float:
        """The share of the picture, from 0 to 1, that is not `before` moved or lit otherwise."""
        if before.mark.number not in self._mismatches:
            self._mismatches[before.mark.number] = _mismatch(before, self)
        return self._mismatches[before.mark.number]

    def residual(self, before: Thumbnail) -> Floats:
        """The change of each cell's colour since `before` that motion does not explain."""
        if not self._residual or self._residual[0] != before.mark.number:
            step = self.cells - before.cells
            if abs(step).mean() > 0.01 * self.spread:
                followed = moved(before.thumbnail, _flow(before, self), self.thumbnail)
                left = self.cells - _cell_means(followed)
                step = np.where(abs(left) < abs(step), left, step)
            self._residual = before.mark.number, step
        return self._residual[1]


class Transition(NamedTuple):
    """From one shot's last clean sample to the next one's first, as indices into the samples.

    The next shot is said to begin at `start`.
    """

    before: int
    start: int
    after: int
    kind: Kind


def describe_all(samples: Sequence[Thumbnail]) -> Descriptors:
    """Quicker than one at a time."""
    if missing := [sample for sample in samples if "descriptor" not in vars(sample)]:
        described = describe(np.stack([sample._brightened() for sample in missing]))
        for sample, descriptor in zip(missing, described, strict=True):
            sample.descriptor = descriptor
    return np.array([sample.descriptor for sample in samples], DESCRIPTOR)


def stricter(threshold: float, strictness: float) -> float:
    """A threshold between 0 and 1, with its odds multiplied by `strictness`."""
    return threshold * strictness / (1 - threshold + threshold * strictness)


def on_grid(samples: Sequence[Thumbnail], step: float) -> list[int]:
    """The indices of the first sample in each `step` seconds, and of the very last."""
    ticks = [int(sample.time / step + 0.01) for sample in samples]
    return [i for i, tick in enumerate(ticks) if i in (0, len(ticks) - 1) or tick != ticks[i - 1]]


def trimmed(values: Floats, offset: int) -> Transition:
    """The transition within a stretch of samples that begins at `offset`, from a row for each."""
    rows = values.reshape(len(values), -1) - values[0].ravel()
    whole = rows[-1]
    progress = rows @ whole / (whole @ whole + 1e-9)
    middle = max(1, int(np.argmax(progress >= 0.5)))
    before = int(np.flatnonzero(progress[:middle] < _CLEAN).max())
    after = middle + int(np.argmax(progress[middle:] > 1 - _CLEAN))
    kind: Kind = "cut"
    if after - before > 1:
        # Half-way, a dissolve is half done everywhere, and a wipe is done in half of the places.
        half = before + 1 + int(abs(progress[before + 1 : after] - 0.5).argmin())
        done = progress[half].clip(0.01, 0.99)
        stray = abs(rows[half] - done * whole).sum() / (2 * done * (1 - done) * abs(whole).sum())
        kind = "wipe" if stray > 0.7 else "dissolve"
    return Transition(offset + before, offset + (before + after + 1) // 2, offset + after, kind)


class _Search(threading.local):
    """Dense inverse search (Kroeger et al. 2016), on a quarter of the thumbnail's resolution."""

    def __init__(self) -> None:
        self.flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)


_search = _Search()


def shift_between(a: Thumbnail, b: Thumbnail) -> Floats | None:
    """The step (x, y) from `b`'s pixels to `a`'s, if phase correlation finds a clear one."""
    old, new = (_halved(x._normalised).astype(np.float32) for x in (a, b))
    shift, peak = cv2.phaseCorrelate(new, old)
    step = 2 * np.array(shift, np.float32)
    return (
        step if peak > _CLEAR_PEAK and (abs(step) < 0.4 * np.array(THUMBNAIL_SIZE)).all() else None
    )


def moved(old: Bytes, flow: Floats, new: Bytes) -> Bytes:
    """`old` moved onto `new`, which stands in where `old` has nothing to show."""
    places, border = _PLACES + flow, cv2.BORDER_TRANSPARENT
    return np.asarray(cv2.remap(old, places, None, cv2.INTER_LINEAR, new.copy(), border))


def _flow(a: Thumbnail, b: Thumbnail, shift: Floats | None = None) -> Floats:
    old, new = a._normalised, b._normalised
    if shift is None:
        return np.asarray(_search.flow.calc(new, old, None))  # type: ignore[call-overload]
    return np.asarray(shift + _search.flow.calc(new, moved(old, shift, new), None))  # type: ignore[call-overload]


def _mismatch(a: Thumbnail, b: Thumbnail) -> float:
    # What stays exactly as it was is a banner or a border, unless that is most of the picture.
    step = cv2.absdiff(a.grey, b.grey)
    fixed = cv2.threshold(step, _FIXED * cv2.mean(step)[0], 255, cv2.THRESH_BINARY_INV)[1]
    live = _cell_means(fixed) < 255 / 3
    live |= live.mean() < 1 - _MOST_OVERLAY

    def along(flow: Floats) -> float:
        x, y = cv2.split((_PLACES + flow)[4::8, 4::8])
        seen = live & (x >= 0) & (x < THUMBNAIL_SIZE[0]) & (y >= 0) & (y < THUMBNAIL_SIZE[1])
        return _unmatched(moved(a.thumbnail, flow, b.thumbnail), b.thumbnail, seen)

    share = along(_flow(a, b))
    shift = shift_between(a, b) if share > _WELL_MATCHED else None
    return share if shift is None else min(share, along(_flow(a, b, shift)))


def _unmatched(old: Bytes, new: Bytes, seen: Mask) -> float:
    """Cells are compared by their texture and their colour, after matching the exposures."""
    if not seen.any():
        return 1
    (old_colour, x, old_spread), (new_colour, y, new_spread) = _parts(old, seen), _parts(new, seen)
    gain = min(max(new_spread / old_spread, 1 / _MOST_GAIN), _MOST_GAIN)
    unit = max(new_spread, gain * old_spread)
    x, y = x * (gain / unit), y / unit
    energy, error = (_cell_means(z)[seen] for z in (x * x + y * y, (x - y) ** 2))
    colour = (abs(gain * old_colour - new_colour).max(axis=1) / unit).clip(0, 1) ** 2
    textured = energy / (energy + 2 * _TEXTURE**2)
    wrong = np.maximum(textured * (error / (energy + 1e-9)).clip(0, 1), colour)
    return float(wrong.sum() / np.maximum(textured, colour).clip(_PLAIN_WEIGHT).sum())


def _parts(thumbnail: Bytes, seen: Mask) -> tuple[Floats, Floats, float]:
    """The colours of the seen cells about their mean level, the texture, and the size of both."""
    fine = _halved(thumbnail).astype(np.float32)
    colours, grey = _cell_means(fine)[seen], cv2.cvtColor(fine, cv2.COLOR_RGB2GRAY)
    colours, texture = colours - colours.mean(), grey - cv2.blur(grey, (5, 5))
    return (
        colours,
        texture,
        float(abs(colours).mean() + _cell_means(abs(texture))[seen].mean()) + _NOISE,
    )


def _halved(picture: Array) -> Array:
    return np.asarray(cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))


def _cell_means(picture: Array) -> Floats:
    """By halving, which OpenCV does quickest. The last step keeps fractions of a level."""
    while picture.shape[1] > 2 * _CELLS[0]:
        picture = _halved(picture)
    return _halved(picture.astype(np.float32))
