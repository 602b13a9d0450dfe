"""`--method blobs` and `--method cells`, beside short scripts with scikit-image."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.color import rgb2hed
from skimage.feature import peak_local_max
from skimage.filters import sato, threshold_otsu
from skimage.morphology import h_maxima
from skimage.segmentation import watershed

from benchmarks import micrographs
from benchmarks.common import best_time, table
from benchmarks.scores import object_f1
from segtool.arrays import Bytes, Floats, Ints
from segtool.io.pixels import Pixels, as_pixels
from segtool.parameters.image import ImageParameters
from segtool.segmentation.counting.counter import Counter
from segtool.segmentation.counting.detector import Detector

FOLDS = 3
SETS = {"blobs": ("fluorescence", "stained", "tissue"), "cells": ("membranes", "gravel")}
GENERATORS = {"blobs": micrographs.particles, "cells": micrographs.foam}
_FRESH_SEEDS = range(5000, 5060)


@cache
def pictures(data: Path, kind: str) -> list[tuple[Bytes, Ints]]:
    folder = data / "nuclei" / kind
    folder = folder if folder.is_dir() else data / "instances" / kind
    return [
        (np.asarray(Image.open(x)), np.asarray(Image.open(folder / f"truth/{x.stem}.png"), "i4"))
        for x in sorted((folder / "images").iterdir())
    ]


def count(pixels: Pixels, method: str, detector: Detector | None = None) -> Ints:
    """Count with no options, as the command does."""
    parameters = ImageParameters.fill({"method": method, "volume": pixels.values.ndim > 3})
    return Counter.of_whole(pixels, parameters, detector).count(pixels)


def score(kind: str, labels: Ints, truth: Ints) -> float:
    """Compute the object F1. The truth leaves the membranes themselves to no cell."""
    return object_f1(labels * (truth > 0) if kind == "membranes" else labels, truth)


def peers(data: Path) -> str:
    """Each script at its best setting on the very pictures that it is scored on."""
    rows = []
    for kind, (name, find, values) in _PEERS.items():
        settings = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
        scores = [
            np.mean([score(kind, find(x, **setting), t) for x, t in pictures(data, kind)])
            for setting in settings
        ]
        best = ", ".join(f"{key} {x}" for key, x in settings[int(np.argmax(scores))].items())
        rows.append([f"`{kind}`", name, best, max(scores)])
    return table(["Set", "scikit-image", "Best setting", "Object F1"], rows)


def generated(data: Path) -> str:
    rows = []
    for method, generate in GENERATORS.items():
        rows.append(row := [f"`{method}`"])
        for axes, seeds in ((2, _FRESH_SEEDS), (3, _FRESH_SEEDS[:20])):
            scores = []
            for picture, truth, spacing, _ in (generate(seed, axes) for seed in seeds):
                labels = count(Pixels(picture[..., None], spacing=spacing), method)
                lines = method == "cells" and truth.any()
                scores.append(score("membranes" if lines else "", labels, truth))
            row.append(np.mean(scores))
    return table(["Object F1", "Pictures", "Volumes"], rows)


def speed(data: Path) -> str:
    rows = []
    for method, kind in (("blobs", "tissue"), ("cells", "membranes")):
        picture, (_, peer, values) = pictures(data, kind)[0][0], _PEERS[kind]
        setting = {name: x[len(x) // 2] for name, x in values.items()}
        ours = best_time(lambda: count(as_pixels(picture), method))  # noqa: B023
        theirs = best_time(lambda: peer(picture, **setting))  # noqa: B023
        rows.append([f"`{method}` on `{kind}`", f"{ours:.2f} s", f"{theirs:.2f} s"])
    return table(["One picture", "segtool", "The script"], rows)


def _grey(picture: Bytes) -> Floats:
    return np.atleast_3d(picture)[..., :3].mean(axis=2)


def _otsu(signal: Floats, sigma: float, apart: int, *, smaller: bool = False) -> Ints:
    """Threshold, and part the objects by a watershed of the distance transform."""
    smooth = ndimage.gaussian_filter(signal, sigma)
    inside = smooth > threshold_otsu(smooth)
    inside = ndimage.binary_fill_holes(~inside if smaller and inside.mean() > 0.5 else inside)
    depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(inside), 1)
    peaks = peak_local_max(depth, min_distance=apart, exclude_border=False)
    markers = np.zeros(inside.shape, np.int32)
    markers[*peaks.T] = np.arange(1, len(peaks) + 1)
    return watershed(-depth, markers, mask=inside)


def _basins(height: Floats, depth: float) -> Ints:
    return watershed(-height, ndimage.label(h_maxima(height, depth * height.std()))[0])


def _nuclei(picture: Bytes, sigma: float, apart: int) -> Ints:
    return _otsu(_grey(picture), sigma, apart, smaller=True)


def _haematoxylin(picture: Bytes, sigma: float, apart: int) -> Ints:
    return _otsu(rgb2hed(picture[..., :3])[..., 0], sigma, apart)


def _maxima(picture: Bytes, sigma: float, depth: float) -> Ints:
    return _basins(ndimage.gaussian_filter(_grey(picture), sigma), depth)


def _ridges(picture: Bytes, sigma: float, depth: float) -> Ints:
    return _basins(
        -ndimage.gaussian_filter(sato(_grey(picture), [sigma], mode="reflect"), 2), depth
    )


_PEERS: dict[str, tuple[str, Callable[..., Ints], dict[str, tuple[float, ...]]]] = {
    "fluorescence": ("Otsu, watershed", _nuclei, {"sigma": (1,), "apart": (5, 7, 10)}),
    "stained": ("Otsu, watershed", _nuclei, {"sigma": (1, 2), "apart": (5, 7, 10)}),
    "tissue": (
        "Haematoxylin, Otsu, watershed",
        _haematoxylin,
        {"sigma": (2, 3), "apart": (5, 7, 10)},
    ),
    "membranes": ("Blur, maxima, watershed", _maxima, {"sigma": (2, 3, 4), "depth": (0.3, 0.6, 1)}),
    "gravel": ("Ridges, watershed", _ridges, {"sigma": (1, 2), "depth": (0.2, 0.4, 0.7)}),
}
