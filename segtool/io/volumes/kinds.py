"""Which inputs are volumes, told without reading their voxels."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

VOLUME_SUFFIXES = frozenset({".nii", ".nii.gz"})
_ZARR_MARKS = ("zarr.json", ".zattrs", ".zgroup", ".zarray")


def is_nifti(path: Path) -> bool:
    return path.name.lower().endswith(tuple(VOLUME_SUFFIXES))


def is_zarr(path: Path) -> bool:
    return os.path.isdir(path) and any(os.path.isfile(path / name) for name in _ZARR_MARKS)


def label_suffix(source: Path, labels_format: str | None) -> str:
    if labels_format is None and is_nifti(source):
        return ".nii.gz"
    return ".npy" if labels_format == "npy" else ".tif"


def is_volume_folder(folder: Path) -> bool:
    return is_zarr(folder) or any(dicom_files(folder))


def dicom_files(folder: Path) -> Iterator[Path]:
    """In order of name, and by content, since they often have no suffix."""
    names = sorted(name for name in os.listdir(folder) if name[0] != "." and name != "DICOMDIR")
    paths = (folder / name for name in names)
    return (path for path in paths if path.suffix.lower() == ".dcm" or is_dicom(path))


def is_dicom(path: Path) -> bool:
    from segtool.io.formats.signatures import format_of

    if os.path.isfile(path):
        with suppress(OSError), path.open("rb") as file:
            return format_of(file) == "Dicom"
    return False
