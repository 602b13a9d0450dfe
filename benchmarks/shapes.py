"""Seeded scenes of discs and lines, 10 to 100 pixels wide, with their true labels."""

from __future__ import annotations

import math

import cv2
import numpy as np

from segtool.arrays import Bytes, Ints


def scene(seed: int, megapixels: float, count: int = 60) -> tuple[Bytes, Ints]:
    """Up to `count` objects, apart, on a shaded ground. Seeds vary colour, blur, noise and JPEG."""
    random = np.random.default_rng(seed)
    width = round(math.sqrt(megapixels * 4e6 / 3))
    height, grey = width * 3 // 4, seed % 4 == 3
    truth, ground = np.zeros((height, width), np.int32), random.uniform(30, 225, 1 if grey else 3)
    colours = [ground]
    for _ in range(5 * count):
        size, start = round(10 ** random.uniform(1, 2)), random.uniform(0, (width, height))
        length = random.uniform(0.1, 0.6) * width * (random.random() < 0.2)
        angle, colour = random.uniform(0, 2 * math.pi), random.uniform(0, 255, len(ground))
        ends = np.array([start, start + length * np.array([math.cos(angle), math.sin(angle)])], int)
        low, high = ends.min(axis=0) - size // 2 - 8, ends.max(axis=0) + size // 2 + 8
        if low.min() < 0 or (high > (width, height)).any() or abs(colour - ground).max() < 60:
            continue
        box = truth[low[1] : high[1], low[0] : high[0]]
        margin = cv2.line(np.zeros(box.shape, np.uint8), *(ends - low).tolist(), 1, size + 12)
        if len(colours) <= count and not box[margin > 0].any():
            cv2.line(truth, *ends.tolist(), len(colours), size)
            colours.append(colour)
    picture = np.array(colours, np.float32)[truth]
    picture = cv2.GaussianBlur(picture, (0, 0), random.uniform(0.3, 1.5)).reshape(picture.shape)
    picture += np.linspace(-1, 1, width, dtype=np.float32)[:, None] * random.uniform(-20, 20)
    picture += random.uniform(0, 10) * random.standard_normal(picture.shape, np.float32)
    rounded = picture.clip(0, 255).astype(np.uint8)
    if seed % 2:
        encoded = cv2.imencode(".jpg", rounded, [cv2.IMWRITE_JPEG_QUALITY, 85])[1]
        rounded = cv2.imdecode(encoded, cv2.IMREAD_UNCHANGED)
    return rounded, truth


def without_ground(labels: Ints) -> Ints:
    """The largest segment becomes 0, so that every other one is scored as an object."""
    return np.where(labels == np.bincount(labels.ravel()).argmax(), 0, labels)
