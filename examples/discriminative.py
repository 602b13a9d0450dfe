"""The three synthetic experiments of Arandjelović (2013, §IV-A), drawn as discriminative.png.

The paper does not give its points, so these are of the same kind: two classes that come close in
one place, and then more positive points that come close in another. Needs the plot extra.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from segtool.engine.discriminative import Centres, splitting_rounds

Data = tuple[np.ndarray, np.ndarray]
POSITIVE, NEGATIVE = 0, 1


def data_sets(seed: int = 0) -> tuple[Data, Data]:
    """Points and classes: the first set, and the same with more positive points."""
    random = np.random.default_rng(seed)

    def band(count: int, *corners: tuple[float, float]) -> np.ndarray:
        steps = np.linspace(0, len(corners) - 1, count)
        path = [np.interp(steps, range(len(corners)), axis) for axis in np.transpose(corners)]
        return np.transpose(path) + random.uniform(-0.4, 0.4, (count, 2))

    negative = band(200, (1, 3), (2, 1), (4, 1), (6, 3), (9, 3), (12, 1), (14, 1), (15, 3))
    positive = band(140, (2.2, 2.8), (3, 2.1), (4, 2.8), (5, 6), (8, 7.5), (11, 7.5))
    added = band(60, (11.5, 7), (12, 3.5), (12.8, 2.1), (13.7, 2.4))
    points = np.vstack([negative, positive, added])
    classes = np.repeat([NEGATIVE, POSITIVE], [len(negative), len(points) - len(negative)])
    return (points[: -len(added)], classes[: -len(added)]), (points, classes)


def experiments(seed: int = 0) -> dict[str, tuple[Data, list[Centres]]]:
    """The data of each, and its centres after every round."""
    first, second = data_sets(seed)
    cap = len(second[0])
    alone = list(splitting_rounds(*first, cap))
    return {
        "1. The first set": (first, alone),
        "2. More points, from scratch": (second, list(splitting_rounds(*second, cap))),
        "3. More points, from 1": (second, list(splitting_rounds(*second, cap, alone[-1]))),
    }


def main() -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    colours = {"cmap": ListedColormap(["#1f5fbf", "#d1342f"]), "vmin": 0, "vmax": 1}
    grid = np.stack(np.meshgrid(np.linspace(0, 16, 480), np.linspace(0, 9, 270)), axis=-1)
    figure = Figure((13, 6.4), layout="constrained")
    for row, (name, run) in zip(figure.subplots(3, 4), experiments().items(), strict=True):
        (points, classes), rounds = run
        row[0].set_ylabel(name)
        for axes, turn in zip(row, (1, 2, 3, len(rounds)), strict=True):
            centres = rounds[turn - 1]
            regions = centres.classify(grid.reshape(-1, 2)).reshape(grid.shape[:2])
            axes.imshow(regions, extent=(0, 16, 0, 9), origin="lower", alpha=0.12, **colours)
            axes.scatter(*points.T, 5, classes, **colours)
            axes.scatter(*centres.points.T, 70, centres.classes, marker="X", ec="k", **colours)
            wrong = np.count_nonzero(centres.classify(points) != classes)
            title = f"Round {turn}: {len(centres.points)} centres, {wrong} wrong"
            axes.set(title=title, xticks=[], yticks=[], xlim=(0, 16), ylim=(0, 9))
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)


if __name__ == "__main__":
    main()
