"""Generated volumes with known truth, sampled at an uneven spacing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

SHAPE = (36, 112, 112)
_SUBSLICES = 3


class Phantom(NamedTuple):
    volume: np.ndarray
    truth: np.ndarray
    spacing: tuple[float, float, float]


def tissues(seed: int, shape: tuple[int, int, int] = SHAPE) -> Phantom:
    """Twelve warped cells that fill the volume, with 25 ellipsoids and 3 tubes in them.

    Slices are 1.5 to 4 pixels thick, and the noise is 1 to 10% of the range.
    """
    random = np.random.default_rng([seed, 1])
    depth, places = _places(random, shape)
    extent = places[-1, -1, -1]
    warp = np.stack([_smooth_field(random, places.shape[:3]) for _ in range(3)], axis=-1)
    places = places + 5 * warp
    truth = KDTree(random.random((12, 3)) * extent).query(places)[1] + 1
    for label in range(13, 41):
        radii = random.uniform(4, 14, 3) if label < 38 else [*random.uniform(3, 5, 2), 200]
        truth[_radius(random, places, random.random(3) * extent, radii) < 1] = label
    greys = random.permutation(np.linspace(0.15, 0.85, 41))
    return _imaged(random, greys[truth], truth, depth, random.uniform(0.01, 0.1))


def nuclei(seed: int, shape: tuple[int, int, int] = SHAPE) -> Phantom:
    """About 80 mottled ellipsoids of uneven brightness, most of them pressed against another.

    Slices are 1.5 to 4 pixels thick, and the noise is 15 to 40% of a typical nucleus' brightness.
    """
    random = np.random.default_rng([seed, 2])
    depth, places = _places(random, shape)
    extent, size = places[-1, -1, -1], random.uniform(6, 9)
    centres = [random.random(3) * extent]
    while len(centres) < min(80, extent.prod() / (2.6 * size) ** 3):
        step = random.normal(size=3)
        beside = random.choice(centres) + step / np.linalg.norm(step) * 1.8 * size
        centre = beside if random.random() < 0.7 else random.random(3) * extent
        apart = np.linalg.norm(np.array(centres) - centre, axis=1).min() > 1.7 * size
        if apart and ((centre > size / 2) & (centre < extent - size / 2)).all():
            centres.append(centre)
    truth, nearest = np.zeros(places.shape[:3], np.int32), np.ones(places.shape[:3])
    for label, centre in enumerate(centres, 1):
        low = np.maximum((centre - 1.3 * size) / places[1, 1, 1], 0).astype(int)
        box = tuple(map(slice, low, ((centre + 1.3 * size) / places[1, 1, 1]).astype(int) + 1))
        radius = _radius(random, places[box], centre, size * random.uniform(0.8, 1.25, 3))
        truth[box][radius < nearest[box]] = label
        nearest[box] = np.minimum(nearest[box], radius)
    brightness = np.append(0, random.uniform(0.25, 0.55, len(centres)))[truth]
    mottle = ndimage.gaussian_filter(random.normal(size=truth.shape), 1.5)
    clean = 0.15 + brightness * (1 + 0.15 * mottle / mottle.std())
    return _imaged(random, clean, truth, depth, 0.4 * random.uniform(0.15, 0.4))


def _places(random: np.random.Generator, shape: tuple[int, int, int]) -> tuple[float, np.ndarray]:
    """The slices' thickness, and the coordinates of a grid with several planes in each slice."""
    depth = round(random.uniform(1.5, 4), 1)
    fine = np.indices((shape[0] * _SUBSLICES, *shape[1:]), np.float32)
    return depth, np.moveaxis(fine, 0, -1) * np.float32([depth / _SUBSLICES, 1, 1])


def _smooth_field(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Random waves, about one across the volume, with a variance near 1."""
    axes = np.meshgrid(
        *(np.linspace(0, 6, n, dtype="f") for n in shape), indexing="ij", sparse=True
    )
    waves = random.normal(size=(4, 4)).astype(np.float32)
    return 0.7 * sum(np.sin(sum(map(np.multiply, axes, wave)) + 9 * wave[3]) for wave in waves)


def _radius(
    random: np.random.Generator, places: np.ndarray, centre: ArrayLike, radii: ArrayLike
) -> np.ndarray:
    """1 on the surface of an ellipsoid that is turned at random."""
    axes = np.float32(Rotation.from_quat(random.normal(size=4)).as_matrix() / radii)
    scaled = (places - np.float32(centre)).reshape(-1, 3) @ axes
    return np.sqrt(np.einsum("ij,ij->i", scaled, scaled)).reshape(places.shape[:3])


def _imaged(
    random: np.random.Generator, clean: np.ndarray, truth: np.ndarray, depth: float, noise: float
) -> Phantom:
    """Averaged over each slice, blurred, unevenly lit, noisy, and in 16 bits."""
    clean = clean.reshape(-1, _SUBSLICES, *clean.shape[1:]).mean(axis=1)
    clean = ndimage.gaussian_filter(clean, random.uniform(0.4, 1) / np.array([depth, 1, 1]))
    noisy = random.normal(clean * (1 + 0.05 * _smooth_field(random, clean.shape)), noise)
    volume = np.rint(noisy.clip(0, 1) * 65535).astype(np.uint16)
    return Phantom(volume, truth[_SUBSLICES // 2 :: _SUBSLICES].astype(np.int32), (depth, 1, 1))
