"""`segtool group` and `train` on three collections, and `group` on thousands of photos."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from PIL import Image

import segtool
from benchmarks.common import SEGTOOL, run_command, table
from benchmarks.scores import adjusted_rand
from segtool.features.extractors import Extractor

COLLECTIONS = ("scenes", "oxford_affine", "caltech101_4")
FEATURES = ("auto", "dinov2")
SEEDS = range(1000, 1008)  # lower seeds are for tuning
SHARE = 0.7


def quality(data: Path) -> str:
    with _remembering():
        rows = [
            [f"`{name}`", *(x for kind in FEATURES for x in _grouped(data, name, kind))]
            for name in COLLECTIONS
        ]
    return table(["", "Finds the count", "Told", "dinov2: finds", "dinov2: told"], rows)


def few_examples(data: Path) -> str:
    with _remembering():
        rows = [[n, *(_classified(data, n, kind) for kind in FEATURES)] for n in (5, 20)]
    return table(["Examples a class", "Default features", "dinov2"], rows)


def _remembering() -> AbstractContextManager[object]:
    """Each photo is described once, though it is in many subsets."""
    describe, known = Extractor.__call__, {}

    def remembered(self: Extractor, picture: np.ndarray) -> np.ndarray:
        if (key := (self.name, hash(picture.tobytes()))) not in known:
            known[key] = describe(self, picture)
        return known[key]

    return patch.object(Extractor, "__call__", remembered)


def _shuffled(data: Path, name: str) -> Iterator[list[list[Path]]]:
    """For each seed, the files of each class."""
    classes = [sorted(x.iterdir()) for x in sorted((data / "collections" / name).iterdir())]
    for random in map(np.random.default_rng, SEEDS):
        yield [list(random.permutation(files)) for files in classes]


def _classes(files: list[Path]) -> np.ndarray:
    return np.array([file.parent.name for file in files])


def _grouped(data: Path, name: str, features: str) -> list[float]:
    scores = []
    for classes in _shuffled(data, name):
        files = [file for each in classes for file in each[: round(SHARE * len(each))]]
        runs = (segtool.group(files, features=features, clusters=n) for n in (None, len(classes)))
        scores.append([adjusted_rand(run.labels, _classes(files)) for run in runs])
    return np.mean(scores, axis=0).tolist()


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
        image = Image.open(source).rotate(random.normal(0, 10), Image.Resampling.BILINEAR)
        margins = random.uniform(0.05, 0.25, (2, 2)) * image.size
        view = image.resize(image.size, box=(*margins[0], *(image.size - margins[1])))
        (folder / source.stem).mkdir(parents=True, exist_ok=True)
        dimmed = np.array(view) * random.uniform(0.6, 1)
        Image.fromarray(dimmed.astype(np.uint8)).save(folder / source.stem / f"{index}.jpg")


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
