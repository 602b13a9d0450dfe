"""Colour deconvolution (Ruifrok and Johnston 2001), with stain vectors after Macenko (2009)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats

# The usual absorbance of red, green and blue by each stain.
_USUAL = {
    "haematoxylin": (0.65, 0.70, 0.29),
    "eosin": (0.07, 0.99, 0.11),
    "dab": (0.27, 0.57, 0.78),
}
_STRAY_LIGHT = 1 / 32  # as a share of white; it bounds the absorbance of black
_LEAST_ABSORBANCE, _EXTREME_PERCENT = 0.25, 2
_LEAST_EIGENVALUE = 0.1  # keeps two nearly equal stain vectors from amplifying the noise
_MOST_SAMPLES = 1 << 15
# A stained picture absorbs moderately, and in hues this far from grey, in radians.
_DARKEST_MEDIAN, _LEAST_HUE, _LEAST_STAINED = 2.0, 0.12, 0.5


class Stains(NamedTuple):
    """Haematoxylin, and eosin or DAB."""

    names: tuple[str, str]
    vectors: Floats
    """2×3: each one's absorbance of red, green and blue, of length 1."""

    def unmixing(self, name: str) -> Floats:
        """Compute the 2×3 matrix from absorbances to that stain, or "both", and to the other."""
        values, axes = np.linalg.eigh(self.vectors @ self.vectors.T)
        amounts = axes / values.clip(_LEAST_EIGENVALUE) @ axes.T @ self.vectors
        if name == "both":
            return np.array([amounts.sum(axis=0), np.zeros(3)])
        return np.asarray(amounts if name == self.names[0] else amounts[::-1])


def absorbance(rgb: Array) -> Floats:
    """Convert uint8 or uint16 colours to absorbances (Beer and Lambert), in float32."""
    white = np.iinfo(rgb.dtype).max
    light = (np.arange(white + 1) / white + _STRAY_LIGHT) / (1 + _STRAY_LIGHT)
    return np.asarray((-np.log(light)).astype(np.float32)[rgb])


def is_stained(colours: Array) -> bool:
    """Test whether N×3 colours look like a bright-field picture of haematoxylin and a counterstain.

    Most of what absorbs must be purple, pink, blue or brown, and some of it must not be brown.
    """
    every = absorbance(_sample(colours))
    if np.median(every.min(axis=1)) > _DARKEST_MEDIAN or not len(hues := _hues(every)):
        return False
    red, green, blue = hues.T
    coloured = hues.sum(axis=1) / np.sqrt(3) < np.cos(_LEAST_HUE)
    purple = coloured & (green > blue) & (green > 0.8 * red)
    brown = coloured & (blue >= green) & (green > red)
    return bool((purple | brown).mean() > _LEAST_STAINED and purple.mean() > 0.03)


def estimate_stains(colours: Array, counterstain: str | None = None) -> Stains:
    """Estimate the stain vectors as the extreme hues in the plane of N×3 colours' absorbances."""
    hues = _hues(absorbance(_sample(colours)))
    if len(hues) < 100:
        names = "haematoxylin", counterstain or "eosin"
        return Stains(names, np.array([_USUAL[name] for name in names]))
    plane = np.linalg.eigh(hues.T @ hues)[1][:, :0:-1]
    plane[:, 0] *= np.sign(plane[:, 0].sum())
    across, along = (hues @ plane).T[::-1]
    angles = np.percentile(np.arctan2(across, along), [_EXTREME_PERCENT, 100 - _EXTREME_PERCENT])
    vectors = np.column_stack([np.cos(angles), np.sin(angles)]) @ plane.T
    vectors = vectors[np.argsort(vectors[:, 2] - vectors[:, 0])]  # haematoxylin is the bluer
    names = "haematoxylin", counterstain or ("dab" if vectors[1, 2] > vectors[1, 1] else "eosin")
    # Where a picture lacks a stain, its extreme hue is only a shade of the other one.
    usual = np.array([_USUAL[name] for name in names])
    is_brown = vectors[:, 2] > vectors[:, 1]
    absent = is_brown != [False, names[1] == "dab"]
    return Stains(names, np.where(absent[:, None], usual, vectors))


def _sample(colours: Array) -> Array:
    return colours[:: len(colours) // _MOST_SAMPLES | 1]


def _hues(absorbances: Floats) -> Floats:
    """Scale to length 1 the absorbances that are strong enough to have a hue."""
    lengths = np.linalg.norm(absorbances, axis=1)
    strong = lengths > _LEAST_ABSORBANCE
    return np.asarray(absorbances[strong] / lengths[strong, None], np.float64)
