"""Pictures of clusters. They need the `plot` extra."""

from __future__ import annotations

import colorsys
import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.errors import import_extra

_MOST_POINTS = 100_000
_FEWEST_POINTS_A_CLUSTER = 200
_MOST_CELLS = 1000
_MOST_NUMBERED = 40
_MOST_MARKED = 400
# Axes whose spreads are within this factor get one scale, so that round clusters look round.
_ALIKE = 4
_FIRST_COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd"),
    *("#8c564b", "#e377c2", "#bcbd22", "#17becf"),
)


def new_figure(width: float, height: float) -> Any:
    """A Matplotlib figure, of so many inches, that needs no display."""
    figures = import_extra("matplotlib.figure", "plot", "--write plot")
    return figures.Figure((width, height), layout="constrained")


def png_bytes(figure: Any, dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def scatter_plot(
    points: Floats, labels: Ints, modes: Floats, names: Sequence[str], title: str, *, rescale: bool
) -> bytes:
    """One column as a histogram, two as they are, more by their two principal components.

    `rescale` standardises the columns before those are found.
    """
    figure = new_figure(7.5, 6)
    axes = figure.subplots()
    points, labels = points[labels > 0], labels[labels > 0]
    if points.shape[1] == 1:
        _draw_histogram(axes, points[:, 0], labels, modes[:, 0])
        names = [names[0], "rows"]
    else:
        if points.shape[1] > 2:
            points, modes, names = _principal_plane(points, modes, rescale)
        draw_points(axes, points, labels, modes)
    axes.set_xlabel(_printable(names[0]), parse_math=False)
    axes.set_ylabel(_printable(names[1]), parse_math=False)
    axes.set_title(_printable(title), parse_math=False)
    return png_bytes(figure)


def matrix_plot(matrix: Floats, labels: Ints, title: str) -> bytes:
    """The matrix as given, and with each cluster's rows together (Sheikh Fig. 12)."""
    figure = new_figure(11, 5.2)
    before, after = figure.subplots(1, 2)
    draw_matrix(before, matrix)
    figure.colorbar(draw_matrix(after, matrix, labels), ax=[before, after], shrink=0.8)
    before.set_title("As given")
    after.set_title("By cluster")
    figure.suptitle(_printable(title), parse_math=False)
    return png_bytes(figure)


def draw_points(
    axes: Any, points: Floats, labels: Ints, modes: Floats | None, *, numbered: bool = True
) -> None:
    """Labels run from 1."""
    colours, shown = _colours(int(labels.max())), _thinned(labels)
    size = float(np.clip(axes.bbox.width**2 / 20 / len(shown), 1, 30))
    axes.scatter(*points[shown].T, s=size, c=colours[labels[shown] - 1], linewidths=0)
    if (spans := np.ptp(points, axis=0)).max() < _ALIKE * spans.min():
        axes.set_aspect("equal", adjustable="datalim")
    if modes is None or len(modes) > _MOST_MARKED:
        return
    if not numbered or len(modes) > _MOST_NUMBERED:
        axes.scatter(*modes.T, s=30, c="black", marker="+", linewidths=1)
        return
    axes.scatter(*modes.T, s=70, c="black", marker="X", edgecolors="white", linewidths=1)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    for number, mode in enumerate(modes, 1):
        axes.annotate(str(number), mode, (7, 6), textcoords="offset points", bbox=box)


def draw_matrix(axes: Any, matrix: Floats, labels: Ints | None = None) -> Any:
    """With labels, in their order and with a frame around each cluster's block."""
    size = len(matrix)
    order = np.arange(size) if labels is None else np.argsort(labels, kind="stable")
    order = order[:: -(-size // _MOST_CELLS)]
    extent = (0.5, size + 0.5, size + 0.5, 0.5)
    image = axes.imshow(matrix[np.ix_(order, order)], cmap="gray", extent=extent)
    axes.locator_params(integer=True)
    if labels is not None:
        ends = np.bincount(labels).cumsum()[: _MOST_MARKED + 1] + 0.5
        for low, high, colour in zip(ends, ends[1:], _colours(len(ends)), strict=False):
            axes.fill([low, high, high, low], [low, low, high, high], fill=False, ec=colour, lw=2)
    return image


def _draw_histogram(axes: Any, values: Floats, labels: Ints, modes: Floats) -> None:
    bins = int(np.clip(2 * len(values) ** 0.5, 10, 120))
    edges = np.histogram_bin_edges(values, bins)
    places = np.minimum(edges.searchsorted(values, "right") - 1, bins - 1)
    cells, heights = np.unique(places * (len(modes) + 1) + labels, return_counts=True)
    places, clusters = np.divmod(cells, len(modes) + 1)
    below = heights.cumsum() - heights
    below -= below[places.searchsorted(places)]
    colours = _colours(len(modes))[clusters - 1]
    axes.bar(edges[places], heights, edges[1] - edges[0], below, align="edge", color=colours)
    for number, mode in enumerate(modes[:_MOST_NUMBERED], 1):
        axes.axvline(mode, color="black", linewidth=1, linestyle="--")
        axes.annotate(f" {number}", (mode, 0.96), xycoords=("data", "axes fraction"))


def _principal_plane(
    points: Floats, modes: Floats, rescale: bool
) -> tuple[Floats, Floats, list[str]]:
    mean, spread = points.mean(axis=0), points.std(axis=0) if rescale else np.ones(points.shape[1])
    points, modes = ((x - mean) / np.where(spread > 0, spread, 1) for x in (points, modes))
    some = np.vstack([points[:: -(-len(points) // _MOST_POINTS)], np.zeros_like(mean)])
    _, spreads, directions = np.linalg.svd(some, full_matrices=False)
    shares = spreads**2 / ((spreads**2).sum() or 1)
    names = [f"principal component {i + 1} ({shares[i]:.0%} of the variance)" for i in range(2)]
    return points @ directions[:2].T, modes @ directions[:2].T, names


def _thinned(labels: Ints) -> Ints:
    """The rows to draw, shuffled so that no cluster covers another. Small clusters stay whole."""
    random, sizes = np.random.default_rng(0), np.bincount(labels)[labels]
    chances = np.maximum(_MOST_POINTS / len(labels), _FEWEST_POINTS_A_CLUSTER / sizes)
    return random.permutation(np.flatnonzero(random.random(len(labels)) < chances))


def _colours(count: int) -> Floats:
    """Well-known colours first, then hues a golden angle apart."""
    from matplotlib.colors import to_rgb

    first = [to_rgb(name) for name in _FIRST_COLOURS[:count]]
    rest = [
        colorsys.hls_to_rgb(i * 0.381966 % 1, (0.3, 0.72, 0.5)[i % 3], 0.7)
        for i in range(count - len(first))
    ]
    return np.array(first + rest)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:100])
