"""`--scribbles` against scikit-image's random walker and OpenCV's GrabCut."""

from __future__ import annotations

import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from skimage.segmentation import random_walker

import segtool
from benchmarks.common import peer_setting, table
from benchmarks.strokes import STYLES, draw_strokes
from benchmarks.video import FOUR

BACKGROUND, OBJECT = 1, 2
FRAMES = dict(zip(STYLES, (0, 11, 23), strict=True))
BRUSHES = np.array([[0, 0, 0], [255, 0, 0], [0, 0, 255]], np.uint8)


def ours(photo: np.ndarray, strokes: np.ndarray) -> np.ndarray:
    return segtool.segment(photo, scribbles=BRUSHES[strokes]).labels == OBJECT


def grabcut(photo: np.ndarray, strokes: np.ndarray, rounds: int) -> np.ndarray:
    mask = np.array([cv2.GC_PR_BGD, cv2.GC_BGD, cv2.GC_FGD], np.uint8)[strokes]
    cv2.setRNGSeed(0)
    cv2.grabCut(photo, mask, None, None, None, rounds, cv2.GC_INIT_WITH_MASK)
    return np.isin(mask, (cv2.GC_FGD, cv2.GC_PR_FGD))


def walker(photo: np.ndarray, strokes: np.ndarray, beta: float) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        return random_walker(photo / 255, strokes, beta, "bf", channel_axis=-1) == OBJECT


def cases(
    data: Path, *, training: bool
) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """List the style, photo, strokes and truth of the four training clips, or of the others."""
    clips = (x for x in sorted((data / "davis").iterdir()) if x.is_dir())
    for clip in (x for x in clips if (x.name in FOUR) == training):
        for style, frame in FRAMES.items():
            photo = np.array(Image.open(clip / "frames" / f"{frame:05}.jpg"))
            truth = np.array(Image.open(clip / "masks" / f"{frame:05}.png").convert("L")) > 0
            strokes = draw_strokes(np.where(truth, OBJECT, BACKGROUND), style, seed=1)
            yield style, photo, strokes, truth


def overlap(found: np.ndarray, truth: np.ndarray) -> float:
    return (found & truth).sum() / (found | truth).sum()


def quality(data: Path) -> str:
    methods = {
        "segtool": ours,
        "GrabCut": partial(grabcut, **peer_setting("grabcut")),
        "random walker": partial(walker, **peer_setting("walker")),
    }
    overlaps, seconds = defaultdict(list), defaultdict(list)
    ours(np.zeros((8, 8, 3), np.uint8), np.diag([1, 1, 1, 0, 0, 2, 2, 2]))  # imports are not timed
    for style, photo, strokes, truth in cases(data, training=False):
        for name, method in methods.items():
            start = time.perf_counter()
            found = method(photo, strokes)
            seconds[name].append(time.perf_counter() - start)
            overlaps[name, style].append(overlap(found, truth))
    rows = [
        [
            name,
            *(by_style := [np.mean(overlaps[name, style]) for style in STYLES]),
            np.mean(by_style),
            f"{np.mean(seconds[name]) / np.mean(seconds['segtool']):.1f}×",
        ]
        for name in methods
    ]
    return table(["Method", *STYLES, "Mean", "Against segtool's time"], rows)
