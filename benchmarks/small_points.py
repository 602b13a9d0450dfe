"""Random small point sets: those of tutorials and papers, and single clusters of many shapes.

Each is turned and scaled at random. Clustered sets are drawn again until the clusters are evident:
a vote of seven neighbours must recover 98% of the labels.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree
from scipy.stats import special_ortho_group

from benchmarks.point_kinds import Parts, centres, disc, polar
from segtool.arrays import Floats, Ints

_LEAST_AGREEMENT = 0.98


def _sizes(random: Generator, size: int, count: int, most_unequal: float) -> Ints:
    shares = most_unequal ** random.random(count)
    return np.asarray(np.rint(size * shares / shares.sum()), int)


def _along(random: Generator, sizes: Iterable[int]) -> list[Floats]:
    """Draw places from 0 to 1: evenly spaced, uniform, or denser in the middle."""
    way = random.integers(3)
    return [(np.linspace(0, 1, n), random.random(n), random.beta(1.5, 1.5, n))[way] for n in sizes]


def moons(random: Generator, size: int) -> Parts:
    noise = random.uniform(0.03, 0.13)
    upper, lower = (polar(1, x * np.pi) for x in _along(random, [size // 2] * 2))
    return [x + random.normal(0, noise, x.shape) for x in (upper, (1, 0.5) - lower)]


def unequal_crescents(random: Generator, size: int) -> Parts:
    sparse = round(size / random.uniform(3, 6))
    upper, lower = (polar(1, x * np.pi) for x in _along(random, [sparse, size - sparse]))
    lower = (random.uniform(0.8, 1.1), random.uniform(0.2, 0.55)) - lower
    noise = random.uniform(0.05, 0.13) * np.array([random.uniform(1, 1.6), 1])
    arcs = zip((upper, lower), noise, strict=True)
    if random.random() < 0.5:
        return [x + random.normal(0, s, x.shape) for x, s in arcs]
    bands = ((x.repeat(8, axis=0) + disc(random, 8 * len(x), 2.2 * s), len(x)) for x, s in arcs)
    return [_spaced(random, *band) for band in bands]


def circles(random: Generator, size: int) -> Parts:
    inner = random.uniform(0.2, 0.7)
    noise, even = (1 - inner) * random.uniform(0.04, 0.17), random.random() < 0.5
    turns = [np.arange(n) / n if even else random.random(n) for n in _sizes(random, size, 2, 2)]
    rings = (polar(radius, 2 * np.pi * x) for radius, x in zip((1, inner), turns, strict=True))
    return [x + random.normal(0, noise, x.shape) for x in rings]


def _spaced(random: Generator, points: Floats, size: int) -> Floats:
    """Choose `size` of many points: at random or, as in sets drawn by hand, evenly."""
    if random.random() < 0.5:
        return random.permutation(points)[:size]
    chosen, gaps = [], np.full(len(points), np.inf)
    for _ in range(size):
        tried = random.integers(len(points), size=4)
        chosen.append(point := points[tried[gaps[tried].argmax()]])
        gaps = np.minimum(gaps, np.hypot(*(points - point).T))
    return np.array(chosen)


def neck(random: Generator, size: int) -> Parts:
    """Two discs or Gaussians that touch, or that a thin bridge joins."""
    radii, gaussian = (1, random.uniform(0.6, 1)), random.random() < 0.4
    gap = (
        random.uniform(0, 1.3) if gaussian or random.random() < 0.6 else random.uniform(-0.08, 0.1)
    )
    blobs = [
        (random.normal(0, r / 2.2, (n, 2)) if gaussian else disc(random, n, r)) + np.array([x, 0])
        for r, x in zip(radii, (-radii[0], gap + radii[1]), strict=True)
        for n in [round(3000 * r * r)]
    ]
    width, density = random.uniform(0.03, 0.16), random.uniform(1900, 4500)
    bridge = random.uniform(
        (-0.1, -width), (gap + 0.1, width), (round(density * width * (gap + 0.2)), 2)
    )
    points = np.vstack([*blobs, bridge])
    points = random.permutation(points)[:size] if gaussian else _spaced(random, points, size)
    return [points[points[:, 0] < gap / 2], points[points[:, 0] >= gap / 2]]


def cupped_blob(random: Generator, size: int) -> Parts:
    """A round group in the hollow of a thick arc, which it nearly touches."""
    thickness, span, gap = random.uniform((0.6, 0.25, 0), (1.3, 0.55, 0.4))
    sink = random.uniform(max(0, 1 - 4 * gap), 1.3)
    inner = 1 + gap + sink
    points = disc(random, 9000, inner + thickness) + np.array([0, sink])
    offsets = points - (0, sink)
    in_blob = np.hypot(*points.T) < 1
    in_arc = (np.hypot(*offsets.T) > inner) & (
        abs(np.arctan2(offsets[:, 0], -offsets[:, 1])) < span * np.pi
    )
    points = _spaced(random, points[in_blob | in_arc], size)
    return [points[np.hypot(*points.T) < 1], points[np.hypot(*points.T) >= 1]]


def unequal_blobs(random: Generator, size: int) -> Parts:
    count, axes = random.integers(2, 5), random.choice([2, 2, 3])
    spreads = np.exp(random.uniform(-1.4, 0, count))
    places = centres(random, count, axes, random.uniform(2.2, 3.2) * np.sort(spreads)[-2:].sum())
    blobs = zip(places, spreads, _sizes(random, size, count, 6), strict=True)
    return [random.normal(place, spread, (n, axes)) for place, spread, n in blobs]


def anisotropic_blobs(random: Generator, size: int) -> Parts:
    count, stretch = random.integers(2, 5), (random.uniform(2, 5), 1)
    places = centres(random, count, 2, random.uniform(4.5, 7))
    blobs = zip(places, _sizes(random, size, count, 2), strict=True)
    return [random.normal(place, 1, (n, 2)) * stretch for place, n in blobs]


def spirals(random: Generator, size: int) -> Parts:
    count, end, power = random.choice([2, 2, 3]), random.uniform(1, 2.3), random.uniform(1, 2)
    noise, start = np.exp(random.uniform(-6, -2.3)) / count, 0.25**power
    turns = [
        (start + x * (end**power - start)) ** (1 / power)
        for x in _along(random, [size // count] * count)
    ]
    arms = (polar(x, 2 * np.pi * (x + arm / count)) for arm, x in enumerate(turns))
    return [x + random.normal(0, noise, x.shape) for x in arms]


def mixed_shapes(random: Generator, size: int) -> Parts:
    """Discs, boxes, Gaussians and arcs, each moved towards the others until it is near them."""
    parts: Parts = []
    for n in _sizes(random, size, random.integers(2, 6), 4):
        shapes = (
            disc(random, 8 * n, 1),
            random.uniform(-1, 1, (8 * n, 2)) * (1.5, random.uniform(0.2, 1)),
            random.normal(0, 0.5, (8 * n, 2)),
            polar(random.normal(1.5, 0.12, 8 * n), random.random(8 * n) * random.uniform(1.5, 4)),
        )
        part = (
            _spaced(random, shapes[random.integers(4)], n) * np.sqrt(n) * random.uniform(0.7, 1.4)
        )
        part = part @ special_ortho_group.rvs(2, random_state=random)
        if parts:
            others, step = cKDTree(np.vstack(parts)), polar(1, random.random(1) * 2 * np.pi)
            gap, part = random.uniform(2.5, 6), part + 200 * step
            for _ in range(50):
                part = part - step * (others.query(part)[0].min() - gap).clip(0, 30)
        parts.append(part)
    return parts


CLUSTERED: tuple[Callable[[Generator, int], Parts], ...] = (
    *(moons, unequal_crescents, circles, neck, cupped_blob),
    *(unequal_blobs, anisotropic_blobs, spirals, mixed_shapes),
)


def _sides(random: Generator) -> Floats:
    """Draw the extents of two or three axes."""
    axes = random.choice([2, 2, 3])
    return np.asarray(np.exp(random.normal(0, random.choice([0, 0.4, 1]), axes)))


def gaussian(random: Generator, size: int) -> Floats:
    sides = _sides(random)
    return random.normal(size=(size, len(sides))) * sides


def uniform(random: Generator, size: int) -> Floats:
    sides = _sides(random)
    if len(sides) != 2:
        return random.random((size, len(sides))) * sides
    shape = disc(random, 3000, 1) if random.random() < 0.3 else random.random((3000, 2))
    return (_spaced(random, shape, size) if random.random() < 0.4 else shape[:size]) * sides


def skewed(random: Generator, size: int) -> Floats:
    """Log-normal, gamma or heavy-tailed columns."""
    sides = _sides(random)
    shape, way = (size, len(sides)), random.integers(3)
    if way == 0:
        return random.lognormal(0, random.uniform(0.3, 1), shape) * sides
    if way == 1:
        return random.gamma(random.uniform(1, 4), 1, shape) * sides
    return random.standard_t(random.uniform(3, 6), shape) * sides


def curved(random: Generator, size: int) -> Floats:
    """One arc or ring."""
    span = min(random.uniform(0.3, 1.2), 1)
    arc = polar(1, 2 * np.pi * span * _along(random, [size])[0])
    return arc + random.normal(0, random.uniform(0.03, 0.2), arc.shape)


SINGLE: tuple[Callable[[Generator, int], Floats], ...] = (gaussian, uniform, skewed, curved)


def _turned(random: Generator, points: Floats) -> Floats:
    if points.shape[1] > 1:
        points = points @ special_ortho_group.rvs(points.shape[1], random_state=random)
    return np.asarray(points * np.exp(random.normal()))


def draw_clustered(
    kind: Callable[[Generator, int], Parts], seed: int, sizes: tuple[int, int] = (200, 400)
) -> tuple[Floats, Ints]:
    """Draw points, and a column of labels from 1. Every fourth set has 3 outliers, labelled 0."""
    random = np.random.default_rng([100 + CLUSTERED.index(kind), seed])
    while True:
        parts = kind(random, int(random.integers(*sizes)))
        points, labels = np.vstack(parts), np.repeat(range(len(parts)), [len(x) for x in parts])
        votes = labels[cKDTree(points).query(points, 8)[1][:, 1:]] == labels[:, None]
        if (votes.mean(axis=1) > 0.5).mean() >= _LEAST_AGREEMENT:
            break
    if seed % 4 == 3:
        outliers = random.uniform(points.min(axis=0), points.max(axis=0), (3, points.shape[1]))
        points, labels = np.vstack([points, outliers]), np.append(labels, [-1] * 3)
    return _turned(random, points), labels[:, None] + 1


def draw_single(
    kind: Callable[[Generator, int], Floats], seed: int, sizes: tuple[int, int] = (200, 400)
) -> tuple[Floats, Ints]:
    random = np.random.default_rng([200 + SINGLE.index(kind), seed])
    points = kind(random, int(random.integers(*sizes)))
    return _turned(random, points) if seed % 2 else points, np.ones((len(points), 1), int)
