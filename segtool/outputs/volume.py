"""The label map of a volume."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from segtool.io.labels import write_labels
from segtool.io.volumes.kinds import label_suffix

if TYPE_CHECKING:
    from segtool.outputs.image import Subject


def write_volume_labels(stem: Path, subject: Subject) -> Path:
    labels, pixels = subject.cut.labels, subject.tree.samples.pixels
    suffix = label_suffix(subject.source, subject.files.labels_format)
    path = stem.with_name(stem.name + suffix)
    if suffix == ".npy":
        write_labels(stem, labels, "npy")
    elif suffix == ".tif":
        from segtool.io.volumes import tiff

        tiff.write(path, labels, pixels.spacing, pixels.unit)
    else:
        from segtool.io.volumes import nifti

        nifti.write(path, labels, subject.source)
    return path
