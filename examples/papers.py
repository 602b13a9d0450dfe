"""Draws the papers' experiments: python examples/papers.py [papers.png]

The papers do not publish their data, so it is drawn here from their descriptions.
docs/algorithms.md says what reproduces and what does not.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import truncnorm

from segtool.arrays import Floats, Ints
from segtool.engine.kmeans import lloyd
from segtool.engine.space import Window
from segtool.engine.vectors import VectorSpace
from segtool.render.plots import draw_matrix, draw_points, new_figure, png_bytes
from segtool.tasks.cluster import cluster

KMEANS_POINTS = np.array([[6.2, 7.3], [2.6, 2.6], [6.7, 6.5], [5.8, 6.4], [6.2, 5.2], [3.4, 3.3]])
KMEANS_START = np.array([[3, 5.5], [6, 6]])
SHIFT_POINTS = np.array([[58, 57], [14, 28], [73, 65], [63, 52], [50, 45], [84, 77]]) / 100
SHIFT_START = np.array([[0.55, 0.52]])
THREE_POINTS = np.array([[-1], [0.5], [1]])


def four_crescents(seed: int = 0) -> tuple[Floats, Ints]:
    """Sheikh Fig. 7a: 1,000 points each, of differing radius and orientation."""
    random, truth = np.random.default_rng(seed), np.repeat(np.arange(4), 1000)
    radii = np.array([20, 24, 16, 27])[truth] + random.normal(0, 1, 4000)
    angles = np.array([1.6, 4.7, 0.3, 3.3])[truth] + random.normal(0, 0.5, 4000)
    centres = np.array([[0, 0], [18, 6], [62, 12], [100, -34]])[truth]
    return centres + _polar(radii, angles), truth


def four_spirals(seed: int = 0) -> tuple[Floats, Ints]:
    """Sheikh Fig. 8 and Vedaldi Fig. 4: 500 points each, normally distributed along the arm."""
    random, truth = np.random.default_rng(seed), np.repeat(np.arange(4), 500)
    turns = truncnorm.rvs(-1.6, 1.6, 4.2, 1.1, 2000, random_state=random)
    return _polar(turns, turns + truth * np.pi / 2) + random.normal(0, 0.08, (2000, 2)), truth


def shuffled_matrix(seed: int = 0) -> tuple[Floats, Ints]:
    """Sheikh Fig. 12: distances between 50, 150, 100 and 50 samples of four Gaussians."""
    random = np.random.default_rng(seed)
    truth = random.permutation(np.repeat(np.arange(4), [50, 150, 100, 50]))
    points = np.array([[0, 0], [10, 1], [2, 11], [14, 13]])[truth] + random.normal(size=(350, 2))
    return cdist(points, points), truth


def two_crescents(seed: int = 0) -> tuple[Floats, Ints]:
    """Ozertem Fig. 4: 200 points each, uniform over half a circle, with Gaussian radii."""
    random, truth = np.random.default_rng(seed), np.repeat(np.arange(2), 200)
    arcs = _polar(random.normal(1, 0.08, 400), np.pi * (random.random(400) + truth))
    return arcs + np.outer(truth, [1, 0]), truth


def four_gaussians(seed: int = 0) -> tuple[Floats, Ints]:
    """Ozertem Fig. 5: 100 points around each of (±1, ±½), long in x. The truth is the row."""
    random, corner = np.random.default_rng(seed), np.repeat(np.arange(4), 100)
    centres = np.array([[-1, -0.5], [1, -0.5], [-1, 0.5], [1, 0.5]])[corner]
    # With whole tails, single linkage often spends one of its two clusters on a stray point.
    noise = truncnorm.rvs(-2.5, 2.5, size=(400, 2), random_state=random)
    return centres + noise * [0.6, 0.05], corner // 2


def _polar(radii: Floats, angles: Floats) -> Floats:
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def _arrows(axes: Any, starts: Floats, ends: Floats, colour: str = "black") -> None:
    for start, end in zip(starts, ends, strict=True):
        axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": colour})


def _draw_steps(kmeans: Any, shift: Any, three: Any) -> None:
    labels, centres, _ = lloyd(KMEANS_POINTS, KMEANS_START, np.ones(6), 1)
    draw_points(kmeans, KMEANS_POINTS, labels + 1, centres, numbered=False)
    _arrows(kmeans, KMEANS_START, centres)
    kmeans.scatter(*KMEANS_START.T, c="none", edgecolors="black")
    kmeans.set_title("Lecture: a k-means step")

    draw_points(shift, SHIFT_POINTS, np.ones(6, int), SHIFT_START, numbered=False)
    for flat, colour in [(True, "tab:red"), (False, "tab:green")]:
        mean = VectorSpace(SHIFT_POINTS, Window(0.1, flat)).shift(SHIFT_START)[0]
        shift.scatter(*mean.T, s=12, c=colour, label="flat" if flat else "Gaussian")
    shift.set(xlim=(0.47, 0.66), ylim=(0.43, 0.6), title="Lecture: a mean-shift step")
    shift.set_aspect("auto")
    shift.legend(frameon=False)

    space, line = VectorSpace(THREE_POINTS, Window(1)), np.linspace(-2.5, 2.5, 200)[:, None]
    three.plot(line, space.shift(line)[1], color="grey")
    on_curve = np.column_stack([THREE_POINTS, space.density()])
    found = cluster(THREE_POINTS, method="medoidshift", bandwidth=1)
    draw_points(three, on_curve, found.labels, None)
    _arrows(three, on_curve, on_curve[space.medoids()])
    three.set_aspect("auto")
    three.set_title("Vedaldi Fig. 2: one mode, two medoids")


def draw() -> Any:
    figure = new_figure(14, 10)
    panels = list(figure.subplots(3, 4).flat)
    _draw_steps(*panels[:3])
    crescents, spirals, gaussians = four_crescents()[0], four_spirals()[0], four_gaussians()[0]
    medoids, means = {"method": "medoidshift"}, {"method": "meanshift"}
    paths, pair = {"metric": "geodesic", "bandwidth": 3}, {"bandwidth": 0.25, "clusters": 2}
    experiments = [
        ("Sheikh Fig. 7: medoid shift", crescents, medoids | {"bandwidth": 6}),
        ("Sheikh Fig. 8: Euclidean mean shift", spirals, means | {"bandwidth": 1.2}),
        ("Sheikh Fig. 8: geodesic medoid shift", spirals, medoids | paths),
        ("Vedaldi Fig. 4: kernel mean shift", spirals, means | paths),
        ("Ozertem Fig. 4: MSSC", two_crescents()[0], {"method": "mssc", "clusters": 2}),
        ("Ozertem Fig. 5: peak distance", gaussians, means | pair | {"merge": "peaks"}),
        ("Ozertem Fig. 5: MSSC", gaussians, means | pair | {"merge": "mssc"}),
    ]
    for axes, (title, points, flags) in zip(panels[3:], experiments, strict=False):
        found = cluster(points, **flags)
        draw_points(axes, points, found.labels, found.modes, numbered=False)
        axes.set_title(title)

    matrix = shuffled_matrix()[0]
    draw_matrix(panels[-2], matrix)
    draw_matrix(
        panels[-1], matrix, cluster(matrix, input="distances", bandwidth=2, **medoids).labels
    )
    panels[-2].set_title("Sheikh Fig. 12: shuffled")
    panels[-1].set_title("Sheikh Fig. 12: by cluster")
    return figure


if __name__ == "__main__":
    Path(sys.argv[1] if sys.argv[1:] else "papers.png").write_bytes(png_bytes(draw(), dpi=80))
