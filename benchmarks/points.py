"""`segtool cluster`: quality with no options, and speed."""

from __future__ import annotations

import csv
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import HDBSCAN, MeanShift
from sklearn.metrics import adjusted_rand_score

from benchmarks.common import SEGTOOL, best_time, main, run_command, table
from segtool.arrays import Array, Floats
from segtool.tasks.cluster import cluster

_BANDWIDTH = 50_000


def _labelled(path: Path) -> tuple[Floats, Array]:
    with path.open(newline="") as file:
        rows = np.array(list(csv.reader(file))[1:])
    return rows[:, :-1].astype(float), rows[:, -1]


def _quality(folder: Path) -> str:
    rows = []
    for path in sorted(set(folder.glob("*.csv")) - {folder / "faithful.csv"}):
        points, truth = _labelled(path)
        found = cluster(points)
        with warnings.catch_warnings(action="ignore"):
            peer = HDBSCAN().fit_predict(points)
        scores = [adjusted_rand_score(truth, labels) for labels in (found.labels, peer)]
        rows.append([path.stem, len(points), len(set(truth)), found.count, *scores])
    means = np.mean([row[-2:] for row in rows], axis=0).tolist()
    header = ["Set", "Rows", "Labels", "Clusters found", "segtool", "HDBSCAN"]
    return table(header, [*rows, ["**Mean** (target ≥ 0.88)", "", "", "", *means]])


def _flat_mean_shift(folder: Path) -> list[list[str]]:
    points, _ = _labelled(folder / "s-set1.csv")
    flags = {"method": "meanshift", "window": "flat", "bandwidth": _BANDWIDTH}
    found, peer = cluster(points, **flags), MeanShift(bandwidth=_BANDWIDTH)
    ours = best_time(lambda: cluster(points, **flags), 5)
    theirs = best_time(lambda: peer.fit(points), 1)
    gaps = cdist(found.modes, peer.cluster_centers_) / _BANDWIDTH
    furthest = max(gaps.min(axis=0).max(), gaps.min(axis=1).max())
    return [
        [
            "Flat mean shift on s-set1, against scikit-learn's `MeanShift`",
            f"{theirs / ours:.0f}× ({ours:.3f} s, {theirs:.1f} s)",
            "≥ 100×",
        ],
        [
            "Its modes, and scikit-learn's",
            f"{found.count} and {gaps.shape[1]}, at most {furthest:.3f} bandwidths apart",
            "the same",
        ],
    ]


def _million() -> list[str]:
    random = np.random.default_rng(0)
    points = 6 * random.integers(0, 3, (1_000_000, 2)) + random.normal(size=(1_000_000, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        np.savetxt(path, points, "%.6f", ",", header="x,y", comments="")
        seconds, peak = run_command([SEGTOOL, "cluster", path, "-o", folder])
        labels = np.loadtxt(path.with_suffix(".clusters.csv"), delimiter=",", skiprows=1, usecols=2)
    result = f"{seconds:.1f} s, {peak / 1e9:.2f} GB, {labels.max():.0f} clusters"
    return ["A million 2-D points in 9 blobs, from CSV to CSV", result, "< 30 s"]


def run(data: Path) -> str:
    folder = data / "points"
    faithful = cluster(np.loadtxt(folder / "faithful.csv", delimiter=",", skiprows=1))
    others = [
        ["Clusters in Old Faithful", faithful.count, 2],
        *_flat_mean_shift(folder),
        _million(),
    ]
    return f"""## Points

The adjusted Rand index of `segtool cluster` with no options, and of scikit-learn's `HDBSCAN` with
its defaults. Points labelled as noise count as one more class. The constants of `auto` were chosen
on these sets and on synthetic ones, so this is no held-out score.

{_quality(folder)}

Mean shift is timed in one process, with a bandwidth of {_BANDWIDTH:,} and every point as a start.

{table(["Measure", "Result", "Target"], others)}"""


if __name__ == "__main__":
    main(run)
