"""`segtool cluster`: quality with no options, and speed."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from benchmarks.common import SEGTOOL, best_time, run_command, table
from benchmarks.point_kinds import draw
from benchmarks.scores import best_adjusted_rand
from benchmarks.small_points import CLUSTERED, SINGLE, draw_clustered, draw_single
from benchmarks.tune_points import Sets, read_battery, scores, without_review
from segtool.arrays import Floats, Ints
from segtool.tasks.cluster import cluster

SEEDS = range(1000, 1030)  # lower seeds are for tuning
SINGLE_SEEDS = range(1000, 1100)

Peer = Callable[[Floats, int], Ints]


def _hdbscan(points: Floats, count: int, size: int) -> Ints:
    """Give each point of noise its nearest cluster, since the references have few such points."""
    from sklearn.cluster import HDBSCAN

    labels = HDBSCAN(min_cluster_size=size).fit_predict(points)
    found = labels >= 0
    return np.asarray(
        labels[found][KDTree(points[found]).query(points)[1]] if found.any() else labels
    )


def _peers() -> dict[str, dict[str, Peer]]:
    """List each peer's settings. All but HDBSCAN are told the count."""
    from genieclust import Genie
    from sklearn.cluster import KMeans
    from sklearn.mixture import GaussianMixture

    def told(estimator: Callable[..., Any], **options: object) -> Peer:
        return lambda points, count: estimator(count, **options).fit_predict(points)

    sizes, ginis, shapes = (5, 8, 12, 20, 35, 60), (0.1, 0.3, 0.5, 0.7), ("full", "tied", "diag")
    return {
        "HDBSCAN": {f"size {x}": partial(_hdbscan, size=x) for x in sizes},
        "Genie, told": {f"Gini {x}": told(Genie, gini_threshold=x) for x in ginis},
        "Gaussian mixture, told": {
            x: told(GaussianMixture, covariance_type=x, random_state=0) for x in shapes
        },
        "k-means, told": {"10 runs": told(KMeans, n_init=10, random_state=0)},
    }


def _peer_scores(sets: Sets, settings: dict[str, Peer]) -> tuple[str, Floats]:
    """Choose the setting with the best mean on these very sets. Returns it, and its scores."""
    with warnings.catch_warnings(action="ignore"):
        found = {
            name: np.array(
                [best_adjusted_rand(peer(x, int(y[:, 0].max())), y) for x, y in sets.values()]
            )
            for name, peer in settings.items()
        }
    return max(found.items(), key=lambda item: item[1].mean())


def _read_points(data: Path) -> Sets:
    sets = {}
    for path in sorted((data / "points").glob("*.csv")):
        header, *rows = np.loadtxt(path, str, delimiter=",")
        if header[-1] == "label":
            cells = np.array(rows)
            labels = (np.unique(cells[:, -1], return_inverse=True)[1] + 1) * (
                cells[:, -1] != "noise"
            )
            sets[path.stem] = cells[:, :-1].astype(float), labels[:, None]
    return sets


def quality(data: Path) -> str:
    every = read_battery(data), _read_points(data), draw(SEEDS[:8])
    finds, told = np.transpose([scores(sets).mean(axis=0) for sets in every])
    rows: list[list[object]] = [["segtool", *finds], ["segtool, told", *told]]
    for name, settings in _peers().items():
        best = (_peer_scores(sets, settings) for sets in every)
        rows.append([name, *(f"{found.mean():.3f} ({setting})" for setting, found in best)])
    return table(["", "`battery`", "`points`", "Generated"], rows)


def small(data: Path) -> str:
    """Score sets of 200 to 400 rows, with and without the review by the model of borders."""
    sets = {f"{x.__name__}{seed}": draw_clustered(x, seed) for x in CLUSTERED for seed in SEEDS}
    singles = [[draw_single(kind, seed)[0] for seed in SINGLE_SEEDS] for kind in SINGLE]

    def false_splits() -> list[str]:
        return [f"{np.mean([cluster(x).count > 1 for x in each]):.0%}" for each in singles]

    peers = _peers()
    size, hdbscan = _peer_scores(sets, peers["HDBSCAN"])
    gini, genie = _peer_scores(sets, peers["Genie, told"])
    with without_review():
        basins, splits = scores(sets)[:, 0], false_splits()
    finds, told = scores(sets).T
    columns = np.column_stack([finds, basins, hdbscan, told, genie])
    means = columns.reshape(len(CLUSTERED), len(SEEDS), -1).mean(axis=1)
    rows = [[f"`{kind.__name__}`", *row] for kind, row in zip(CLUSTERED, means, strict=True)]
    header = [
        "",
        "segtool",
        "Without the review",
        f"HDBSCAN ({size})",
        "segtool, told",
        f"Genie, told ({gini})",
    ]
    names = [f"`{kind.__name__}`" for kind in SINGLE]
    split = [["segtool", *false_splits()], ["Without the review", *splits]]
    tables = (
        table(header, [*rows, ["All", *means.mean(axis=0)]]),
        table(["Single clusters that are split", *names], split),
    )
    return "\n\n".join(tables)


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
