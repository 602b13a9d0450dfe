"""Reading the boxes of a COCO data set, or of a detector's list of results."""

from __future__ import annotations

import json
import re
import unicodedata
from collections import defaultdict
from pathlib import Path, PurePosixPath
from typing import Any

from segtool.errors import InputError
from segtool.io.annotations.listing import (
    Category,
    ListedBox,
    Listing,
    finite,
    read_text,
    remembered,
)

Entry = dict[str, Any]


class CocoFile:
    """A file's pictures by the stem of their names. A list of results names them by `image_id`."""

    def __init__(self, content: Any) -> None:
        self._is_results = isinstance(content, list)
        content = {"annotations": content} if self._is_results else content
        self._annotations: dict[str, list[Entry]] = defaultdict(list)
        for entry in _entries(content, "annotations", "image_id", "category_id"):
            self._annotations[_key(entry["image_id"])].append(entry)
        self._images: dict[str, list[Entry]] = defaultdict(list)
        for entry in [] if self._is_results else _entries(content, "images", "id", "file_name"):
            self._images[_name(entry["file_name"]).stem].append(entry)
        used = (x["category_id"] for entries in self._annotations.values() for x in entries)
        names = {number: str(number) for number in {_id(x) for x in used}}
        if "categories" in content:
            listed = _entries(content, "categories", "id", "name")
            names |= {_id(entry["id"]): str(entry["name"]) for entry in listed}
        self.categories = {n: Category(at, n, names[n]) for at, n in enumerate(sorted(names))}

    def listing(self, picture: Path | None) -> Listing:
        image = self._image(picture)
        entries = self._annotations.get(key := _key(image["id"]), [])
        single = [entry for entry in entries if entry.get("iscrowd") not in (1, "1")]
        notices = []
        if crowds := len(entries) - len(single):
            notices.append(f"left out {crowds} box{'es' * (crowds > 1)} marked iscrowd")
        if self._is_results and not entries:
            notices.append(f"no result has the image_id {image['id']}, so it has no objects")
        width, height = (finite(image.get(x) or 0, f"the {x}") for x in ("width", "height"))
        size = (width, height) if min(width, height) > 0 else None
        image_id = int(key) if re.fullmatch(r"-?[0-9]{1,18}", key) else None
        return Listing(list(map(self._box, single)), size, False, image_id, notices)

    def _box(self, entry: Entry) -> ListedBox:
        which, box = f"annotation {str(entry.get('id', 'with no id'))[:40]}", entry.get("bbox")
        if not isinstance(box, list) or len(box) != 4:
            raise InputError(f"{which} has no bbox of four numbers; give [x, y, width, height]")
        x, y, width, height = (finite(value, f"a value in the bbox of {which}") for value in box)
        return ListedBox((x, y, x + width, y + height), self.categories[_id(entry["category_id"])])

    def _image(self, picture: Path | None) -> Entry:
        """Find a picture's entry: the one whose path ends most like its own."""
        if picture is None:
            if len(only := [x for each in self._images.values() for x in each]) != 1:
                raise InputError("does not list just one picture; give the image as a path")
            return only[0]
        if self._is_results:
            return {"id": int(picture.stem) if picture.stem.isdecimal() else picture.stem}
        own = _name(picture.absolute())

        def likeness(entry: Entry) -> tuple[int, bool, int]:
            name = _name(entry["file_name"])
            pairs = zip(name.parent.parts[::-1], own.parent.parts[::-1], strict=False)
            same = [*(a == b for a, b in pairs), False].index(False)
            return same, name.suffix.lower() == own.suffix.lower(), same - len(name.parts)

        entries = sorted(self._images.get(own.stem, []), key=likeness, reverse=True)
        if not entries:
            raise InputError(f"lists no image named {own.name}; leave that picture out, or add it")
        if len(entries) > 1 and likeness(entries[0]) == likeness(entries[1]):
            raise InputError(f"lists {own.name} twice; keep the pictures in the folders it names")
        return entries[0]


@remembered
def read_coco(path: Path) -> CocoFile:
    try:
        content = json.loads(read_text(path), object_hook=_without_masks)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error}); export it again") from None
    return CocoFile(content)


def _without_masks(entry: Entry) -> Entry:
    """Masks are most of a large file's memory."""
    entry.pop("segmentation", None)
    return entry


def _entries(content: Any, name: str, *keys: str) -> list[Entry]:
    entries = content.get(name) if isinstance(content, dict) else None
    if not isinstance(entries, list):
        raise InputError(f'has no list of "{name}"; export the boxes as COCO')
    for number, entry in enumerate(entries, 1):
        for key in keys:
            if not isinstance(entry, dict) or not isinstance(entry.get(key), str | int | float):
                raise InputError(f'entry {number} of "{name}" has no "{key}"; add it')
    return entries


def _key(value: str | float) -> str:
    """Make 7, 7.0, "7" and "007" the same id."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.lstrip("0") or "0" if isinstance(value, str) and value.isdecimal() else str(value)


def _id(value: Any) -> int:
    if not (number := finite(value, "a category's id")).is_integer():
        raise InputError(f"a category's id is {number:g}; give whole numbers")
    return int(number)


def _name(path: object) -> PurePosixPath:
    return PurePosixPath(unicodedata.normalize("NFC", str(path)).replace("\\", "/"))
