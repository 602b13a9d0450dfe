"""Alpha matting: a mask's soft edge, and the object's own colours along it.

Local colour models of object and background come from a reduced copy, in which the object has
about the same size in any picture. Only the pixels near the border are read at full size.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Ints, Mask
from segtool.boxes import Box
from segtool.features.descent import logistic
from segtool.features.perceptron import Perceptron
from segtool.features.scale import bounding_box
from segtool.fitted import FOLDER
from segtool.segmentation.local_colours import interpolated, line_cues, local_means

MODEL = FOLDER / "matting.npz"
# Lengths are in pixels of the reduced copy, where the object's area is at most this side squared.
_OBJECT_SIDE = 200
_OUTER_BAND, _INNER_BAND = 11, 6
_COLOUR_MODELS = ((1.5, 3), (6, 6))
"""For each, the distance from the border that its samples keep, and the side of its cells."""
_NOISE2, _LEAST_CONTRAST2, _SNAPPING_CONTRAST2 = 12.0, 100.0, 600.0
_DEAD_ZONE = 0.04
"""Opacities this near to 0 or 1 are rounded, so that no haze is left."""
_PIXELS_AT_ONCE = 1 << 16
_PAIRS, _SYMMETRIC = np.triu_indices(3), np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def soft_cutout(picture: Bytes, mask: Mask) -> Bytes:
    """Make RGBA with straight alpha. Transparent pixels are black, so they give nothing away."""
    rgba = np.zeros((*mask.shape, 4), np.uint8)
    if mask.any():
        band = Band(picture, mask)
        alpha = band.alpha(_fitted())
        part = rgba[band.crop.slices]
        cv2.copyTo(cv2.cvtColor(band.picture, cv2.COLOR_RGB2RGBA), band.mask.view(np.uint8), part)
        band.unmix(alpha, part)
    return rgba


class Band:
    """The pixels near a mask's border, within a crop around the mask."""

    def __init__(self, picture: Bytes, mask: Mask) -> None:
        self.unit = max(1, np.count_nonzero(mask) ** 0.5 / _OBJECT_SIDE)
        margin = round(2 * _OUTER_BAND * self.unit)
        self.crop = Box.of_slices(*bounding_box(mask)).grown(margin, Box(0, 0, *mask.shape))
        self.picture = np.ascontiguousarray(picture[self.crop.slices])
        self.mask = np.ascontiguousarray(mask[self.crop.slices])
        self._opaque = self.mask.view(np.uint8) * np.uint8(255)
        size = [max(1, round(side / self.unit)) for side in self.crop.shape[::-1]]
        self._colours = _planes(self.picture, size)
        shares = _shrunk(self._opaque, size)
        inner, outer = (_distances(x) for x in (shares > 127, shares <= 127))
        self._depths = inner - outer - np.sign(inner - outer) / 2
        near = (self._depths > -_OUTER_BAND) & (self._depths < _INNER_BAND)
        full = cv2.resize(near.view(np.uint8), self.crop.shape[::-1], None, 0, 0, cv2.INTER_NEAREST)
        self.at: Ints = np.flatnonzero(full)
        """Flat indices in the crop."""

    def alpha(self, model: Perceptron) -> Bytes:
        """Estimate the opacity of each pixel of the crop, from 0 to 255, without loose haze."""
        alpha = self._opaque.copy()
        for at, cues in self.cues():
            chances = logistic(model(cues)[0])
            alpha.flat[at] = np.rint(
                255 * ((chances - _DEAD_ZONE) / (1 - 2 * _DEAD_ZONE)).clip(0, 1)
            )
        pieces = np.asarray(cv2.connectedComponents(alpha)[1], np.int32)
        is_attached = np.zeros(pieces.max() + 1, bool)
        is_attached[pieces[self.mask]] = True
        alpha.flat[self.at] *= is_attached[pieces.take(self.at)]
        return alpha

    def cues(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield blocks of the band's pixels, with cues × pixels."""
        models = [_discriminants(self._colours, self._depths, *each) for each in _COLOUR_MODELS]
        smooth = cv2.GaussianBlur(self._depths, (0, 0), 1)
        slopes = [cv2.Sobel(smooth, -1, x, 1 - x, scale=1 / 8) for x in (0, 1)]
        geometry = np.array([self._depths, *slopes])
        masks = [cv2.GaussianBlur(self._opaque, (0, 0), sigma) for sigma in (0.8, 2)]
        blurred = np.asarray(cv2.blur(self.picture, (3, 3)), np.uint8)
        for at, places in self._blocks():
            colours, means = (_pixels(x, at) for x in (self.picture, blurred))
            depths, *normal = self._sampled(geometry, places)
            cues = [depths, np.tanh(depths / 2), *(x.take(at) / 255 for x in masks)]
            cues.append(np.full(len(at), np.log(min(self.unit, 3))))
            for model in models:
                cues += _model_cues(self._sampled(model, places), colours, means)
            for reach in (1 + 1.2 * self.unit, 5 * self.unit):
                depth = depths * self.unit
                steps = (reach - depth).clip(0), -(reach + depth).clip(0)
                own, other = (self._nearest(blurred, places + x * np.array(normal)) for x in steps)
                cues += line_cues(colours, own, other, _LEAST_CONTRAST2)
            yield at, np.array(cues, np.float32)

    def unmix(self, alpha: Bytes, rgba: Bytes) -> None:
        """Write the band's opacities and object colours into `rgba`, which covers the crop.

        The colours are the least change to the local means that gives the picture's colour.
        """
        shares = _shrunk(alpha, self._depths.shape[::-1]) / np.float32(255)
        means = np.concatenate([local_means(self._colours, x**8, 2) for x in (shares, 1 - shares)])
        for at, places in self._blocks():
            a = alpha.take(at) / np.float32(255)
            own, other = np.split(self._sampled(means, places), 2)
            misfit = _pixels(self.picture, at) - a * own - (1 - a) * other
            own += a / (a**2 + (1 - a) ** 2) * misfit
            rgba[*places] = np.vstack([np.rint(own.clip(0, 255)) * (a > 0), alpha.take(at)]).T

    def _blocks(self) -> Iterator[tuple[Ints, Ints]]:
        for start in range(0, len(self.at), _PIXELS_AT_ONCE):
            at = self.at[start : start + _PIXELS_AT_ONCE]
            yield at, np.array(np.divmod(at, self.crop.shape[1]))

    def _sampled(self, maps: Floats, places: Ints) -> Floats:
        return interpolated(maps, places, self.crop.shape)

    def _nearest(self, picture: Bytes, places: Floats) -> Floats:
        y, x = np.rint(places).astype(np.intp)
        return _pixels(picture, np.ravel_multi_index((y, x), self.crop.shape, "clip"))


def snapped(logits: Floats, picture: Bytes) -> Mask:
    """Resample log odds to a mask of the picture's size, with its border on the picture's edges.

    The size doubles step by step. At each, pixels near the border lean to the local mean colour
    that they are nearer to, and without contrast the border stays smooth.
    """
    height, width = picture.shape[:2]
    margins: Array = np.tanh(logits / 2) / 2
    if logits.size >= height * width:
        return np.asarray(_shrunk(margins, (width, height)) > 0)
    # Away from the border nothing may change sides, however doubtful it is.
    inside = (logits > 0).view(np.uint8)
    near = cv2.morphologyEx(inside, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
    margins = np.where(near, margins, inside - np.float32(0.5))
    colours = _planes(picture, logits.shape[::-1])
    means = np.concatenate([local_means(colours, (0.5 + x) ** 6, 3) for x in (margins, -margins)])
    steps = max(1, round(np.log2(height * width / logits.size) / 2))
    for factor in 2 ** np.arange(steps)[::-1]:
        size = max(1, width // factor), max(1, height // factor)
        margins = cv2.resize(cv2.GaussianBlur(margins, (3, 3), 0.8), size)
        at = np.flatnonzero(abs(margins) < 0.4)
        places = np.array(np.divmod(at, size[0]))
        own, other = np.split(interpolated(means, places, margins.shape), 2)
        along = line_cues(_pixels(_shrunk(picture, size), at), own, other, _SNAPPING_CONTRAST2)[0]
        margins.flat[at] = (margins.flat[at] + 0.5 * along.clip(-0.5, 0.5)).clip(-0.5, 0.5)
    return np.asarray(cv2.GaussianBlur(margins, (3, 3), 0.6) > 0)


@cache
def _fitted() -> Perceptron:
    with np.load(MODEL) as arrays:
        return Perceptron.from_arrays(arrays, "alpha")


def _shrunk(values: Array, size: Sequence[int]) -> Array:
    return cv2.resize(values, size, interpolation=cv2.INTER_AREA)


def _distances(mask: Mask) -> Floats:
    return np.asarray(cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 5).clip(0, 99))


def _pixels(picture: Bytes, at: Ints) -> Floats:
    return np.ascontiguousarray(picture.reshape(-1, 3).take(at, axis=0).T, np.float32)


def _planes(picture: Bytes, size: Sequence[int]) -> Floats:
    return np.ascontiguousarray(_shrunk(picture, size).transpose(2, 0, 1), np.float32)


def _discriminants(colours: Floats, depths: Floats, gap: float, cell: int) -> Floats:
    """Fit local Gaussians to both sides of the border, and Fisher's discriminant between them.

    The planes are both means, the discriminant, both variances, and the log of the separation.
    """
    moments = np.concatenate([colours, colours[_PAIRS[0]] * colours[_PAIRS[1]]])
    means, covariances = [], []
    for side in (depths * 1.5, -depths):
        # A thin part has no pixels far from the border, and then the nearer ones count.
        weights = np.exp(3.4 * (side - gap).clip(-3, 0)) * (side > 0)
        mean, products = np.split(local_means(moments, weights, cell), [3])
        means.append(mean)
        covariances.append(products[_SYMMETRIC] - mean[:, None] * mean)
    axis, pooled = means[0] - means[1], np.add(*covariances).T + _NOISE2 * np.eye(3)
    direction = np.linalg.solve(pooled, axis.T[..., None])[..., 0].T
    separation = (direction * axis).sum(axis=0, keepdims=True).clip(0)
    variances = [np.trace(x)[None].clip(0) + _NOISE2 for x in covariances]
    planes = [*means, direction / (separation + 0.5), *variances, np.log1p(separation)]
    return np.concatenate(planes, dtype=np.float32)


def _model_cues(model: Floats, colours: Floats, blurred: Floats) -> list[Floats]:
    own, other, direction, variances, (separation,) = np.split(model, [3, 6, 9, 11])
    middle = (own + other) / 2
    return [
        *(((x - middle) * direction).sum(axis=0).clip(-1, 1) for x in (colours, blurred)),
        *line_cues(colours, own, other, _LEAST_CONTRAST2),
        *np.log(variances),
        separation,
    ]
