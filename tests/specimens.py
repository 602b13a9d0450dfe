"""Generated micrographs with known objects, in any number of axes."""

import numpy as np
from scipy.ndimage import gaussian_filter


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
