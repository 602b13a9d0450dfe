"""The range that is found for deep data, on generated scenes with known segments."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import segtool
from benchmarks.common import table
from segtool.io import ranges
from segtool.io.images import read_image

TUNING_SEEDS, HELD_OUT_SEEDS = range(6), range(100, 120)
Random = np.random.Generator


def _scene(random: Random) -> np.ndarray:
    """Three discs on a ground, as labels 0 to 3."""
    y, x = np.mgrid[:120, :160]
    truth = np.zeros(y.shape, int)
    for label, column in enumerate((30, 80, 130), start=1):
        truth[np.hypot(y - random.uniform(30, 90), x - column) < random.uniform(12, 22)] = label
    return truth


def _camera(truth: np.ndarray, random: Random, step: float = 200, noise: float = 15) -> np.ndarray:
    return random.normal(200 + step * np.append(0, 1 + random.permutation(3))[truth], noise)


def _hot(truth: np.ndarray, random: Random) -> np.ndarray:
    values = _camera(truth, random)
    values[random.random(truth.shape) < 0.001] = 65535
    return values.astype(np.uint16)


def _bordered(truth: np.ndarray, random: Random) -> np.ndarray:
    values = _camera(truth, random) + 30000
    values[:6], truth[:6] = 0, 4
    return values.astype(np.uint16)


def _channels(count: int, least: float, most: float) -> Callable[[np.ndarray, Random], np.ndarray]:
    """One disc in a bright channel and two in dim ones. Any further channels hold noise."""

    def make(truth: np.ndarray, random: Random) -> np.ndarray:
        steps = [30000, *random.uniform(least, most, 2), *[0] * (count - 3)]
        planes = [random.normal(200 + x * (truth == n + 1), 10) for n, x in enumerate(steps)]
        return np.dstack(planes).astype(np.uint16)

    return make


def _radar(looks: int) -> Callable[[np.ndarray, Random], np.ndarray]:
    """Intensities 6 dB apart, under speckle, with a few strong reflectors."""

    def make(truth: np.ndarray, random: Random) -> np.ndarray:
        levels = 0.005 * 4.0 ** random.permutation(4)
        values = levels[truth] * random.gamma(looks, 1 / looks, truth.shape)
        values[random.random(truth.shape) < 0.002] *= 1000
        return values.astype(np.float32)

    return make


def _blank(truth: np.ndarray, random: Random) -> np.ndarray:
    truth[:] = 0
    return _camera(truth, random).astype(np.uint16)


KINDS: dict[str, Callable[[np.ndarray, Random], np.ndarray]] = {
    "Hot pixels": _hot,
    "Narrow span, zero border": _bordered,
    "Steps of 3σ of the noise": lambda t, r: _camera(t, r, 45).astype(np.uint16),
    "Dim channels, of 3": _channels(3, 80, 300),
    "Faint channels, of 12": _channels(12, 40, 60),
    "Radar, 1 look": _radar(1),
    "Radar, 5 looks": _radar(5),
    "Noise alone": _blank,
}


def _covering(kind: str, seeds: range, percentiles: tuple[float, float] | None = None) -> float:
    scores = []
    for seed in seeds:
        random = np.random.default_rng(seed)
        truth = _scene(random)
        image = KINDS[kind](truth, random)
        ends = percentiles and np.percentile(np.atleast_3d(image), percentiles, axis=(0, 1)).T
        labels = segtool.segment(image, range=ends, threads=1).labels
        scores.append(segtool.evaluate(labels, truth).covering)
    return float(np.mean(scores))


def sweep() -> str:
    """The noise floor, on the tuning seeds."""
    rows = []
    for floor in (0, 5, 10, 20, 40):
        with mock.patch.object(ranges, "_NOISE_FLOOR", floor):
            rows.append([floor, *(_covering(kind, TUNING_SEEDS) for kind in KINDS)])
    return table(["Floor", *KINDS], rows)


def _deepened(folder: Path, truths: Path, score: str, **options: Any) -> list[float]:
    """The score of 8-bit pictures, and of copies in a narrow span of 16 bits with hot pixels."""
    random, scores = np.random.default_rng(0), []
    for path in sorted(folder.iterdir())[::4]:
        picture, truth = read_image(path).array, next(truths.glob(f"{path.stem}.*"))
        deep = (20000 + 13 * (picture + random.random((*picture.shape[:2], 1)))).astype(np.uint16)
        deep[random.random(picture.shape[:2]) < 1e-4] = 65535
        found = (segtool.segment(x, threads=1, **options).labels for x in (picture, deep))
        scores.append([getattr(segtool.evaluate(labels, truth), score) for labels in found])
    return np.mean(scores, axis=0).tolist()


def quality(data: Path) -> str:
    ways = (None, (0, 100), (2, 98))
    rows = [[kind, *(_covering(kind, HELD_OUT_SEEDS, x) for x in ways)] for kind in KINDS]
    bsds, nuclei = data / "bsds500", data / "nuclei" / "fluorescence"
    photos = _deepened(bsds / "images" / "val", bsds / "groundTruth" / "val", "covering")
    cells = _deepened(nuclei / "images", nuclei / "truth", "object_f1", method="blobs")
    copies = [["BSDS500 `val`, covering", *photos], ["Fluorescent nuclei, `blobs`, F1", *cells]]
    return f"""{table(["Covering", "segtool", "Least to greatest", "2nd to 98th percentile"], rows)}

{table(["Set", "8-bit", "16-bit copy"], copies)}"""


if __name__ == "__main__":
    print(sweep())
