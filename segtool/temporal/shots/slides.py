"""Changes of slide or screen: a still page loses part of its ink, and is still again.

Each cell is judged against its own usual change, so a speaker's inset or a ticker is left out. A
pointer is too small to count, and a slide that is built up loses no ink.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Mask
from segtool.temporal.shots.gradual import LONGEST
from segtool.temporal.shots.thumbnails import (
    Thumbnail,
    Transition,
    moved,
    on_grid,
    shift_between,
    trimmed,
)

_STEP, _SPARSE, _QUICK = 0.2, 0.45, 0.85  # seconds
_CELL = 4  # pixels of the thumbnail; there are 32×18 cells
_LEVEL = 0.03  # of the range of grey: the least change, and half of the faintest ink
_POINTER = 8  # cells
_LOST_INK = 0.15  # of the cells with ink
_PLAIN = 0.4  # of a page's cells have no ink
_CAPTIONS = 14  # the row of cells from which captions and tickers are expected


def find_slides(samples: Sequence[Thumbnail], strictness: float) -> list[Transition]:
    grid = on_grid(samples, _STEP)
    if len(grid) < 2:
        return []
    greys = np.array([samples[i].grey for i in grid])
    level = _level(greys[:: 1 + len(grid) // 8])
    steps = cv2.absdiff(*(x.reshape(-1, greys.shape[2]) for x in (greys[1:], greys[:-1])))
    changed = _cells(steps > level).reshape(len(grid) - 1, -1, greys.shape[2] // _CELL)
    times = np.array([samples[i].time for i in grid])
    found = []
    for a, b, busy in _events(changed, times):
        before, after = samples[grid[a]], samples[grid[b]]
        sparse = times[b] - times[a] > _SPARSE * (b - a)
        if sparse:  # every step may be a change of slide
            busy = busy & ~_on_page(before.grey, level)
        if busy.mean() > 0.5:
            continue
        frozen = np.median(changed[:, ~busy].mean(axis=1)) < 0.01
        if not (frozen or is_page(before, busy)) or not replaced(before, after, strictness, busy):
            continue
        where = (~busy).repeat(_CELL, 0).repeat(_CELL, 1)
        where &= cv2.absdiff(before.grey, after.grey) > level
        values = np.array([x.grey[where] for x in samples[grid[a] : grid[b] + 1]], np.float32)
        path = abs(np.diff(values, axis=0)).sum()
        # What takes long and does not go straight from one state to the other is motion.
        if sparse or times[b] - times[a] < _QUICK or abs(values[-1] - values[0]).sum() > 0.7 * path:
            found.append(trimmed(values, grid[a]))
    return found


def is_page(sample: Thumbnail, busy: Mask | None = None) -> bool:
    """Whether much of the picture, outside the busy cells, is plain ground."""
    plain = ~_cells(abs(_ink(sample.grey)) > _level(sample.grey) / 2)
    return bool((plain if busy is None else plain[~busy]).mean() > _PLAIN)


def replaced(
    before: Thumbnail, after: Thumbnail, strictness: float = 1, busy: Mask | None = None
) -> bool:
    """Whether the ink of `before` is gone outside the busy cells, and has not merely shifted."""
    level, ink = _level(before.grey), _ink(before.grey)
    inked = abs(ink) > 2 * level
    least = max(_POINTER, _LOST_INK * strictness * _cells(inked)[:_CAPTIONS].sum())

    def is_lost(new: Bytes) -> bool:
        faded = (before.grey.astype(np.int16) - new) * np.sign(ink) > abs(ink) / 2
        lost = _cells(inked & faded) if busy is None else _cells(inked & faded) & ~busy
        return bool(lost[:_CAPTIONS].sum() > least)

    if not is_lost(after.grey):
        return False
    shift = shift_between(after, before)
    return shift is None or abs(shift).max() < 0.2 or is_lost(moved(after.grey, shift, before.grey))


def same_page(a: Thumbnail, b: Thumbnail) -> bool:
    return not replaced(a, b) and not replaced(b, a)


def adds_only(before: Thumbnail, after: Thumbnail) -> bool:
    """Whether `after` is the same page with more on it, however much."""
    level = _level(before.grey)
    kept, inked = cv2.absdiff(before.grey, after.grey) <= level, abs(_ink(before.grey)) > 2 * level
    inked[_CELL * _CAPTIONS :] = False
    return bool(kept.mean() > _PLAIN and kept[inked].sum() > (1 - _LOST_INK) * inked.sum())


def _events(changed: Mask, times: Array) -> Iterator[tuple[int, int, Mask]]:
    """Runs of steps in which calm cells change, each with the cells that are busy around it."""
    counts = changed.sum(axis=(1, 2))
    # A change of slide is among the larger steps, so it has no say in what is usual.
    calm = changed[counts <= np.quantile(counts, 0.6, method="lower")]
    busy = cv2.dilate((calm.mean(axis=0) > 0.25).astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
    sparse = np.diff(times) > _SPARSE
    active = ((changed & ~busy).sum(axis=(1, 2)) > 1.5 * _POINTER) & ~sparse
    for step in np.flatnonzero(sparse & (counts > _POINTER)).tolist():
        yield step, step + 1, busy
    if busy.mean() < 0.5:
        edges = np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2)
        yield from ((a, b, busy) for a, b in edges.tolist() if times[b] - times[a] < LONGEST)


def _level(grey: Bytes) -> float:
    return max(2, _LEVEL * float(np.ptp(grey)))


def _ink(grey: Bytes) -> Array:
    """Each pixel's difference from the ground around it."""
    return np.asarray(grey.astype(np.int16) - cv2.medianBlur(grey, 5))


def _on_page(grey: Bytes, level: float) -> Mask:
    """The cells that show the commonest grey."""
    ground = np.bincount(grey.ravel()).argmax()
    return _cells(abs(grey.astype(np.int16) - ground) <= level, _CELL)


def _cells(pixels: Mask, least: int = 1) -> Mask:
    """The cells in which at least so many pixels are set."""
    shares = cv2.resize(
        pixels.view(np.uint8) * np.uint8(16),
        None,
        fx=1 / _CELL,
        fy=1 / _CELL,
        interpolation=cv2.INTER_AREA,
    )
    return np.asarray(shares >= least)
