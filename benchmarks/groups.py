"""`segtool group` and `train` on three collections, and `group` on thousands of photos."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from PIL import Image

import segtool
from benchmarks.common import SEGTOOL, run_command, table
from benchmarks.copies import burst_view, near_copy
from benchmarks.scores import adjusted_rand
from segtool.clustering.photos.matching import PhotoSignature
from segtool.features.extractors import Extractor
from segtool.features.photos import small_picture
from segtool.parameters.group import GroupParameters

COLLECTIONS = ("scenes", "oxford_affine", "caltech101_4")
FEATURES = ("auto", "dinov2")
SEEDS = range(1000, 1008)  # lower seeds are for tuning
SHARE = 0.7
COPY_SHARES = (0, 0.1, 0.2)
_KNOWN: dict[object, Any] = {}


def quality(data: Path) -> str:
    with _remembering():
        rows = [
            [f"`{name}`", *(x for kind in FEATURES for x in _grouped(data, name, kind))]
            for name in COLLECTIONS
        ]
        for name in COLLECTIONS:
            peers = (x for kind in FEATURES for x in _best_peer(data, name, kind))
            rows.append([f"`{name}`, best peer", *peers])
    return table(["", "Finds the count", "Told", "dinov2: finds", "dinov2: told"], rows)


def copies(data: Path) -> str:
    """Add near-copies to subsets of `scenes`. The index is over all the files."""
    scores = np.zeros((len(SEEDS), len(COPY_SHARES), len(FEATURES)))
    made = found = 0
    with _remembering(), tempfile.TemporaryDirectory() as scratch:
        for turn, files in enumerate(_subsets(data, "scenes")):
            random = np.random.default_rng(SEEDS[turn])
            counts = [round(len(files) * share / (1 - share)) for share in COPY_SHARES]
            sources = random.choice(len(files), counts[-1])
            added = [Path(scratch, files[x].parent.name, f"{n}.jpg") for n, x in enumerate(sources)]
            for source, path in zip(sources, added, strict=True):
                path.parent.mkdir(exist_ok=True)
                near_copy(Image.open(files[source]).convert("RGB"), random).save(path, quality=90)
            for row, column in np.ndindex(scores.shape[1:]):
                every = files + added[: counts[row]]
                labels = segtool.group(every, features=FEATURES[column]).labels
                scores[turn, row, column] = adjusted_rand(labels, _classes(every))
            sets = segtool.group(files + added, duplicates=True)
            found += np.count_nonzero(sets.labels[len(files) :] == sets.labels[sources])
            made += len(added)
    losses = (scores[:, :1] - scores).max(axis=0)
    rows = [
        [f"{share:.0%}", *np.column_stack([means, worst]).ravel()]
        for share, means, worst in zip(COPY_SHARES, scores.mean(axis=0), losses, strict=True)
    ]
    header = ["Copies", "Default features", "Worst loss", "dinov2", "Worst loss"]
    return f"{table(header, rows)}\n\n`--duplicates` finds {found} of the {made} copies."


def few_examples(data: Path) -> str:
    with _remembering():
        rows = [[n, *(_classified(data, n, kind) for kind in FEATURES)] for n in (5, 20)]
    return table(["Examples a class", "Default features", "dinov2"], rows)


@contextmanager
def _remembering() -> Iterator[None]:
    """Describe each photo once, though it is in many subsets."""
    describe, sign = Extractor.__call__, PhotoSignature.of

    def described(self: Extractor, picture: np.ndarray) -> Any:
        return _once((self.name, hash(picture.tobytes())), lambda: describe(self, picture))

    def signed(picture: np.ndarray) -> Any:
        return _once(hash(picture.tobytes()), lambda: sign(picture))

    with patch.object(Extractor, "__call__", described), patch.object(PhotoSignature, "of", signed):
        yield


def _once(key: object, compute: Callable[[], Any]) -> Any:
    if key not in _KNOWN:
        _KNOWN[key] = compute()
    return _KNOWN[key]


def _shuffled(data: Path, name: str) -> Iterator[list[list[Path]]]:
    """For each seed, the files of each class."""
    classes = [sorted(x.iterdir()) for x in sorted((data / "collections" / name).iterdir())]
    for random in map(np.random.default_rng, SEEDS):
        yield [list(random.permutation(files)) for files in classes]


def _classes(files: list[Path]) -> np.ndarray:
    return np.array([file.parent.name for file in files])


def _subsets(data: Path, name: str) -> Iterator[list[Path]]:
    for classes in _shuffled(data, name):
        yield [file for each in classes for file in each[: round(SHARE * len(each))]]


def _grouped(data: Path, name: str, features: str) -> list[float]:
    scores = []
    for files in _subsets(data, name):
        truth = _classes(files)
        runs = (
            segtool.group(files, features=features, clusters=n) for n in (None, len(set(truth)))
        )
        scores.append([adjusted_rand(run.labels, truth) for run in runs])
    return np.mean(scores, axis=0).tolist()


def _best_peer(data: Path, name: str, features: str) -> list[str]:
    """Score scikit-learn on the same vectors, at its best single setting for this collection."""
    from sklearn import cluster as peers

    def finding() -> Iterator[tuple[str, Any]]:
        for size in (2, 3, 5, 8, 12):
            yield "HDBSCAN", peers.HDBSCAN(min_cluster_size=size)
        for height in np.geomspace(0.5, 6, 20):
            yield "Ward", peers.AgglomerativeClustering(None, distance_threshold=height)

    def told(count: int) -> Iterator[tuple[str, Any]]:
        yield "k-means", peers.KMeans(count, n_init=10, random_state=0)
        yield "Ward", peers.AgglomerativeClustering(count)
        for links in (4, 7, 10, 15):
            options = {"affinity": "nearest_neighbors", "n_neighbors": links, "random_state": 0}
            yield "spectral", peers.SpectralClustering(count, **options)

    extract = Extractor.restore(GroupParameters(features=features).extractor, None, None)
    subsets = []
    for files in _subsets(data, name):
        vectors = np.array([extract(small_picture(file)) for file in files], float)
        left, spreads, _ = np.linalg.svd(vectors, full_matrices=False)  # the same distances
        subsets.append((left * spreads, _classes(files)))

    def score(peer: Any) -> float:
        with warnings.catch_warnings(action="ignore"):
            return float(np.mean([adjusted_rand(peer.fit_predict(x), y) for x, y in subsets]))

    ways = finding(), told(len(set(subsets[0][1])))
    return ["{:.3f} ({})".format(*max((score(x), kind) for kind, x in way)) for way in ways]


def _classified(data: Path, examples: int, features: str) -> float:
    right = []
    for classes in _shuffled(data, "scenes"):
        known = [file for each in classes for file in each[: min(examples, len(each) - 2)]]
        others = [file for each in classes for file in each if file not in known]
        model = segtool.train(known, _classes(known), features=features)
        predicted = np.array(segtool.predict(others, model=model).predicted)
        right.append(np.mean(predicted == _classes(others)))
    return float(np.mean(right))


def write_views(photos: list[Path], folder: Path, count: int) -> None:
    """Turned, zoomed and dimmed views of the photos, in a subfolder for each."""
    random = np.random.default_rng(0)
    for index in range(count):
        source = photos[index % len(photos)]
        (folder / source.stem).mkdir(parents=True, exist_ok=True)
        burst_view(Image.open(source), random).save(folder / source.stem / f"{index}.jpg")


def speed(data: Path) -> str:
    photos = sorted((data / "bsds500").rglob("*.jpg"))
    rows = [_many(photos[: count // 10], count) for count in (300, 3000)]
    return table(["Images", "Groups", "Adjusted Rand index", "Seconds", "Peak MB"], rows)


def _many(photos: list[Path], count: int) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        write_views(photos, views := Path(scratch, "views"), count)
        seconds, peak = run_command([SEGTOOL, "group", views, "-o", scratch])
        rows = np.loadtxt(views.with_suffix(".groups.csv"), str, delimiter=",", skiprows=1)
    index = adjusted_rand(rows[:, 1], _classes(list(map(Path, rows[:, 0]))))
    return [f"{count:,}", len(set(rows[:, 1])), index, f"{seconds:.0f}", f"{peak / 1e6:.0f}"]
