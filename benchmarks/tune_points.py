"""Chooses the constants of `cluster`'s default: python -m benchmarks.tune_points DATA."""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import table
from benchmarks.scores import best_adjusted_rand
from segtool.arrays import Floats, Ints
from segtool.merge import basin_tree, bottlenecks
from segtool.tasks.cluster import cluster

Sets = dict[str, tuple[Floats, Ints]]
Setting = tuple[float, float, float]

_MARGINS, _LINKS, _SUGGESTIVE = (1.0, 1.1, 1.2, 1.4), (1.25, 1.5, 2.0), (0.75, 1.0)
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
    for margin, links in itertools.product(_MARGINS, _LINKS):
        with patch.multiple(bottlenecks, MARGIN=margin, LINKS=links):
            if false_alarms() > _MOST_FALSE_ALARMS:
                continue
            for share in _SUGGESTIVE:
                with patch.object(basin_tree, "SUGGESTIVE", share):
                    results[margin, links, share] = scores(sets)
    return results


def cross_validated(names: list[str], results: dict[Setting, Floats]) -> Floats:
    """Each set is scored with the best setting for the sets of all other families."""
    families = np.array([re.split(r"[\d_]", name)[0] for name in names])
    every = np.array(list(results.values()))
    chosen = [every[:, families != x].sum(axis=(1, 2)).argmax() for x in families]
    return every[chosen, np.arange(len(names))].mean(axis=0)


if __name__ == "__main__":
    battery = read_battery(Path(sys.argv[1]))
    found = score_settings(battery)
    ranked = sorted(found, key=lambda setting: -found[setting].sum())
    lines = [[*setting, *found[setting].mean(axis=0).tolist()] for setting in ranked]
    print(table(["MARGIN", "LINKS", "SUGGESTIVE", "Finds the count", "Told the count"], lines))
    print("Cross-validated:", cross_validated(list(battery), found).round(3))
