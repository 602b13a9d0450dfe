"""Noticing that a method's clusters have shattered, form a fine mesh, or collapsed into one."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.parameters.image import ImageParameters
from segtool.registry.methods import METHODS
from segtool.segmentation.pixel_samples import PixelSamples

_FEWEST_PIXELS = 400
_LEAST_MEAN_AREA = 4
_MOST_CLASSES = 1000
# A picture whose colours spread this many times as far as those of adjacent pixels has structure.
_STRUCTURED, _LEAST_SPREAD = 4, 5
# Texture changes more over this many pixels than noise does between neighbours, and by this Lab.
_OBJECT_STEP, _TEXTURED, _LEAST_TEXTURE = 8, 1.3, 3
_PROBES = 4096
# The usual lengths suit photos of this size.
_USUAL_PIXELS, _MESH_CELLS = 481 * 321, 3000


def degeneracy_warnings(samples: PixelSamples, clusters: Ints) -> tuple[str, ...]:
    """Check a method's own clusters, before any speck is absorbed, and name the flag to change."""
    parameters, valid = samples.parameters, samples.pixels.valid
    method, count = METHODS[parameters.method], int(clusters.max())
    size = clusters.size if valid is None else int(np.count_nonzero(valid))
    if not method.has_window or size < _FEWEST_PIXELS:
        return ()
    flag, unit = "--tau" if "tau" in method.options else "--bandwidth", parameters.ratio or 1
    if count * _LEAST_MEAN_AREA > size or (count > _MOST_CLASSES and not parameters.uses_position):
        step = _scatter(samples.planes)[0] * (1.5 if flag == "--tau" else 0.5)
        present = max(parameters.tau or [samples.window.bandwidth])
        return (
            f"shattered into {count:,} clusters for {size:,} pixels; "
            f"raise {flag}, perhaps to {float(f'{max(step, 2 * present):.2g}'):g}",
        )
    if count == 1:
        step, spread = _scatter(samples.planes)
        if spread > max(_STRUCTURED * step, _LEAST_SPREAD * unit):
            return (f"collapsed into one cluster, though its colours vary; lower {flag}",)
    return ()


def mesh_warnings(parameters: ImageParameters, size: int, count: int) -> tuple[str, ...]:
    """Scale quick shift's lengths to a picture of `size` pixels, if it is cut into a fine mesh."""
    if not parameters.tau or parameters.volume or not parameters.uses_position:
        return ()
    tau, scale = max(parameters.tau), math.sqrt(size / _USUAL_PIXELS)
    unmerged = parameters.merge == "none" and not METHODS[parameters.method].is_recipe
    if not unmerged or count < _MESH_CELLS or scale < 2 or tau > 5 * scale:
        return ()
    # A wider window would suit too, but time grows with the square of its width.
    wider, least = (float(f"{x:.2g}") for x in (10 * scale, 20 * scale**2))
    return (
        f"has {size / 1e6:,.1f} megapixels, so --tau {tau:g} gives a mesh of {count:,} cells; at "
        f"this size try --tau {wider:g} --ratio {scale**0.5:.2g} --min-size {least:.0f}, or for "
        "regions leave out --method",
    )


def texture_warnings(samples: PixelSamples) -> tuple[str, ...]:
    """Name the methods that count, if a picture of one region shows more than noise."""
    planes = samples.planes
    if planes[0].size < _FEWEST_PIXELS:
        return ()
    (step, _), (apart, _) = _scatter(planes), _scatter(planes, _OBJECT_STEP)
    if apart < max(_TEXTURED * step, _LEAST_TEXTURE):
        return ()
    counters = " or ".join(name for name, row in METHODS.items() if row.counts_objects)
    return (
        f"is one region of even texture; to count what it is made of, give --method {counters}",
    )


def _scatter(planes: Floats, step: int = 1) -> tuple[float, float]:
    """Estimate the mean colour distance of pixels `step` apart, and the RMS one from the mean."""
    flat = planes.reshape(len(planes), -1)
    places = np.flatnonzero(~np.isnan(flat[0, :-step] + flat[0, step:]))
    if not len(places):
        return 0, 0
    places = np.random.default_rng(0).choice(places, _PROBES)
    steps = np.linalg.norm(flat[:, places] - flat[:, places + step], axis=0)
    return float(steps.mean()), float(np.linalg.norm(flat[:, places].std(axis=1)))
