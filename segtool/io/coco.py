"""Segments as a COCO dataset of one image, with run-length masks."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.io.atomic import write_bytes
from segtool.io.classes import UserClass


def write_coco(
    path: Path, labels: Ints, image_name: str, classes: Sequence[UserClass] = ()
) -> None:
    """Write an annotation for each label but 0. Its `id` is the label. Classes are categories."""
    height, width = labels.shape
    dataset: dict[str, Any] = {
        "info": {"description": "Segments found by segtool"},
        "licenses": [],
        "images": [{"id": 1, "file_name": image_name, "width": width, "height": height}],
        "categories": [{"id": 1, "name": "segment", "supercategory": "segment"}],
        "annotations": [_annotation(*runs, height, width) for runs in _runs_by_label(labels)],
    }
    if classes:
        dataset["categories"] = [{"id": x.code, "name": x.name} for x in classes]
        for each in dataset["annotations"]:
            each["category_id"] = classes[each["id"] - 1].code
    write_bytes(path, json.dumps(dataset, separators=(",", ":")).encode() + b"\n")


def _runs_by_label(labels: Ints) -> Iterator[tuple[int, Ints, Ints]]:
    """Each label with the starts and stops of its runs, which go down the columns."""
    flat = labels.ravel(order="F")
    bounds = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1, [flat.size]])
    owners = flat[bounds[:-1]]
    order = owners.argsort(kind="stable")
    distinct, firsts = np.unique(owners[order], return_index=True)
    for label, runs in zip(distinct.tolist(), np.split(order, firsts[1:]), strict=True):
        if label:
            yield label, bounds[runs], bounds[runs + 1]


def _annotation(label: int, starts: Ints, stops: Ints, height: int, width: int) -> dict[str, Any]:
    counts = np.diff(np.column_stack([starts, stops]).ravel(), prepend=0).tolist()
    if rest := height * width - int(stops[-1]):
        counts.append(rest)
    first_x, first_y = np.divmod(starts, height)
    last_x, last_y = np.divmod(stops - 1, height)
    wraps = (first_x != last_x).any()  # such a run touches both the bottom and the top
    top, bottom = (0, height) if wraps else (int(first_y.min()), int(last_y.max()) + 1)
    left, right = int(first_x[0]), int(last_x[-1]) + 1
    return {
        "id": label,
        "image_id": 1,
        "category_id": 1,
        "iscrowd": 0,
        "area": sum(counts[1::2]),
        "bbox": [left, top, right - left, bottom - top],
        "segmentation": {"size": [height, width], "counts": _compressed(counts)},
    }


def _compressed(counts: list[int]) -> str:
    """COCO's text for run lengths: differences, in signed groups of five bits from "0" upwards."""
    text = bytearray()
    for index, count in enumerate(counts):
        value = count - counts[index - 2] if index > 2 else count
        while not -16 <= value < 16:
            text.append(48 + 32 + (value & 31))  # 32 says that more groups follow
            value >>= 5
        text.append(48 + (value & 31))
    return text.decode()
