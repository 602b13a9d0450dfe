"""`video --follow` on DAVIS, beside optical-flow warping with GrabCut."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from benchmarks.common import SEGTOOL, best_time, run_command, table
from benchmarks.tune_follow import clips_in, cross_validate, evaluate, load, scores
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.tracking.flow import warped

_BAND = 11  # the side of the square that widens the border: better on these clips than 5 or 21


def warp_and_grabcut(
    frames: Sequence[np.ndarray], mask: np.ndarray, side: int = _BAND
) -> Iterator[np.ndarray]:
    """At half size, warp the last mask along DIS flow, and let GrabCut redraw a band around it."""
    yield mask
    size, band = mask.shape[::-1], np.ones((side, side), np.uint8)
    small = [cv2.resize(x, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for x in frames]
    mask = cv2.resize(mask.view(np.uint8), small[0].shape[1::-1])
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    cv2.setRNGSeed(0)
    for before, frame in pairwise(small):
        flow = search.calc(*(cv2.cvtColor(x, cv2.COLOR_RGB2GRAY) for x in (frame, before)), None)
        mask = warped(mask, flow)
        if 20 < mask.sum() < mask.size - 20:
            states = np.array([cv2.GC_BGD, cv2.GC_PR_BGD, cv2.GC_PR_FGD, cv2.GC_FGD], np.uint8)
            trimap = states[cv2.dilate(mask, band) + mask + cv2.erode(mask, band)]
            cv2.grabCut(frame, trimap, None, None, None, 1, cv2.GC_INIT_WITH_MASK)
            mask = trimap & 1
        yield cv2.resize(mask, size) > 0


def peer(clip: Path) -> np.ndarray:
    frames, truths = load(clip)
    return scores(list(warp_and_grabcut(frames, truths[0])), truths)


def quality(data: Path) -> str:
    found = {
        "`--follow`": np.array([evaluate(x, None, FOLLOWING.weights) for x in clips_in(data)]),
        "With dinov2": cross_validate(data, "dinov2")[0],
        "Flow and GrabCut": np.array([peer(clip) for clip in clips_in(data)]),
    }
    rows = [[name, *each.mean(axis=0), each[:, 0].min()] for name, each in found.items()]
    return table(["Method", "J", "F", "J, worst clip"], rows)


def speed(data: Path) -> str:
    clip, rows = data / "davis" / "dog", []
    frames, truths = load(clip)
    with tempfile.TemporaryDirectory() as folder:
        command = [SEGTOOL, "video", clip / "frames", "--follow", clip / "masks" / "00000.png"]
        for flags, count in (([], len(frames)), (["--features", "dinov2"], 30)):
            seconds, peak = run_command([*command, *flags, "--end", count / 25, "-o", folder])
            rows.append([f"`{' '.join(['--follow', *flags])}`", f"{count / seconds:.1f}"])
            rows[-1].append(f"{peak / 1e6:.0f}")
    seconds = best_time(lambda: list(warp_and_grabcut(frames[:30], truths[0])), 1)
    rows.append(["Flow and GrabCut, without files", f"{30 / seconds:.1f}", ""])
    return table(["Whole command, `dog` (854×480)", "Frames a second", "Peak MB"], rows)
