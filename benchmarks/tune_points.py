"""Chooses five constants of `cluster`'s default: python -m benchmarks.tune_points DATA.

The grid was centred by hand with the battery in view, so the cross-validated score that this prints
shows only that the choice among these settings is stable. It is no held-out score.
"""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import table, write_constants
from benchmarks.scores import best_adjusted_rand
from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.tasks.cluster import cluster

Sets = dict[str, tuple[Floats, Ints]]
Setting = tuple[str, float]

# The search starts from the first value of each, and changes one constant at a time.
GRID = {
    "gap_margin": (1.2, 1.1, 1.4),
    "walk_links": (1.5, 1.25, 2.0),
    "valley_depth": (3.2, 2.8, 3.6),
    "corridor_width": (4.0, 3.5, 5.0),
    "suggestive_saddle": (0.75, 1.0),
}
START = {name: values[0] for name, values in GRID.items()}
SETTINGS = tuple(
    (name, value)
    for turn, (name, values) in enumerate(GRID.items())
    for value in values[turn > 0 :]
)
# A setting may split this share of the samples that have no clusters.
_MOST_FALSE_ALARMS = 0.1


def read_battery(data: Path) -> Sets:
    sets = {}
    for path in sorted((data / "battery").glob("*.csv")):
        with path.open() as file:
            labelled = np.char.startswith(file.readline().strip().split(","), "label")
            values = np.loadtxt(file, delimiter=",")
        sets[path.stem] = values[:, ~labelled], values[:, labelled].astype(int)
    return sets


def scores(sets: Sets) -> Floats:
    """Each set's score without the count, and with it."""
    rows = []
    for points, references in sets.values():
        found = cluster(points)
        cuts = found, found.cut(int(references[:, 0].max()))
        rows.append([best_adjusted_rand(cut.labels, references) for cut in cuts])
    return np.array(rows)


def without_review() -> AbstractContextManager[object]:
    """Stop `auto` at the basins, on whose results the model of borders is fitted afterwards."""
    return patch.dict(vars(POINTS), reviewed_sizes=(0, 0))


def false_alarms() -> float:
    return float(np.mean([cluster(points).count > 1 for points in _without_clusters()]))


def _without_clusters() -> Iterator[Floats]:
    random = np.random.default_rng(0)
    shapes = [1], [1, 1], [5, 1], [20, 1], [3, 1, 1], [1] * 10
    for size, sides in itertools.product((50, 100, 200, 400, 800), shapes):
        yield random.random((size, len(sides))) * sides
        yield random.normal(size=(size, len(sides))) * sides


def score_settings(sets: Sets) -> dict[Setting, Floats]:
    """The scores of the settings that seldom find clusters where there are none."""
    results = {}
    for setting in SETTINGS:
        with without_review(), patch.dict(vars(POINTS), START | dict([setting])):
            if false_alarms() <= _MOST_FALSE_ALARMS:
                results[setting] = scores(sets)
    return results


def cross_validated(sets: Sets, results: dict[Setting, Floats] | None = None) -> Floats:
    """Each set is scored with the best setting for the sets of all other families."""
    families = np.array([re.split(r"[\d_]", name)[0] for name in sets])
    every = np.array(list((results or score_settings(sets)).values()))
    chosen = [every[:, families != x].sum(axis=(1, 2)).argmax() for x in families]
    return every[chosen, np.arange(len(sets))].mean(axis=0)


if __name__ == "__main__":
    battery = read_battery(Path(sys.argv[1]))
    found = score_settings(battery)
    lines = [[name, value, *each.mean(axis=0)] for (name, value), each in found.items()]
    print(table(["Constant", "Value", "Finds the count", "Told the count"], lines))
    print("Cross-validated:", cross_validated(battery, found).round(3))
    best = max(found, key=lambda setting: found[setting].sum())
    write_constants("points", START | dict([best]))
