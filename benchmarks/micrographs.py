"""Generated micrographs with known objects, in two or three dimensions, for `blobs` and `cells`."""

from __future__ import annotations

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from segtool.arrays import Bytes, Floats, Ints
from segtool.features.filters import smoothed

Random = np.random.Generator
Specimen = tuple[Bytes, Ints, tuple[float, ...], float]
"""The picture, in which objects are bright; the truth; the spacing; and the typical diameter."""


def particles(seed: int, axes: int = 2) -> Specimen:
    """Draw ellipsoids: few or crowded, alike or of mixed sizes, flat, domed or hollow, or none."""
    random = np.random.default_rng(seed)
    diameter, spacing, shape = _frame(random, axes)
    spread = random.choice([0.1, 0.3, 0.9], p=[0.5, 0.25, 0.25])
    cover = random.choice([0, 0.02, 0.15, 0.5, 0.9], p=[0.06, 0.17, 0.27, 0.25, 0.25])
    truth, radial = _ellipsoids(random, shape, spacing, diameter, spread, cover)
    profile = (1, 1, np.sqrt(1.05 - radial), np.exp(-1.2 * radial), 0.5 + 0.5 * radial**2)
    heights = np.append(0, np.exp(-random.uniform(0, random.choice([0.1, 0.6, 1.6]), truth.max())))
    size = diameter / np.array(spacing)
    clean = heights[truth] * profile[random.integers(len(profile))]
    clean = clean * (1 + random.choice([0, 0.08, 0.2]) * _texture(random, shape, 0.07 * size))
    return _imaged(random, clean, size), truth, spacing, diameter


def among_dark_particles(seed: int) -> Specimen:
    """Draw bright ellipsoids on a grey ground, among dark ones that are no objects."""
    random = np.random.default_rng(seed)
    diameter, spacing, shape = _frame(random, 2)
    every, _ = _ellipsoids(random, shape, spacing, diameter, 0.2, random.uniform(0.1, 0.45))
    is_dark = random.random(every.max() + 1) < random.uniform(0.3, 0.8)
    is_dark[:2] = False  # the ground, and one object
    heights = np.where(is_dark, -random.uniform(0.2, 1.2), 1)
    heights[0] = 0
    picture = _imaged(random, 1.2 + heights[every], diameter / np.array(spacing), white=2.2)
    return picture, every * ~is_dark[every], spacing, diameter


def foam(seed: int, axes: int = 2) -> Specimen:
    """Draw a warped Voronoi tessellation, with dark lines of uneven strength between its cells."""
    random = np.random.default_rng(seed)
    diameter, spacing, shape = _frame(random, axes, least=11)
    size, extent = diameter / np.array(spacing), np.multiply(shape, spacing)
    seeds = random.uniform(0, extent, (max(2, round(1.5 * extent.prod() / diameter**axes)), axes))
    close = KDTree(seeds).query_pairs(diameter * random.uniform(0.2, 0.6), output_type="ndarray")
    seeds = np.delete(seeds, close[:, 1], axis=0)
    warp, stretch = random.choice([0, 0.08, 0.16]), np.exp(random.normal(0, 0.2, axes))
    places = np.stack(
        [
            x * step + warp * diameter * _texture(random, shape, 0.4 * size)
            for x, step in zip(np.indices(shape), spacing, strict=True)
        ],
        axis=-1,
    )
    truth = KDTree(seeds * stretch).query(places * stretch)[1].astype(np.int32) + 1
    width = max(0.5, diameter * random.uniform(0.02, 0.08))
    lines = np.exp(-(((border_distances(truth, spacing) - 0.5) / width) ** 2) / 2)
    strength = (1 + random.choice([0, 0.15, 0.35]) * _texture(random, shape, 0.25 * size)).clip(0.1)
    shades = random.normal(0, random.choice([0, 0.1, 0.3]), truth.max() + 1)
    clean = 1.2 - lines * strength + shades[truth] * (1 - lines)
    clean += random.choice([0, 0.05, 0.15]) * _texture(random, shape, 0.06 * size)
    if random.random() < 0.1:
        clean, truth = np.ones(shape), np.zeros_like(truth)
    areas = np.bincount(truth.ravel())[1:] * np.prod(spacing)
    diameter = np.median(areas[areas > 0]) ** (1 / axes) * 1.18 if truth.any() else diameter
    return _imaged(random, clean.clip(0), size), truth * (lines < 0.75), spacing, diameter


def empty_field(seed: int) -> tuple[Bytes, tuple[float, ...]]:
    """Draw only uneven light and weak noise, often compressed; and give the spacing."""
    random = np.random.default_rng(seed)
    shape = (20, 40, 40) if seed % 6 == 0 else (int(random.integers(64, 200)),) * 2
    places = np.moveaxis(np.indices(shape), 0, -1) / shape - random.uniform(0.3, 0.7, len(shape))
    glow = np.exp(-np.square(places).sum(axis=-1) / random.uniform(0.15, 0.6))
    light = random.uniform(10, 90) + random.choice([0, 0, 20, 150]) * glow
    noise = _texture(random, shape, np.full(len(shape), random.choice([0.1, 0.6, 1])))
    picture = np.rint(light + np.exp(random.uniform(-1, 2)) * noise).clip(0, 255).astype(np.uint8)
    return _compressed(random, picture) if seed % 2 else picture, (1,) * len(shape)


