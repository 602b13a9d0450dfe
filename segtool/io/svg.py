"""Regions as smooth, filled paths in an SVG file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from segtool.arrays import Floats
from segtool.io.atomic import write_bytes
from segtool.io.polygons import Polygon, Ring, bezier_curves

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class FilledPath(NamedTuple):
    label: int
    polygons: list[Polygon]
    colour: Sequence[int]
    title: str | None = None


def write_svg(
    path: Path,
    shape: tuple[int, ...],
    paths: Iterable[FilledPath],
    tolerance: float,
    *,
    tiled: bool,
) -> None:
    """Write a path for each region. If `tiled`, thin strokes hide the seams of anti-aliasing."""
    height, width = shape
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" fill-rule="evenodd" stroke-linejoin="round">'
    ]
    for label, polygons, colour, title in paths:
        paint = f'"#{bytes(colour).hex()}"'
        data = "".join(_subpath(ring, tolerance) for polygon in polygons for ring in polygon)
        start = f'<path id="label-{label}" fill={paint}{f" stroke={paint}" * tiled} d="{data}"'
        text = title and escape(_NOT_XML.sub("\ufffd", title))
        lines.append(f"{start}><title>{text}</title></path>" if text else f"{start}/>")
    write_bytes(path, "\n".join([*lines, "</svg>\n"]).encode())


def _subpath(ring: Ring, tolerance: float) -> str:
    return f"M{_numbers(ring.points[0])}C{_numbers(bezier_curves(ring, tolerance))}Z"


def _numbers(values: Floats) -> str:
    return " ".join(f"{x:.10g}" for x in (values.round(2) + 0.0).ravel().tolist())
