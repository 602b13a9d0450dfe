"""Objects as polygons, in LabelMe's file for a picture and in COCO's for a batch."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from segtool.io.annotations.listing import Category
from segtool.io.atomic import write_bytes
from segtool.io.polygons import Polygon, joined

Row = Mapping[str, Any]


class Traced(NamedTuple):
    """An object, ready to be written."""

    label: int
    category: Category
    confidence: float
    area: int
    box: Sequence[int]
    """Left, top, width and height."""
    polygons: list[Polygon]


def write_labelme(
    path: Path, objects: Iterable[Traced], picture: str, shape: tuple[int, ...]
) -> None:
    """Write a shape for each piece. The pieces of an object share its label as their group."""
    shapes = [
        {
            "label": each.category.name,
            "points": joined(polygon).tolist(),
            "group_id": each.label,
            "description": f"confidence {each.confidence:.2f}",
            "shape_type": "polygon",
            "flags": {},
        }
        for each in objects
        for polygon in each.polygons
    ]
    content = {"version": "5.0.1", "flags": {}, "shapes": shapes, "imagePath": picture}
    content |= {"imageData": None, "imageHeight": shape[0], "imageWidth": shape[1]}  # type: ignore[dict-item]
    write_bytes(path, json.dumps(content).encode() + b"\n")


def dataset_row(objects: Sequence[Traced], shape: tuple[int, ...], image_id: int | None) -> Row:
    """Describe a picture for `write_dataset`, in JSON's types."""
    annotations = [
        {
            "category_id": each.category.id,
            "iscrowd": 0,
            "area": each.area,
            "bbox": list(each.box),
            "score": each.confidence,
            "segmentation": [joined(polygon).ravel().tolist() for polygon in each.polygons],
        }
        for each in objects
    ]
    names = {str(each.category.id): each.category.name for each in objects}
    image = {"id": image_id, "width": shape[1], "height": shape[0]}
    return {"image": image, "annotations": annotations, "names": names}


def write_dataset(
    file: TextIO, rows: Callable[[], Iterator[tuple[str, Row]]], categories: Sequence[Category]
) -> None:
    """Write one COCO file from each picture's name and row, which are read twice.

    Pictures keep their ids if all have one of their own.
    """
    images, names = [], {category.id: category.name for category in categories}
    for name, row in rows():
        images.append({**row["image"], "file_name": name})
        names |= {int(number): text for number, text in row["names"].items()}
    if len({image["id"] for image in images} - {None}) < len(images):
        images = [image | {"id": number} for number, image in enumerate(images, 1)]
    head = {
        "info": {"description": "Objects selected by segtool"},
        "licenses": [],
        "images": images,
        "categories": [{"id": n, "name": names[n], "supercategory": ""} for n in sorted(names)],
    }
    file.write(f'{json.dumps(head)[:-1]}, "annotations": [')
    numbers = count(1)
    for image, (_, row) in zip(images, rows(), strict=True):
        for annotation, number in zip(row["annotations"], numbers, strict=False):
            entry = {"id": number, "image_id": image["id"], **annotation}
            file.write(f"{',' * (number > 1)}\n{json.dumps(entry, separators=(',', ':'))}")
    file.write("\n]}\n")
