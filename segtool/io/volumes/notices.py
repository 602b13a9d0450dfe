"""Telling of a volume that was given without `--volume`."""

from __future__ import annotations

import os
from contextlib import suppress
from itertools import islice
from pathlib import Path

from segtool.errors import InputError
from segtool.io.volumes.kinds import dicom_files, is_dicom


def volume_notice(source: object, shape: tuple[int, ...]) -> tuple[str, ...]:
    """For an H×W×C picture that may be a volume or part of one. Stacks say so as they are read."""
    path = _path(source)
    if (path is None or path.suffix.lower() == ".npy") and min(shape) > 4:
        height, width, bands = shape
        return (
            f"was read as {width}×{height} pixels in {bands} bands; "
            f"if it is a volume of {height} slices, use `segtool image --volume`",
        )
    if path and is_dicom(path):
        from segtool.io.volumes.dicom import are_one_series

        # Only the first file tells, so that a folder of slices gets one notice.
        with suppress(InputError, OSError):
            files = list(islice(dicom_files(path.parent), 2))
            if len(files) == 2 and files[0] == path and are_one_series(*files):
                return (
                    "is one slice of a series; `segtool image --volume` on its folder takes all",
                )
    return ()


def _path(source: object) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None
