"""`--scribbles` against scikit-image's random walker and OpenCV's GrabCut."""

from __future__ import annotations

import time
import warnings
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from skimage.segmentation import random_walker

import segtool
from benchmarks.common import table
from benchmarks.strokes import STYLES, draw_strokes
from benchmarks.video import FOUR

BACKGROUND, OBJECT = 1, 2
FRAMES = dict(zip(STYLES, (0, 11, 23), strict=True))
BRUSHES = np.array([[0, 0, 0], [255, 0, 0], [0, 0, 255]], np.uint8)


def ours(photo: np.ndarray, strokes: np.ndarray) -> np.ndarray:
    return segtool.segment(photo, scribbles=BRUSHES[strokes]).labels == OBJECT


def grabcut(photo: np.ndarray, strokes: np.ndarray) -> np.ndarray:
    mask = np.array([cv2.GC_PR_BGD, cv2.GC_BGD, cv2.GC_FGD], np.uint8)[strokes]
    cv2.setRNGSeed(0)
    cv2.grabCut(photo, mask, None, None, None, 5, cv2.GC_INIT_WITH_MASK)
    return np.isin(mask, (cv2.GC_FGD, cv2.GC_PR_FGD))


def walker(photo: np.ndarray, strokes: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        return random_walker(photo / 255, strokes, 10_000, "bf", channel_axis=-1) == OBJECT


def quality(data: Path) -> str:
    """The four clips that the constants were chosen on are left out."""
    methods = {"segtool": ours, "GrabCut": grabcut, "random walker": walker}
    overlaps, seconds = defaultdict(list), defaultdict(list)
    clips = [x for x in sorted((data / "davis").iterdir()) if x.is_dir() and x.name not in FOUR]
    ours(np.zeros((8, 8, 3), np.uint8), np.diag([1, 1, 1, 0, 0, 2, 2, 2]))  # imports are not timed
    for clip in clips:
        for style, frame in FRAMES.items():
            photo = np.array(Image.open(clip / "frames" / f"{frame:05}.jpg"))
            truth = np.array(Image.open(clip / "masks" / f"{frame:05}.png").convert("L")) > 0
            strokes = draw_strokes(np.where(truth, OBJECT, BACKGROUND), style, seed=1)
            for name, method in methods.items():
                start = time.perf_counter()
                found = method(photo, strokes)
                seconds[name].append(time.perf_counter() - start)
                overlaps[name, style].append((found & truth).sum() / (found | truth).sum())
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
