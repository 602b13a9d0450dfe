"""Generated composites whose alpha is known: real objects, with drawn fur, on real backgrounds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from benchmarks.objects import Example

_FINER = 2


class Composite(NamedTuple):
    picture: np.ndarray
    alpha: np.ndarray
    colours: np.ndarray
    """The object's own, before mixing."""
    mask: np.ndarray
    """A rough mask, as a selection would give: smooth, and a pixel or two off."""
    is_furry: bool


def composites(
    objects: Sequence[Example], grounds: Sequence[Example], count: int
) -> Iterator[Composite]:
    for seed in range(count):
        random = np.random.default_rng(seed)
        side = random.choice([70, 140, 200, 200, 300, 450])
        colours, shape = _object(objects[seed % len(objects)], side)
        unit, is_furry = max(1, side / 200), seed % 2 == 1
        alpha = _alpha(shape, unit, is_furry, random)
        ground = _ground(grounds[random.integers(len(grounds))].picture, alpha.shape, random)
        mixed = ground + alpha[..., None] * (colours - ground)
        mixed += random.uniform(0, 3) * random.standard_normal(mixed.shape, np.float32)
        picture = mixed.clip(0, 255).round().astype(np.uint8)
        if random.random() < 0.5:
            quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(80, 98))]
            picture = cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_COLOR)
        yield Composite(picture, alpha, colours, _rough(alpha, unit, random), is_furry)


def _object(example: Example, side: float) -> tuple[np.ndarray, np.ndarray]:
    """Scale an object to the area side², and mirror its inner colours outwards."""
    inside = example.truth[example.box.slices] == 1
    scale = min(side / inside.sum() ** 0.5, 900 / max(inside.shape))
    margin = round(0.14 * side / scale) + 6
    inside = np.pad(inside, margin)
    colours = np.pad(example.picture[example.box.slices], [(margin, margin)] * 2 + [(0, 0)])
    core = ndimage.binary_erosion(inside, iterations=3)
    core = core if core.any() else inside
    nearest = ndimage.distance_transform_edt(~core, return_distances=False, return_indices=True)
    limits = np.array(inside.shape)[:, None, None] - 1
    mirrored = (2 * nearest - np.indices(inside.shape)).clip(0, limits)
    colours = colours[*nearest[:, *mirrored]].astype(np.float32)
    how = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    colours = cv2.resize(colours, None, fx=scale, fy=scale, interpolation=how).clip(0, 255)
    smooth = cv2.GaussianBlur(inside.astype(np.float32), (0, 0), 0.9)
    return colours, cv2.resize(smooth, _FINER * np.array(colours.shape[1::-1])) > 0.5


def _alpha(
    shape: np.ndarray, unit: float, is_furry: bool, random: np.random.Generator
) -> np.ndarray:
    canvas = shape.view(np.uint8) * np.uint8(255)
    if is_furry:
        smooth = cv2.GaussianBlur(shape.astype(np.float32), (0, 0), 4)
        roots = np.argwhere(abs(smooth - 0.55) < 0.05)
        outward = -np.array(np.gradient(smooth))[:, *roots.T]
        lengths = (_noise(shape.shape, 5, random) + 0.8).clip(0) * random.uniform(2, 8) * unit
        combing = _noise(shape.shape, 9, random) * 0.6
        for at in random.choice(
            len(roots), round(len(roots) * random.uniform(0.1, 0.5) / unit**0.5)
        ):
            root = tuple(roots[at])
            angle = np.arctan2(*outward[:, at]) + combing[root] + random.normal(0, 0.25)
            angles = angle + random.normal(0, 0.15) * np.arange(5)
            steps = np.c_[np.cos(angles), np.sin(angles)] * lengths[root] * random.exponential(0.3)
            path = roots[at][::-1] + np.r_[[[0, 0]], steps.cumsum(axis=0)]
            strength = int(random.integers(150, 256))
            cv2.polylines(canvas, [np.int32(path * 8)], False, strength, 1, cv2.LINE_AA, 3)
        canvas[shape] = 255
    size = np.array(shape.shape[::-1]) // _FINER
    alpha = cv2.resize(canvas / np.float32(255), size, interpolation=cv2.INTER_AREA)
    blur = random.choice([0.1, 0.5, 0.7, 0.7 * unit, random.uniform(1, 2.5) * unit])
    return cv2.GaussianBlur(alpha, (0, 0), blur)


def _ground(photo: np.ndarray, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Make a background that is sharp, out of focus, or plain."""
    ground = cv2.resize(photo, shape[::-1], interpolation=cv2.INTER_CUBIC).astype(np.float32)
    kind = random.random()
    if kind < 0.25:
        tone = random.uniform(0, 255, 3) if kind < 0.15 else np.full(3, random.uniform(215, 255))
        return (tone + 4 * _noise(shape, 2, random)[..., None]).astype(np.float32)
    return cv2.GaussianBlur(ground, (0, 0), random.uniform(1.5, 5)) if kind < 0.5 else ground


def _rough(alpha: np.ndarray, unit: float, random: np.random.Generator) -> np.ndarray:
    smooth = cv2.GaussianBlur(alpha, (0, 0), unit * random.uniform(0.4, 1.8))
    error, cells = unit * random.choice([0, 0.4, 0.8, 1.4]), round(max(alpha.shape) / unit / 14) + 2
    y, x = (axis + error * _noise(alpha.shape, cells, random) for axis in np.indices(alpha.shape))
    moved = cv2.remap(smooth, x.astype(np.float32), y.astype(np.float32), cv2.INTER_LINEAR)
    return moved > random.uniform(0.35, 0.65) * moved.max()


def _noise(shape: tuple[int, ...], cells: int, random: np.random.Generator) -> np.ndarray:
    coarse = random.standard_normal((cells, cells), np.float32)
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)
