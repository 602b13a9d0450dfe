"""Supervoxels, objects and nuclei in generated volumes, against scikit-image."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.segmentation import slic, watershed

import segtool
from benchmarks.common import best_time, table
from benchmarks.phantoms import Phantom, nuclei, tissues
from benchmarks.scores import object_f1, region_scores
from segtool.segmentation import volumes

TUNING_SEEDS, HELD_OUT_SEEDS = range(8), range(100, 112)
COUNTS = (200, 1000)
# The peers' best settings on the tuning seeds; `tune_peers` finds them.
SLIC = {"compactness": 0.1, "sigma": 1.0}
WATERSHED = {"sigma": 1.5, "apart": 5}

tissues, nuclei = cache(tissues), cache(nuclei)


def _ours(phantom: Phantom, **options: object) -> np.ndarray:
    return segtool.segment(phantom.volume, volume=True, spacing=phantom.spacing, **options).labels


def _slic(phantom: Phantom, count: int, **options: float) -> np.ndarray:
    image = phantom.volume.astype(np.float32)
    return slic(image, count, spacing=phantom.spacing, channel_axis=None, **SLIC | options)


def _watershed(phantom: Phantom, sigma: float, apart: float) -> np.ndarray:
    """Otsu's threshold, and a watershed from the peaks of the smoothed distance transform."""
    steps = np.array(phantom.spacing)
    smooth = ndimage.gaussian_filter(phantom.volume.astype(np.float32), sigma / steps)
    inside = smooth > threshold_otsu(smooth)
    depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(inside, steps), sigma / steps)
    peaks = depth == ndimage.maximum_filter(depth, 2 * np.rint(apart / steps).astype(int) + 1)
    return watershed(-depth, ndimage.label(peaks & inside)[0], mask=inside)


def _covering_and_accuracy(labels: np.ndarray, phantom: Phantom) -> np.ndarray:
    return region_scores(labels, [phantom.truth])[[0, 3]]


def _against_slic(phantom: Phantom, count: int) -> list[float]:
    """SLIC gives only roughly the count asked, so we are asked for the count that it gave."""
    theirs = _slic(phantom, count)
    ours = _ours(phantom, segments=len(np.unique(theirs)))
    return [_covering_and_accuracy(labels, phantom)[1] for labels in (ours, theirs)]


def _row(name: str, pairs: Iterable[Iterable[float]]) -> list[object]:
    ours, peer = np.array(list(pairs)).T
    return [name, ours.mean(), peer.mean(), f"{(ours > peer).sum()} of {len(ours)}"]


def quality(data: Path) -> str:
    solid, cells = list(map(tissues, HELD_OUT_SEEDS)), list(map(nuclei, HELD_OUT_SEEDS))
    rows = [
        _row(f"About {n:,} supervoxels: accuracy; SLIC", (_against_slic(x, n) for x in solid))
        for n in COUNTS
    ]
    counters = partial(_ours, method="blobs"), partial(_watershed, **WATERSHED)
    scores = ([object_f1(count(x), x.truth) for count in counters] for x in cells)
    rows.append(_row("`blobs`: F1; watershed", scores))
    covering = np.mean([_covering_and_accuracy(_ours(x), x)[0] for x in solid])
    return table(["", "Ours", "Peer", "Won"], [*rows, ["`auto`: covering", covering, "", ""]])


def speed(data: Path) -> str:
    phantom, rows = tissues(HELD_OUT_SEEDS[0], (48, 192, 192)), []
    for count in COUNTS:
        ours = best_time(partial(_ours, phantom, segments=count), 5)
        peer = best_time(partial(_slic, phantom, count))
        rows.append([f"{count:,}", f"{ours:.2f} s", f"{peer:.2f} s", f"{peer / ours:.1f}×"])
    return table(["Supervoxels in 48×192×192", "Ours", "SLIC", "Faster"], rows)


def _best(score: Callable[..., float], **values: Iterable[float]) -> dict[str, float]:
    settings = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
    return max(settings, key=lambda setting: score(**setting))


def tune_peers() -> tuple[dict[str, float], dict[str, float]]:
    def accuracy(**setting: float) -> float:
        cases = product(map(tissues, TUNING_SEEDS), COUNTS)
        return np.mean([_covering_and_accuracy(_slic(x, n, **setting), x)[1] for x, n in cases])

    def f1(**setting: float) -> float:
        cells = map(nuclei, TUNING_SEEDS)
        return np.mean([object_f1(_watershed(x, **setting), x.truth) for x in cells])

    return (
        _best(accuracy, compactness=(0.02, 0.05, 0.1, 0.2), sigma=(0.7, 1, 1.5)),
        _best(f1, sigma=(1, 1.5, 2), apart=(2, 3, 5)),
    )


def sweep() -> str:
    """Covering and supervoxel accuracy on the tuning seeds, with each constant moved in turn."""

    def scores(**change: float) -> np.ndarray:
        found = []
        with mock.patch.object(volumes, "VOLUMES", replace(volumes.VOLUMES, **change)):
            for phantom in map(tissues, TUNING_SEEDS):
                result = segtool.segment(phantom.volume, volume=True, spacing=phantom.spacing)
                cuts = [result, *map(result.cut, COUNTS)]
                own, *fine = (_covering_and_accuracy(x.labels, phantom) for x in cuts)
                found.append([own[0], *(each[1] for each in fine)])
        return np.mean(found, axis=0)

    rows = [["As tuned", *scores()]]
    for (name, value), factor in product(asdict(volumes.VOLUMES).items(), (0.7, 1.4)):
        rows.append([f"{name} {value * factor:.3g}", *scores(**{name: value * factor})])
    return table(["", "Covering", *(f"Accuracy at {n}" for n in COUNTS)], rows)


if __name__ == "__main__":
    print(*tune_peers(), sweep(), sep="\n")
