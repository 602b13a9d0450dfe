"""Generated micrographs with known objects, in any number of axes."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree


def balls(shape, count, diameter, *, spacing=None, gap=1.15, spread=0.1, seed=0):
    """Labels of up to `count` balls, whose centres are `gap` times the sum of their radii apart."""
    random, spacing = np.random.default_rng(seed), np.array(spacing or [1] * len(shape))
    centres, radii = np.empty((0, len(shape))), np.empty(0)
    for _ in range(60 * count):
        radius = diameter / 2 * np.exp(random.uniform(-spread, spread))
        centre = random.uniform(radius, spacing * shape - radius)
        if (
            len(radii) < count
            and (np.linalg.norm(centres - centre, axis=1) > gap * (radii + radius)).all()
        ):
            centres, radii = np.vstack([centres, centre]), np.append(radii, radius)
    labels, nearest = np.zeros(shape, np.int32), np.ones(shape, np.float32)
    for label, (centre, radius) in enumerate(zip(centres, radii, strict=True), 1):
        low, high = (centre - radius) // spacing, (centre + radius) // spacing + 1
        box = tuple(slice(int(a), min(int(b), n)) for a, b, n in zip(low, high, shape, strict=True))
        axes = zip(np.ogrid[box], spacing, centre, strict=True)
        distance = sum((at * step - middle) ** 2 for at, step, middle in axes) / radius**2
        labels[box][distance < nearest[box]] = label
        nearest[box] = np.minimum(nearest[box], distance)
    return labels


def micrograph(labels, *, contrast=(60, 100), noise=4, ramp=0, blur=1, seed=0):
    """Bright objects on a ground of 30 that rises by `ramp` towards one corner, as float32."""
    random = np.random.default_rng(seed)
    heights = np.append(0, random.uniform(*contrast, labels.max()))
    slope = sum(
        at / n for at, n in zip(np.indices(labels.shape, sparse=True), labels.shape, strict=True)
    )
    clean = gaussian_filter(heights[labels], blur) + 30 + ramp * slope / labels.ndim
    return random.normal(clean, noise).round().astype(np.float32)


def mosaic(shape, diameter, spacing=None, seed=0):
    """Bright cells with dark walls, around the points of a jittered grid; and their labels."""
    random, spacing = np.random.default_rng(seed), np.array(spacing or [1] * len(shape))
    grid = np.mgrid[tuple(slice(diameter / 2, end, diameter) for end in spacing * shape)]
    centres = grid.reshape(len(shape), -1).T
    centres += random.uniform(-0.3, 0.3, centres.shape) * diameter
    gaps, owners = KDTree(centres).query(np.moveaxis(np.indices(shape), 0, -1) * spacing, 2)
    walls = np.exp(-np.square(np.diff(gaps)[..., 0] / 2.5))
    return random.normal(160 - 90 * walls, 6).round().astype(np.float32), owners[..., 0] + 1


def stained(**amounts):
    """A bright-field picture of these maps of absorbance, in hues a little off the usual ones."""
    hues = {"haematoxylin": (0.6, 0.74, 0.3), "eosin": (0.15, 0.9, 0.4), "dab": (0.3, 0.55, 0.78)}
    absorbance = sum(gaussian_filter(x, 1)[..., None] * hues[name] for name, x in amounts.items())
    light = np.random.default_rng(0).normal(245 * np.exp(-absorbance), 2)
    return light.clip(0, 255).astype(np.uint8)
