"""Whole photos as points. Each function takes an H×W×3 uint8 picture of any size.

A model stores points made here, so any change to them needs a new version of the model format.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats
from segtool.features.histograms import labxy_histograms
from segtool.features.lab import rgb_to_lab

PHOTO_SIDE = 256
"""No feature looks at a photo in more detail than this many pixels along its longer side."""

_THUMBNAIL = 48
_LAYOUT_SIDE, _CELLS, _ORIENTATIONS = 64, 8, 8
_TEXTURE_SCALES = 3
_RING = ((0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0))
# Grey levels below which a difference, and a Sobel response, count as noise.
_TEXTURE_NOISE, _EDGE_NOISE = 3, 20
# Among unrelated photos, these make layout vary twice as much as either of the others.
_COLOUR_WEIGHT, _TEXTURE_WEIGHT, _LAYOUT_WEIGHT = 0.15, 0.45, 0.4
# With these, colour, texture, layout and edge energy vary equally among unrelated photos.
GIST_WEIGHTS = (0.104, 0.501, 0.048, 0.347)
_GIST_SIDE, _GIST_SCALES, _GIST_CELLS = 128, 4, 4


def labxy(picture: Bytes) -> Floats:
    """Sheikh's histogram of colour and position, with each pixel shared between nearby bins."""
    lab = rgb_to_lab(resized(picture, _THUMBNAIL, _THUMBNAIL))
    return labxy_histograms(np.moveaxis(lab, 0, -1), soft=True)


def appearance(picture: Bytes) -> Floats:
    """Colour, texture and the layout of edges, as a vector of length 1. Colour comes first."""
    return _joined(_parts(picture), (_COLOUR_WEIGHT, _TEXTURE_WEIGHT, _LAYOUT_WEIGHT))


def gist(picture: Bytes) -> Floats:
    """The parts of `appearance`, then the energy of edges by place, scale and orientation."""
    return _joined(gist_parts(picture), GIST_WEIGHTS)


def gist_parts(picture: Bytes) -> list[Floats]:
    return [*_parts(picture), _edge_energy(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY))]


def evenly_lit(picture: Bytes) -> Floats:
    """48×48 grey pixels with the lighting taken out, as a vector of length 1.

    Light multiplies what a surface reflects and varies slowly, so the logarithm less its local
    mean is mostly surface. Dividing by the local contrast then evens out highlight and shadow.
    """
    grey = resized(
        cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY).astype(np.float32), _THUMBNAIL, _THUMBNAIL
    )
    logarithm = np.log(grey / max(grey.mean(), 1e-3) + 0.05)  # the floor hides noise in the dark
    detail = logarithm - _blur(logarithm, 1.5)
    return unit(detail / np.sqrt(_blur(detail**2, 3) + 0.02**2))


def working_grey(picture: Bytes) -> Bytes:
    height, width = (round(n * PHOTO_SIDE / max(picture.shape[:2])) for n in picture.shape[:2])
    return resized(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), max(height, 16), max(width, 16))


def resized(picture: Array, height: int, width: int) -> Array:
    grows = height >= picture.shape[0] and width >= picture.shape[1]
    how = cv2.INTER_LINEAR if grows else cv2.INTER_AREA
    return np.asarray(cv2.resize(picture, (width, height), interpolation=how))


def unit(values: Floats) -> Floats:
    """Flattened, and of length 1 unless there is nothing but rounding error."""
    length = np.linalg.norm(values)
    return np.asarray(values.ravel() * (1 / length if length > 0.01 else 0), np.float32)


def _parts(picture: Bytes) -> list[Floats]:
    grey = working_grey(picture)
    return [np.sqrt(labxy(picture)), _texture(grey), _layout(grey)]


def _joined(parts: list[Floats], weights: tuple[float, ...]) -> Floats:
    scaled = [math.sqrt(weight) * unit(x) for weight, x in zip(weights, parts, strict=True)]
    return np.concatenate(scaled, dtype=np.float32)


def _texture(grey: Array) -> Floats:
    """Root histograms of local binary patterns (Ojala et al. 2002) at several scales."""
    histograms = []
    for _ in range(_TEXTURE_SCALES):
        bar = grey[1:-1, 1:-1].astype(np.int16) + _TEXTURE_NOISE
        patterns = np.zeros(bar.shape, np.uint8)
        for y, x in _RING:
            patterns <<= 1
            patterns |= grey[y : y + bar.shape[0], x : x + bar.shape[1]] > bar
        histograms.append(np.bincount(patterns.ravel(), minlength=256) / patterns.size)
        grey = cv2.pyrDown(grey)
    return np.sqrt(np.concatenate(histograms))


def _layout(grey: Bytes) -> Floats:
    """Which way the edges run in each cell of a grid, after Dalal and Triggs (2005)."""
    small = resized(grey, _LAYOUT_SIDE, _LAYOUT_SIDE)
    dx, dy = cv2.Sobel(small, cv2.CV_32F, 1, 0), cv2.Sobel(small, cv2.CV_32F, 0, 1)
    strength = np.hypot(dx, dy)
    strength /= np.sqrt(_blur(strength**2, _LAYOUT_SIDE / 16)) + _EDGE_NOISE
    votes = _blur(strength[..., None] * _orientations(dx, dy), _LAYOUT_SIDE / _CELLS / 3)
    cells = np.sqrt(resized(votes, _CELLS, _CELLS))
    # All photos have edges, and most have level ones: what sets one apart is where they differ.
    cells -= cells.mean(axis=2, keepdims=True)
    return np.asarray(cells - cells.mean(axis=(0, 1)) / 2)


def _edge_energy(grey: Array) -> Floats:
    """After Oliva and Torralba's GIST (2001), with a pyramid of gradients for its Gabor filters."""
    level = np.log1p(resized(grey, _GIST_SIDE, _GIST_SIDE).astype(np.float32))
    level -= _blur(level, 5)
    level /= 0.2 + np.sqrt(_blur(level**2, 5))
    cells = []
    for _ in range(_GIST_SCALES):
        dx, dy = cv2.Sobel(level, -1, 1, 0), cv2.Sobel(level, -1, 0, 1)
        votes = np.hypot(dx, dy)[..., None] * _orientations(dx, dy)
        cells.append(resized(votes, _GIST_CELLS, _GIST_CELLS))
        level = cv2.pyrDown(level)
    # The floor keeps a flat picture's rounding error from becoming a pattern.
    return np.sqrt(np.maximum(cells, 1e-3))


def _orientations(dx: Array, dy: Array) -> Floats:
    """Each gradient's share in each orientation."""
    steps = np.arange(_ORIENTATIONS, dtype="f4") / _ORIENTATIONS
    turns = np.arctan2(dy, dx)[..., None] / np.pi - steps
    return np.asarray((1 - _ORIENTATIONS * np.abs(turns - np.rint(turns))).clip(0))


def _blur(values: Array, sigma: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(values, (0, 0), sigma), np.float32)
