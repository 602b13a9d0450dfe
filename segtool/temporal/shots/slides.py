"""Detecting changes of slide, whose text is too fine for the model's pictures.

A slide changes when a still page loses part of its ink. Cells that change all the time, such as a
speaker's inset or a ticker, are left out. A pointer is too small to count, and a slide that is
built up loses no ink.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.thumbnails import Thumbnail, on_grid
from segtool.temporal.shots.transitions import Kind, Transition, mixing, runs

_CELL = 4  # pixels of the thumbnail


def find_slides(samples: Sequence[Thumbnail], times: Floats, threshold: float) -> list[Transition]:
    """The changes of slide whose confidence exceeds the threshold."""
    grid = on_grid(times, SHOTS.slide_step)
    if len(grid) < 2:
        return []
    greys, times = np.array([samples[i].grey for i in grid]), times[grid]
    level = _level(greys[:: 1 + len(grid) // 8])
    steps = cv2.absdiff(*(x.reshape(-1, greys.shape[2]) for x in (greys[1:], greys[:-1])))
    changed = _cells(steps > level).reshape(len(grid) - 1, -1, greys.shape[2] // _CELL)
    found = []
    for a, b, busy in _events(changed, times):
        before, after = samples[grid[a]], samples[grid[b]]
        sparse = times[b] - times[a] > SHOTS.sparse * (b - a)
        if sparse:  # every step may be a change of slide
            busy = busy & ~_on_page(before.grey, level)
        if busy.mean() > 0.5:
            continue
        frozen = np.median(changed[:, ~busy].mean(axis=1)) < 0.01
        if not (frozen or _is_page(before, busy)):
            continue
        if (confidence := _replacement(before, after, busy)) <= threshold:
            continue
        where = (~busy).repeat(_CELL, 0).repeat(_CELL, 1)
        where &= cv2.absdiff(before.grey, after.grey) > level
        values = np.array([x.grey[where] for x in samples[grid[a] : grid[b] + 1]], np.float32)
        net, path = abs(values[-1] - values[0]).sum(), abs(np.diff(values, axis=0)).sum()
        if net and (sparse or times[b] - times[a] < SHOTS.quick or net > SHOTS.straight * path):
            found.append(_trimmed(values, grid[a], confidence))
    return found


def _is_page(sample: Thumbnail, busy: Mask | None = None) -> bool:
    """Whether much of the picture, outside the busy cells, is plain ground."""
    plain = ~_cells(abs(_ink(sample.grey)) > _level(sample.grey) / 2)
    return bool((plain if busy is None else plain[~busy]).mean() > SHOTS.plain)


def builds_up(before: Thumbnail, after: Thumbnail) -> bool:
    """Whether `after` is the same page with more on it, however much."""
    level = _level(before.grey)
    kept, inked = cv2.absdiff(before.grey, after.grey) <= level, abs(_ink(before.grey)) > 2 * level
    inked[_CELL * SHOTS.captions :] = False
    same = kept.mean() > SHOTS.plain and kept[inked].sum() > (1 - SHOTS.lost_ink) * inked.sum()
    return bool(same) and _is_page(before)


def _replacement(before: Thumbnail, after: Thumbnail, busy: Mask) -> float:
    """From 0 to 1: how surely ink is gone outside the busy cells, and not just shifted or relit."""
    level, ink = _level(before.grey), _ink(before.grey)
    inked = abs(ink) > 2 * level
    even = max(SHOTS.pointer, SHOTS.lost_ink * _cells(inked)[: SHOTS.captions].sum())

    def lost_cells(new: Bytes) -> int:
        faded = (before.grey.astype(np.int16) - new) * np.sign(ink) > abs(ink) / 2
        lost = _cells(inked & faded) & ~busy
        return int(lost[: SHOTS.captions].sum())

    lost = lost_cells(after.grey)
    if lost > SHOTS.pointer:
        undone = _aligned(after.grey, before.grey), _relit(after.grey, before.grey)
        lost = min(lost, *map(lost_cells, undone))
    odds = (lost / even) ** 3
    return float(odds / (1 + odds))


def _relit(grey: Bytes, like: Bytes) -> Bytes:
    """Undo a moderate change of exposure, by matching the medians."""
    gain = float(np.median(like) + 1) / float(np.median(grey) + 1)
    return np.asarray(cv2.convertScaleAbs(grey, alpha=gain), np.uint8) if 0.6 < gain < 1.6 else grey


def _aligned(grey: Bytes, onto: Bytes) -> Bytes:
    """Undo a shift, if phase correlation finds a clear one. `onto` fills what is uncovered."""
    halves = (cv2.resize(x, None, None, 0.5, 0.5, cv2.INTER_AREA) for x in (onto, grey))
    old, new = (half - half.mean(dtype=np.float32) for half in halves)
    half_step, peak = cv2.phaseCorrelate(old, new)
    step, size = 2 * np.array(half_step), grey.shape[::-1]
    if peak <= 0.15 or abs(step).max() < 0.2 or (abs(step) >= 0.4 * np.array(size)).any():
        return grey
    back = np.column_stack([np.eye(2), -step])
    return np.asarray(
        cv2.warpAffine(grey, back, size, onto.copy(), borderMode=cv2.BORDER_TRANSPARENT)
    )


def _trimmed(values: Floats, offset: int, confidence: float) -> Transition:
    """The transition within the samples from `offset` on, given the changing pixels of each."""
    progress, before, after = mixing(values)
    rows = values - values[0]
    whole = rows[-1]
    kind: Kind = "cut"
    if after - before > 1:
        # Half-way, a dissolve is half done everywhere, and a wipe is done in half of the places.
        half = before + 1 + int(abs(progress[before + 1 : after] - 0.5).argmin())
        done = progress[half].clip(0.01, 0.99)
        uneven = abs(rows[half] - done * whole).sum() / (2 * done * (1 - done) * abs(whole).sum())
        kind = "wipe" if uneven > 0.7 else "dissolve"
    start = (before + after + 1) // 2
    return Transition(offset + before, offset + start, offset + after, kind, confidence)


def _events(changed: Mask, times: Array) -> Iterator[tuple[int, int, Mask]]:
    """Runs of steps in which calm cells change, each with the cells that are busy around it."""
    counts = changed.sum(axis=(1, 2))
    # Estimate the usual change from the smaller steps, which excludes changes of slide.
    calm = changed[counts <= np.quantile(counts, 0.6, method="lower")]
    busy = cv2.dilate((calm.mean(axis=0) > 0.25).astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
    sparse = np.diff(times) > SHOTS.sparse
    active = ((changed & ~busy).sum(axis=(1, 2)) > 1.5 * SHOTS.pointer) & ~sparse
    for step in np.flatnonzero(sparse & (counts > SHOTS.pointer)).tolist():
        yield step, step + 1, busy
    if busy.mean() < 0.5:
        yield from ((a, b, busy) for a, b in runs(active) if times[b] - times[a] < SHOTS.longest)


def _level(grey: Bytes) -> float:
    return max(2, SHOTS.ink * float(np.ptp(grey)))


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
