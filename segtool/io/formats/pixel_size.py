"""The physical size of a TIFF's pixels, from OME, ImageJ and slide scanners' metadata."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

Lengths = Mapping[str, tuple[float, object]]
"""A number and the name of its unit, for each axis."""

_METRES = {"pm": 1e-12, "A": 1e-10, "nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1}
_METRES |= {"km": 1e3, "in": 0.0254}
_SPELLINGS = {
    r"(µ|μ|\\u00b5|u)m|microns?|micromet(er|re)s?": "um",
    r"å|\\u00c5|\\u212b|angstroms?": "A",
    r"inch(es)?": "in",
    **{f"{x}met(er|re)s?": f"{x[:1]}m" for x in ("pico", "nano", "milli", "centi", "kilo", "")},
}
_CENTIMETRE = 3
_COARSEST_SLIDE_UM = 10


def pixel_sizes(tiff: Any, page: Any) -> tuple[dict[str, float], str | None]:
    """Find a page's pixel size along X, Y and, if it is known, Z; and their unit, such as "um"."""
    with suppress(ValueError, TypeError, LookupError, ArithmeticError, ElementTree.ParseError):
        if tiff.is_ome:
            return in_one_unit(_ome(tiff, page))
        return in_one_unit(_imagej(tiff) if tiff.is_imagej else _slide(tiff.pages.first, page))
    return {}, None


def in_one_unit(found: Lengths) -> tuple[dict[str, float], str | None]:
    """Convert the usable lengths to the unit of X. Empty unless X and Y are among them."""
    known = {axis: (x, _unit(name)) for axis, (x, name) in found.items() if 0 < x < math.inf}
    known = {axis: each for axis, each in known.items() if each[1] in _METRES}
    if not {"X", "Y"} <= known.keys():
        return {}, None
    unit = known["X"][1]
    return {axis: x * (_METRES[name] / _METRES[unit]) for axis, (x, name) in known.items()}, unit


def _unit(name: object) -> str:
    text = str(name).strip().lower()
    return next((unit for words, unit in _SPELLINGS.items() if re.fullmatch(words, text)), text)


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
