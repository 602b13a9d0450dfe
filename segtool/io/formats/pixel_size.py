"""The physical size of a TIFF's pixels, in OME's, ImageJ's and slide scanners' metadata."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from segtool.units import METRES, UNNAMED_UNIT, unit_name

Lengths = Mapping[str, tuple[float, object]]
"""A number and the name of its unit, for each axis."""

_CENTIMETRE = 3
_COARSEST_SLIDE_UM = 10
_MOST_IN_A_TAG = 1e8
_OWN_DESCRIPTION = "segtool labels, pixel size"


def pixel_sizes(tiff: Any, page: Any) -> tuple[dict[str, float], str | None]:
    """Find a page's pixel size along X, Y and, if it is known, Z; and their unit, such as "um"."""
    with suppress(ValueError, TypeError, LookupError, ArithmeticError, ElementTree.ParseError):
        if tiff.is_ome:
            return in_one_unit(_ome(tiff, page))
        return in_one_unit(_imagej(tiff) if tiff.is_imagej else _slide(tiff.pages.first, page))
    return {}, None


def in_one_unit(found: Lengths) -> tuple[dict[str, float], str | None]:
    """Convert the usable lengths to the unit of X. Empty unless X and Y are among them."""
    known = {axis: (x, unit_name(name)) for axis, (x, name) in found.items() if 0 < x < math.inf}
    # A unit without a name cannot be converted, so it counts only if every axis has it.
    metres = {UNNAMED_UNIT: 1} if {x for _, x in known.values()} == {UNNAMED_UNIT} else METRES
    known = {axis: each for axis, each in known.items() if each[1] in metres}
    if not {"X", "Y"} <= known.keys():
        return {}, None
    unit = known["X"][1]
    return {axis: x * (metres[name] / metres[unit]) for axis, (x, name) in known.items()}, unit


def imagej_scale(spacing: Sequence[float], unit: str) -> tuple[list[float], str] | None:
    """Restate a pixel size in a unit in which TIFF's 32-bit fractions hold it, if there is one."""
    others = [x for x in ("m", "mm", "um", "nm", "pm", "km") if unit in METRES]
    for name in (unit, *others):
        sizes = [x * (METRES.get(unit, 1) / METRES.get(name, 1)) for x in spacing]
        if all(1 / _MOST_IN_A_TAG < x < _MOST_IN_A_TAG for x in sizes[-2:]):
            return sizes, "inch" if name == "in" else name
    return None


def scale_tags(spacing: Sequence[float] | None, unit: str | None) -> dict[str, Any]:
    """The keywords with which tifffile writes a picture's pixel size as ImageJ does."""
    if not (spacing and unit and (scale := imagej_scale(spacing, unit))):
        return {}
    (y, x), name = scale
    description = f"ImageJ=1.11a\nunit={name}\n"
    return {"description": description, "resolution": (1 / x, 1 / y), "resolutionunit": "NONE"}


def pyramid_scale_tags(spacing: Sequence[float] | None, unit: str | None) -> dict[str, Any]:
    """The same for a tiled TIFF, whose overviews ImageJ's form would turn into slices.

    The resolution is per centimetre, as slide viewers expect, and the description keeps the unit.
    """
    if not (spacing and unit):
        return {}
    y, x = map(float, spacing)
    tags: dict[str, Any] = {"description": f"{_OWN_DESCRIPTION} Y={y} X={x} {unit}"}
    resolution = [METRES["cm"] / METRES[unit] / size for size in (x, y) if unit in METRES]
    if resolution and all(1 / _MOST_IN_A_TAG < each < _MOST_IN_A_TAG for each in resolution):
        tags |= {"resolution": resolution, "resolutionunit": _CENTIMETRE}
    return tags


def _ome(tiff: Any, page: Any) -> Lengths:
    """Take the image that lists the page. tifffile's series omit images whose files are absent."""
    root = ElementTree.fromstring(tiff.ome_metadata)

    def lists_page(data: ElementTree.Element) -> bool:
        first = int(data.get("IFD", 0))
        count = int(data.get("PlaneCount", data.get("NumPlanes", "IFD" in data.attrib)))
        file = data.find("{*}UUID")
        if file is None or file.text == root.get("UUID"):
            same_file = page.parent is tiff
        else:
            same_file = file.get("FileName", "").rpartition("/")[2] == page.parent.filename
        return same_file and first <= page.index < first + (count or math.inf)

    images = [
        x for x in root.iterfind("{*}Image/{*}Pixels") if int(x.attrib["SizeX"]) == page.imagewidth
    ]
    if len(images) > 1:
        images = [x for x in images if any(map(lists_page, x.iterfind("{*}TiffData")))]
    sizes = {axis: images[0].get(f"PhysicalSize{axis}") or 0 for axis in "XYZ"}
    return {x: (float(sizes[x]), images[0].get(f"PhysicalSize{x}Unit", "um")) for x in sizes}


def _imagej(tiff: Any) -> Lengths:
    notes = tiff.imagej_metadata
    # ImageJ leaves out a spacing of 1.
    sizes = _resolution(tiff.pages.first) | {"Z": abs(float(notes.get("spacing", 1)))}
    return {axis: (x, notes.get(f"{axis.lower()}unit", notes["unit"])) for axis, x in sizes.items()}


def _slide(first: Any, page: Any) -> Lengths:
    """Resolution tags count only on a microscope's scale; otherwise they are a printer's."""
    if not page.is_tiled:
        return {}
    if own := re.fullmatch(rf"{_OWN_DESCRIPTION} Y=(\S+) X=(\S+) (\w+)", page.description):
        return {"Y": (float(own[1]), own[3]), "X": (float(own[2]), own[3])}
    if first.is_svs and (mpp := re.search(r"\|\s*MPP\s*=\s*([\d.,]+)", first.description)):
        size = float(mpp[1].replace(",", ".")) * first.imagewidth / page.imagewidth
        return dict.fromkeys("XY", (size, "um"))
    sizes = {axis: 1e4 * size for axis, size in _resolution(page).items()}
    if page.tags.valueof("ResolutionUnit") != _CENTIMETRE or sizes["X"] > _COARSEST_SLIDE_UM:
        return {}
    return {axis: (size, "um") for axis, size in sizes.items()}


def _resolution(page: Any) -> dict[str, float]:
    ratios = {axis: page.tags[f"{axis}Resolution"].value for axis in "XY"}
    return {axis: length / count for axis, (count, length) in ratios.items()}
