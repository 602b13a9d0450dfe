"""Counting the nuclei of the 2018 Data Science Bowl, beside Otsu's threshold and a watershed."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.feature import peak_local_max
from skimage.filters import threshold_otsu
from skimage.segmentation import watershed

import segtool
from benchmarks.common import table
from benchmarks.scores import object_f1
from benchmarks.shapes import without_ground
from segtool.arrays import Bytes, Ints

KINDS = ("fluorescence", "stained")


def pictures(data: Path, kind: str) -> Iterator[tuple[Bytes, Ints]]:
    folder = data / "nuclei" / kind
    for path in sorted((folder / "images").glob("*.png")):
        yield np.asarray(Image.open(path)), np.asarray(Image.open(folder / "truth" / path.name))


def quality(data: Path) -> str:
    methods = {
        "`--method blobs`, as shipped": lambda x: segtool.segment(x, method="blobs").labels,
        "`auto`, less its largest segment": lambda x: without_ground(segtool.segment(x).labels),
        "Otsu and watershed": _otsu_and_watershed,
    }
    rows = [
        [name, *(np.mean([object_f1(find(x), t) for x, t in pictures(data, k)]) for k in KINDS)]
        for name, find in methods.items()
    ]
    return table(["Object F1", *KINDS], rows)


def _otsu_and_watershed(picture: Bytes) -> Ints:
    """After scikit-image's gallery. The objects are taken to be the smaller class."""
    grey = ndimage.gaussian_filter(np.atleast_3d(picture)[..., :3].mean(axis=2), 1)
    inside = grey > threshold_otsu(grey)
    inside = ndimage.binary_fill_holes(~inside if inside.mean() > 0.5 else inside)
    depth = ndimage.distance_transform_edt(inside)
    peaks = peak_local_max(depth, min_distance=7, exclude_border=False)
    markers = np.zeros(inside.shape, np.int32)
    markers[*peaks.T] = np.arange(1, len(peaks) + 1)
    return watershed(-depth, markers, mask=inside)
