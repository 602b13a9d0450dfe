"""The label map of a volume."""

from __future__ import annotations

from pathlib import Path

from segtool.arrays import Ints
from segtool.io.labels import write_labels
from segtool.io.pixels import Pixels
from segtool.io.volumes.kinds import label_suffix


def write_volume_labels(
    stem: Path, labels: Ints, pixels: Pixels, source: Path, labels_format: str | None
) -> Path:
    suffix = label_suffix(source, labels_format)
    path = stem.with_name(stem.name + suffix)
    if suffix == ".npy":
        write_labels(stem, labels, "npy")
    elif suffix == ".tif":
        from segtool.io.volumes import tiff

        tiff.write(path, labels, pixels.spacing, pixels.unit)
    else:
        from segtool.io.volumes import nifti

        nifti.write(path, labels, source)
    return path
