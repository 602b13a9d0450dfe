"""The recipe of `segtool select`: read the picture and the prompts, and answer each prompt."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.errors import InputError
from segtool.features.network import network_of
from segtool.io.annotations.listing import UNNAMED, Listing
from segtool.io.pixels import Pixels, preview
from segtool.measure.shapes import shapes
from segtool.parallel import using_threads
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.parameters.reading import ReadingParameters
from segtool.parameters.select import SelectFiles, SelectParameters, check_prompts
from segtool.registry.features import FEATURES, describe_pretrained
from segtool.segmentation.selection.selector import Selector, label_map
from segtool.tasks.image.reading import read_pixels
from segtool.tasks.select.prompts import given_prompts, listed_prompts
from segtool.tasks.select.result import SelectedObject, Selection

_DOUBTFUL = 0.6


def select(
    image: Any, *, boxes: Any = None, classes: Any = None, scribbles: Any = None, **flags: Any
) -> Selection:
    """Check the keywords of `segtool.select`, and select."""
    parameters = SelectParameters.fill(flags)
    strokes = None if scribbles is None else "-"
    files = SelectFiles.fill({"boxes": boxes, "classes": classes, "scribbles": strokes})
    check_prompts(parameters, files)
    with using_threads(parameters.threads):
        return select_objects(image, parameters, files, scribbles)


def select_objects(
    image: Any, parameters: SelectParameters, files: SelectFiles, scribbles: Any
) -> Selection:
    source = Path(image) if isinstance(image, str | os.PathLike) else None
    listing = _listing(source, files)
    reading = ImageParameters.fill({x: getattr(parameters, x) for x in ReadingParameters.options()})
    limits = ImageFiles(page=files.page, max_megapixels=files.max_megapixels)
    pixels, geo = read_pixels(image, reading, limits)
    notices, shape = list(pixels.warnings), pixels.values.shape[:2]
    selector = Selector(_picture(pixels), network_of(parameters.features, parameters.weights))
    if listing is not None:
        asked = listed_prompts(listing, shape, pixels.orientation, notices)
    else:
        marks: tuple[Any, ...] = ()
        if scribbles is not None:
            from segtool.tasks.select.strokes import painted_marks

            marks = painted_marks(scribbles, source, pixels, limits, parameters, selector, notices)
        asked = [(x, UNNAMED) for x in given_prompts(parameters, shape, notices, *marks)]

    found = selector.select_all([prompt for prompt, _ in asked])
    labels = label_map(found, shape)
    if pixels.valid is not None:
        labels *= pixels.valid
    objects = tuple(
        SelectedObject(label, kind.name, round(each.confidence, 3) * (area > 0), area, box, kind)
        for label, (each, (_, kind), (area, box)) in enumerate(
            zip(found, asked, _extents(labels, len(found)), strict=True), 1
        )
    )
    if [prompt.kind for prompt, _ in asked] == ["subject"] and found[0].confidence < _DOUBTFUL:
        network = f", or {describe_pretrained()}" * (not FEATURES[parameters.features].pretrained)
        notices.append(
            f"has no clear subject; check the overlay, and give --box or --point{network}"
        )
    if hidden := [str(each.label) for each in objects if not each.area]:
        notices.append(
            f"no pixel is left for object {', '.join(hidden)}, which other objects cover or "
            "which has no data; check for repeated boxes"
        )
    numbered = listing is not None or len(objects) != 1
    used, image_id = parameters.in_use() | pixels.levels_used(), listing and listing.image_id
    return Selection(labels, objects, used, tuple(notices), pixels, geo, source, numbered, image_id)


def _listing(source: Path | None, files: SelectFiles) -> Listing | None:
    if not files.boxes:
        return None
    from segtool.io.annotations.source import BoxSource

    return BoxSource(files.boxes, files.classes).listing(source)


def _picture(pixels: Pixels) -> Bytes:
    """Fill what has no data with the corner of the colour cube that is least like the rest."""
    picture = preview(pixels)
    if pixels.valid is None:
        return picture
    if not pixels.valid.any():
        raise InputError("has no pixel with data; check its transparency")
    unlike = 255 * (picture[pixels.valid].mean(axis=0) < 128)
    return np.where(pixels.valid[..., None], picture, unlike.astype(np.uint8))


def _extents(labels: Ints, count: int) -> list[tuple[int, Any]]:
    """List each label's area and bounding box."""
    areas, _, boxes = shapes(labels)
    found = [
        (n, tuple(x) if n else (0,) * 4)
        for n, x in zip(areas.tolist(), boxes.tolist(), strict=True)
    ]
    return found + [(0, (0,) * 4)] * (count - len(found))
