"""Finding a picture's boxes in a file or a folder of any of the formats."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from segtool.errors import InputError, blaming
from segtool.io.annotations.coco import read_coco
from segtool.io.annotations.listing import Category, Listing, numbered
from segtool.io.annotations.names import NAME_FILES, find_names, read_names
from segtool.io.annotations.voc import read_voc, remembered_voc_names
from segtool.io.annotations.yolo import read_yolo

_SUFFIXES = (".txt", ".xml", ".TXT", ".XML")


class BoxSource:
    """A COCO file, a YOLO or VOC file, or a folder of those named like the pictures."""

    def __init__(
        self, path: str | os.PathLike[str], classes: str | os.PathLike[str] | None
    ) -> None:
        self.path, self._classes = Path(path), Path(classes) if classes else None
        self._is_folder = self.path.is_dir()
        self._is_coco = not self._is_folder and self.path.suffix.lower() == ".json"
        with blaming(path):
            if not self.path.exists():
                raise InputError("does not exist; check the name")
            if not (self._is_folder or self._is_coco or self.path.suffix in _SUFFIXES):
                raise InputError(
                    "is no COCO .json, YOLO .txt or Pascal VOC .xml; give one of those"
                )
            if self._is_coco and classes:
                raise InputError("names its own classes; leave --classes out")

    def file_of(self, picture: Path | None) -> Path | None:
        """Find a picture's file. One in subfolders like the picture's own comes first."""
        if not self._is_folder:
            return self.path
        if picture is None:
            raise InputError(f"{self.path} is a folder, and an array has no name; give one file")
        folders = Path(os.path.abspath(picture)).parts[1:-1]
        for start in range(len(folders) + 1):
            for name in (picture.stem, picture.name):
                paths = [self.path.joinpath(*folders[start:], name + x) for x in _SUFFIXES]
                found = {x.suffix.lower(): x for x in paths[::-1] if os.path.isfile(x)}
                if len(found) > 1:
                    raise InputError(
                        "both {} and {} hold its boxes; remove one".format(*found.values())
                    )
                for path in found.values():
                    return path
        return None

    def listing(self, picture: Path | None) -> Listing:
        if self._is_coco:
            coco = read_coco(self.path)
            with blaming(self.path):
                return coco.listing(picture)
        if (path := self.file_of(picture)) is None:
            return self._without_file()
        read = read_voc if path.suffix.lower() == ".xml" else read_yolo
        categories = self._categories(path)
        with blaming(path):
            return read(path, categories)

    def categories(self) -> list[Category]:
        """List the data set's classes. YOLO's numbers have none without a file of names."""
        if self._is_coco:
            return list(read_coco(self.path).categories.values())
        return self._categories(next(self._files(), self.path))

    def _categories(self, file: Path) -> list[Category]:
        folder = self.path if self._is_folder else self.path.parent
        if names := self._classes or find_names(folder):
            return numbered(read_names(names))
        return numbered(remembered_voc_names(self.path)) if file.suffix.lower() == ".xml" else []

    def _files(self) -> Iterator[Path]:
        found = self.path.rglob("*") if self._is_folder else [self.path]
        return (x for x in found if x.suffix in _SUFFIXES and x.name not in NAME_FILES)

    def _without_file(self) -> Listing:
        """In both formats, a picture of only background needs no file."""
        if not any(self._files()):
            raise InputError(
                f"{self.path} holds no .txt or .xml of boxes; for COCO, name the .json"
            )
        return Listing([], notices=[f"has no file of its name in {self.path}, and so no objects"])
