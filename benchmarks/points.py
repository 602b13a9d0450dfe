"""`segtool cluster`: quality with no options, and speed."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import SEGTOOL, best_time, run_command, table
from benchmarks.point_kinds import draw
from benchmarks.scores import best_adjusted_rand
from benchmarks.tune_points import Sets, cross_validated, read_battery, scores
from segtool.arrays import Floats, Ints
from segtool.tasks.cluster import cluster


def _peers() -> dict[str, tuple[Callable[[Floats], Ints] | None, Callable[..., Ints] | None]]:
    """Each one's labels without the count, and with it."""
    from genieclust import Genie
    from sklearn.cluster import HDBSCAN, KMeans
    from sklearn.mixture import GaussianMixture

    def mixture(points: Floats, count: int) -> Ints:
        return GaussianMixture(count, random_state=0).fit_predict(points)

    return {
        "Genie": (None, lambda points, count: Genie(count).fit_predict(points)),
        "HDBSCAN": (lambda points: HDBSCAN().fit_predict(points), None),
        "k-means": (None, lambda x, count: KMeans(count, n_init=10, random_state=0).fit_predict(x)),
        "Gaussian mixture": (None, mixture),
    }


def quality(data: Path) -> str:
    battery, generated = read_battery(data), draw(range(1000, 1008))

    def mean(sets: Sets, labelling: Callable[..., Ints] | None, told: int) -> float | str:
        if labelling is None:
            return ""
        runs = ((labelling(x, *[int(y[:, 0].max())] * told), y) for x, y in sets.values())
        return float(np.mean([best_adjusted_rand(*run) for run in runs]))

    both = battery, generated
    rows = [
        ["segtool, cross-validated", *cross_validated(battery), "", ""],
        ["segtool as shipped", *(x for sets in both for x in scores(sets).mean(axis=0))],
    ]
    with warnings.catch_warnings(action="ignore"):
        for name, ways in _peers().items():
            rows.append([name, *(mean(sets, ways[told], told) for sets in both for told in (0, 1))])
    header = ["", "Battery: finds", "Told", "Generated: finds", "Told"]
    return table(header, rows)


def _blobs(size: int) -> Floats:
    random = np.random.default_rng(0)
    return 6 * random.integers(0, 3, (size, 2)) + random.normal(size=(size, 2))


def _million() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        np.savetxt(path, _blobs(1_000_000), "%.6f", ",", header="x,y", comments="")
        seconds, peak = run_command([SEGTOOL, "cluster", path, "-o", folder])
        labels = np.loadtxt(path.with_suffix(".clusters.csv"), delimiter=",", skiprows=1, usecols=2)
    result = f"{seconds:.1f} s, {peak / 1e9:.2f} GB, {labels.max():.0f} clusters"
    return ["A million, from CSV to CSV", result]


def _flat_mean_shift() -> list[str]:
    from sklearn.cluster import MeanShift

    points = _blobs(2000)
    ours = best_time(lambda: cluster(points, method="meanshift", window="flat", bandwidth=2))
    theirs = best_time(lambda: MeanShift(bandwidth=2).fit(points), 1)
    return ["2,000, flat mean shift", f"{ours:.3f} s; scikit-learn's {theirs:.1f} s"]


def speed(data: Path) -> str:
    points, methods = _blobs(100_000), ("auto", "quickshift", "medoidshift", "meanshift")
    times = {x: best_time(partial(cluster, points, method=x), 2) for x in methods}
    rows = [[f"100,000, `{method}`", f"{seconds:.2f} s"] for method, seconds in times.items()]
    return table(["2-D points in 9 blobs", "Time"], [_million(), *rows, _flat_mean_shift()])
