"""Strokes such as a user might paint, drawn by a script from a map of classes."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Ints, Mask

STYLES = ("lines", "skeleton", "outline")
_BRUSH, _MARGIN = 5, 8
_STROKE_LENGTH = 30


def draw_strokes(classes: Ints, style: str, seed: int = 0) -> Ints:
    """`classes` count from 1, and so do the strokes; 0 is unpainted. No stroke nears a border."""
    random = np.random.default_rng(seed)
    strokes = np.zeros(classes.shape, np.int32)
    for label in np.unique(classes[classes > 0]):
        region = np.pad(classes == label, 1).astype(np.uint8)
        depth = cv2.distanceTransform(region, cv2.DIST_L2, 5)[1:-1, 1:-1]
        inside = depth > min(_MARGIN, depth.max() / 2)
        if style == "lines":
            path = _lines(inside, depth, random)
        elif style == "skeleton":
            from skimage.morphology import skeletonize

            path = skeletonize(inside)
        else:
            path = np.abs(depth - min(4 * _MARGIN, depth.max() / 2)) < 0.7
        brushed = cv2.dilate(path.astype(np.uint8), np.ones((_BRUSH, _BRUSH), np.uint8))
        strokes[(brushed > 0) & inside] = label
    return strokes


def _lines(inside: Mask, depth: np.ndarray, random: np.random.Generator) -> Mask:
    """Four straight strokes at random angles, each where the region is furthest from paint."""
    canvas = np.zeros(inside.shape, np.uint8)
    reach, room = np.sqrt(inside.sum()) / 3, depth
    for _ in range(4):
        y, x = np.unravel_index((room * inside).argmax(), inside.shape)
        angle = random.uniform(0, np.pi)
        dx, dy = reach * np.cos(angle), reach * np.sin(angle)
        cv2.line(canvas, (round(x - dx), round(y - dy)), (round(x + dx), round(y + dy)), 1)
        room = np.minimum(2 * depth, cv2.distanceTransform(1 - canvas, cv2.DIST_L2, 5))
    return canvas > 0


def sparse_strokes(classes: Ints, share: float, seed: int = 0) -> Ints:
    """Paint short strokes, 3 pixels wide, on each class in turn until they cover that share."""
    random, strokes = np.random.default_rng(seed), np.zeros(classes.shape, classes.dtype)
    codes = np.unique(classes[classes > 0]).tolist()
    regions = [(classes == code).astype(np.uint8) for code in codes]
    inner = [cv2.erode(region, np.ones((3, 3), np.uint8)) for region in regions]
    inner = [x if x.any() else region for x, region in zip(inner, regions, strict=True)]
    while True:
        for code, inside in zip(codes, inner, strict=True):
            if np.count_nonzero(strokes) >= share * strokes.size:
                return strokes
            start = random.choice(np.argwhere(inside))[::-1]
            angle, canvas = random.uniform(0, 2 * np.pi), np.zeros_like(inside)
            end = start + _STROKE_LENGTH * np.array([np.cos(angle), np.sin(angle)])
            cv2.line(canvas, start.tolist(), end.astype(int).tolist(), 1, 2)
            strokes[(canvas & inside) > 0] = code