def border_distances(labels: Ints, spacing: tuple[float, ...]) -> Floats:
    """Compute each sample's distance to the nearest border between labels."""
    cross = ndimage.generate_binary_structure(labels.ndim, 1)
    lowest, highest = (
        f(labels, footprint=cross) for f in (ndimage.minimum_filter, ndimage.maximum_filter)
    )
    if (inner := lowest == highest).all():
        return np.full(labels.shape, float(max(labels.shape)))
    return ndimage.distance_transform_edt(inner, spacing) + min(spacing) / 2


def _frame(
    random: Random, axes: int, least: float = 4.5
) -> tuple[float, tuple[float, ...], tuple[int, ...]]:
    if axes == 2:
        diameter = least * (36 / least) ** random.random()
        return diameter, (1, 1), (round(max(64, 7 * diameter)),) * 2
    diameter, step = random.uniform(max(least, 8), 17), random.choice([1, 2, 3])
    return diameter, (step, 1, 1), (round(2.4 * diameter / step), *[round(3.4 * diameter)] * 2)


def _ellipsoids(
    random: Random,
    shape: tuple[int, ...],
    spacing: tuple[float, ...],
    diameter: float,
    spread: float,
    cover: float,
) -> tuple[Ints, Floats]:
    """Label the ellipsoids, and give each sample's squared radius within its own."""
    axes, extent, steps = len(shape), np.multiply(shape, spacing), np.array(spacing)
    labels, radial = np.zeros(shape, np.int32), np.ones(shape)
    gap, oval = random.uniform(0.78, 1.15), random.choice([0, 0.12, 0.3])
    centres, radii, covered = np.empty((0, axes)), np.empty(0), 0.0
    for _ in range(1000):
        radius, centre = (
            diameter / 2 * np.exp(random.uniform(-spread, spread)),
            random.uniform(0, extent),
        )
        if covered >= cover * extent.prod():
            break
        if (np.linalg.norm(centres - centre, axis=1) < gap * (radii + radius)).any():
            continue
        centres, radii = np.vstack([centres, centre]), np.append(radii, radius)
        covered += (axes + 1) * radius**axes
        low, high = (
            np.rint((centre + x * radius) / steps).clip(0, shape).astype(int) for x in (-2, 2)
        )
        box = tuple(map(slice, low, high))
        offsets = np.moveaxis(np.mgrid[box], 0, -1) * steps - centre
        lengths = np.exp((x := random.normal(0, oval, axes).clip(-0.5, 0.5)) - x.mean()) * radius
        turned = offsets @ np.linalg.qr(random.normal(size=(axes, axes)))[0]
        own = np.square(turned / lengths).sum(axis=-1)
        labels[box][own < radial[box]] = len(radii)
        radial[box] = np.minimum(radial[box], own)
    return labels, radial


def _texture(random: Random, shape: tuple[int, ...], sigmas: Floats) -> Floats:
    field = smoothed(random.standard_normal(shape, np.float32), sigmas)
    return (field - field.mean()) / field.std()


def _imaged(random: Random, clean: Floats, size: Floats, white: float = 1) -> Bytes:
    """Blur, light unevenly, add noise and hot pixels, and perhaps compress."""
    shape, kind = clean.shape, random.random()
    if kind < 0.06:
        return np.rint(200 * (clean / white).clip(0, 1.25)).astype(np.uint8)
    image = smoothed(clean.astype(np.float32), np.maximum(random.uniform(0, 0.08) * size, 0.4))
    if kind < 0.14:
        return random.poisson(random.uniform(0.1, 1) + random.uniform(2, 8) * image.clip(0)).astype(
            np.uint8
        )
    places = np.moveaxis(np.indices(shape), 0, -1) / size
    places -= random.uniform(0, 1, len(shape)) * shape / size
    image += places @ random.normal(0, random.choice([0, 0.03, 0.15]), len(shape))
    image += random.choice([0, 0, 1.5]) * np.exp(
        -np.square(places).sum(axis=-1) / random.uniform(25, 90)
    )
    image += random.choice([0, 0, 0.04]) * _texture(random, shape, random.uniform(0.3, 1.2) * size)
    noise = np.exp(random.uniform(np.log(0.015), np.log(0.04 * np.prod(size) ** 0.5 + 0.05)))
    image += min(noise, 0.8) * _texture(
        random, shape, np.full(len(shape), random.choice([0.1, 0.1, 0.6]))
    )
    image = (image - image.min()) * min(random.uniform(25, 120), 240 / np.ptp(image)) + 10
    image[random.random(shape) < random.choice([0, 0, 5e-4])] = 255
    picture = np.rint(image).astype(np.uint8)
    return _compressed(random, picture) if kind < 0.3 and len(shape) == 2 else picture


def _compressed(random: Random, picture: Bytes) -> Bytes:
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(55, 92))]
    return cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_GRAYSCALE)
