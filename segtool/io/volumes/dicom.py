"""A DICOM series: a folder of slices, or the frames of one file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from segtool.errors import InputError, blaming
from segtool.io.formats.dicom import frame_of, read_dataset
from segtool.io.formats.dicom_frames import (
    DicomFrame,
    by_series,
    by_time,
    chosen_time,
    frames_of,
    positions,
)
from segtool.io.formats.stored import Request, Stored
from segtool.io.reading import opened
from segtool.io.volumes.kinds import dicom_files
from segtool.io.volumes.stack import Stack, voxel_size

_TOLERANCE = 0.05  # of the distance between slices


def read(path: Path, request: Request) -> Stack:
    files = dicom_files(path) if path.is_dir() else [path]
    series = by_series([frame for file in files for frame in _frames(file, path)])
    if not series:
        raise InputError("holds no DICOM image; give the folder of one series")
    warnings: list[str] = []
    times = by_time(series[request.choose("series", len(series), warnings)])
    slices = chosen_time(times, request, warnings)
    step = _slice_distance(slices, warnings)
    if len(slices) == 1 and not path.is_dir():
        raise InputError("is one slice; give the folder of its series, or leave out --volume")
    height, width = slices[0].series[1:3]
    request.check_size(len(slices) * height, width)

    @lru_cache(1)
    def dataset_of(file: Path) -> Any:
        with _member(file, path) as stream:
            return read_dataset(stream)

    planes: list[Stored] = []
    for each in slices:
        dataset = dataset_of(each.source)
        with _member(each.source, path):
            planes.append(frame_of(dataset, each.number))
    first = planes[0]
    spacing = voxel_size((step, *(first.spacing or ())))
    facts = {"colours": first.colours, "white": first.white, "spacing": spacing, "unit": "mm"}
    stack = Stack.of(np.stack([plane.samples for plane in planes]), warnings=warnings, **facts)
    if all(plane.gaps is not None for plane in planes):
        stack.stored.gaps = np.concatenate([np.asarray(plane.gaps) for plane in planes])
    return stack


def are_one_series(first: Path, second: Path) -> bool:
    """Test whether two files hold slices of one volume."""
    frames = [frame for file in (first, second) for frame in _frames(file, file)[:1]]
    return len(frames) == 2 and len(by_series(frames)) == 1 and positions(frames) is not None


@contextmanager
def _member(file: Path, source: Path) -> Iterator[BinaryIO]:
    """An open file, which errors name unless it is the input itself."""
    with blaming(None if file == source else file.name), opened(file) as stream:
        yield stream


def _frames(file: Path, source: Path) -> list[DicomFrame]:
    with _member(file, source) as stream:
        dataset = read_dataset(stream, pixels=False)
        if "Rows" in dataset:
            return list(frames_of(dataset, file))
        if "Image Storage" in getattr(dataset.file_meta.get("MediaStorageSOPClassUID"), "name", ""):
            raise ValueError("it ends within its header")
    return []  # a report or a plan


def _slice_distance(slices: list[DicomFrame], warnings: list[str]) -> float | None:
    """Take the median distance between slices, with a notice if they are uneven or sheared."""
    if len(slices) == 1 or (corners := positions(slices)) is None:
        return slices[0].thickness
    moves = np.diff(corners, axis=0)
    step = float(np.sort(moves[:, 0])[(len(moves) - 1) // 2])
    if np.abs(moves[:, 0] / step - 1).max() > _TOLERANCE:
        warnings.append(
            f"its slices are {moves[:, 0].min():.3g} to {moves[:, 0].max():.3g} mm apart, and were "
            f"stacked at {step:.3g} mm; check that none is missing, or give --spacing"
        )
    if np.abs(moves[:, 1:] / moves[:, :1]).max() > _TOLERANCE:
        warnings.append("its slices are staggered, as by a tilted gantry, but were stacked upright")
    return step
