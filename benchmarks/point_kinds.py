"""Random point sets of the kinds that clustering finds hard. Label 0 is noise."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from segtool.arrays import Floats, Ints

Parts = list[Floats]


def centres(random: Generator, count: int, axes: int, gap: float) -> Floats:
    """Each is `gap` to 1.5 `gap` from its nearest predecessor."""
    places = np.zeros((1, axes))
    while len(places) < count:
        step = random.normal(size=axes)
        new = random.choice(places) + step / np.linalg.norm(step) * gap * random.uniform(1, 1.5)
        if np.linalg.norm(places - new, axis=1).min() >= gap:
            places = np.vstack([places, new])
    return places


def polar(radii: Floats | float, angles: Floats) -> Floats:
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def disc(random: Generator, size: int, outer: float, inner: float = 0) -> Floats:
    return polar(np.sqrt(random.uniform(inner**2, outer**2, size)), random.random(size) * 2 * np.pi)


def touching_blobs(random: Generator) -> Parts:
    axes, size = random.integers(2, 5), random.choice([50, 120, 400])
    places = centres(random, random.integers(2, 6), axes, 3.2)
    return [x + random.normal(size=(size, axes)) * random.uniform(0.7, 1.2, axes) for x in places]


def many_small_blobs(random: Generator) -> Parts:
    size, gap = random.choice([30, 60, 120]), random.uniform(3.8, 5)
    places = centres(random, random.integers(12, 45), 2, gap)
    return [x + random.normal(size=(size, 2)) for x in places]


def rings(random: Generator) -> Parts:
    size, noise = random.choice([120, 250, 500]), random.choice([0.01, 0.06, 0.13])
    return [
        polar(radius + random.normal(0, noise, size), random.random(size) * 2 * np.pi)
        for radius in range(1, random.integers(3, 5))
    ]


def spirals(random: Generator) -> Parts:
    arms, size, noise = random.integers(2, 4), random.choice([150, 300, 600]), random.random() / 25
    turns = random.uniform(0.3, random.uniform(1.3, 2.3), (arms, size))
    return [
        polar(x + random.normal(0, noise / arms, size), (x + arm / arms) * 2 * np.pi)
        for arm, x in enumerate(turns)
    ]


def uneven_density(random: Generator) -> Parts:
    spreads = np.exp(random.uniform(-1.2, 1.2, random.integers(2, 6)))
    places = 2.3 * (2 * spreads.cumsum() - spreads)
    return [
        random.normal(size=(random.choice([40, 100, 300]), 2)) * spread + (place, 0)
        for place, spread in zip(places, spreads, strict=True)
    ]


def crescents(random: Generator) -> Parts:
    sizes, noise = random.choice([100, 200, 500], 2), random.uniform(0.07, 0.17)
    upper, lower = (polar(1, random.random(n) * np.pi) for n in sizes)
    return [x + random.normal(0, noise, x.shape) for x in (upper, (1, 0.5) - lower)]


def filled_shapes(random: Generator) -> Parts:
    radii, density = random.uniform(0.5, 1.5, random.integers(2, 6)), random.choice([30, 100])
    places = random.uniform(1, 1.15) * (2 * radii.cumsum() - radii)
    return [
        disc(random, int(density * np.pi * radius**2), radius) + np.array([place, 0])
        for place, radius in zip(places, radii, strict=True)
    ]


def enclosed_blobs(random: Generator) -> Parts:
    size, inner = random.choice([100, 300, 800]), random.uniform(5.5, 7)
    blobs = [random.normal(size=(size, 2)) + np.array([x, 0]) for x in (-2.4, 2.4)]
    return [*blobs, disc(random, size, inner + random.uniform(0.5, 2), inner)]


def long_blobs(random: Generator) -> Parts:
    size, length, gap = random.choice([80, 300]), random.uniform(3, 10), random.uniform(4.5, 7)
    return [
        random.normal((random.normal(0, length), gap * row), (length, 1), (size, 2))
        for row in range(random.integers(2, 6))
    ]


def many_columns(random: Generator) -> Parts:
    """Correlated measurements, half of the time in unequal units."""
    axes, size = random.choice([12, 20, 40]), random.choice([60, 200])
    mixing, units = random.normal(size=(5, axes)), np.exp(random.normal(0, 2, axes))
    units = units ** random.integers(2)
    places = centres(random, random.integers(2, 6), 5, 4)
    hidden = [x + random.normal(size=(size, 5)) * random.uniform(0.7, 1.3) for x in places]
    return [(x @ mixing + random.normal(0, 1.5, (size, axes))) * units for x in hidden]


KINDS: tuple[Callable[[Generator], Parts], ...] = (
    *(touching_blobs, many_small_blobs, rings, spirals, uneven_density),
    *(crescents, filled_shapes, enclosed_blobs, long_blobs, many_columns),
)


def draw(seeds: range) -> dict[str, tuple[Floats, Ints]]:
    """A set of each kind for each seed. In the plane, every fourth has 5% of uniform noise."""
    sets = {}
    for number, kind in enumerate(KINDS):
        for seed in seeds:
            random = np.random.default_rng([number, seed])
            parts = kind(random)
            points = np.vstack(parts)
            noisy = seed % 4 == 3 and points.shape[1] == 2
            size = len(points) // 20 * noisy, points.shape[1]
            parts = [random.uniform(points.min(axis=0), points.max(axis=0), size), *parts]
            labels = np.repeat(np.arange(len(parts)), [len(x) for x in parts])
            sets[f"{kind.__name__}{seed}"] = np.vstack(parts), labels[:, None]
    return sets
