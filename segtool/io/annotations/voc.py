"""Pascal VOC's XML files, whose boxes count pixels from 1 and include both ends."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from segtool.errors import InputError
from segtool.io.annotations.listing import (
    Category,
    ListedBox,
    Listing,
    finite,
    read_text,
    remembered,
)


def read_voc(path: Path, categories: Sequence[Category]) -> Listing:
    root, boxes = _parsed(path), []
    by_name = {category.name: category for category in categories}
    for number, element in enumerate(root.findall("{*}object"), 1):
        if not (name := _name(element)):
            raise InputError(f"object {number} has no <name>; add its class")
        if name not in by_name:
            raise InputError(f"the class {name[:40]!r} is not in the list of classes; add it there")
        left, top, right, bottom = (
            finite(element.findtext(f"{{*}}bndbox/{{*}}{side}", ""), f"object {number}'s <{side}>")
            for side in ("xmin", "ymin", "xmax", "ymax")
        )
        boxes.append(
            ListedBox(
                (max(left - 1, min(left, 0)), max(top - 1, min(top, 0)), right, bottom),
                by_name[name],
            )
        )
    width, height = (
        finite(root.findtext(f"{{*}}size/{{*}}{side}", "").strip() or 0, f"<{side}>")
        for side in ("width", "height")
    )
    return Listing(boxes, (width, height) if min(width, height) > 0 else None)


def voc_names(source: Path) -> list[str]:
    """Sort the class names of a file, or of all in a folder, so that a batch numbers them alike."""
    files = [source] if not source.is_dir() else source.rglob("*.[xX][mM][lL]")
    names = set[str]()
    for path in files:
        with suppress(InputError, OSError):  # that file's own picture reports it
            names.update(map(_name, _parsed(path).findall("{*}object")))
    return sorted(names - {""})


remembered_voc_names = remembered(voc_names)


def _parsed(path: Path) -> ElementTree.Element:
    text = read_text(path).lstrip()
    try:
        # Bytes keep the encoding that the file declares; those in no valid one are read as text.
        try:
            root = ElementTree.fromstring(path.read_bytes())
        except (ElementTree.ParseError, LookupError, ValueError):
            root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"is not valid XML ({error}); correct it") from None
    if root.tag.rpartition("}")[2] != "annotation":
        raise InputError("has no <annotation> at its top; export the boxes as Pascal VOC")
    return root


def _name(element: ElementTree.Element) -> str:
    return element.findtext("{*}name", "").strip()
