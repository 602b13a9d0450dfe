"""Which mask, or which file of strokes, belongs to which picture."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from segtool.errors import InputError
from segtool.io.suffixes import IMAGE_SUFFIXES, is_backup, is_passed_over, split_name
from segtool.io.volumes.kinds import VOLUME_SUFFIXES, is_volume_folder, is_zarr

_PICTURES = IMAGE_SUFFIXES | VOLUME_SUFFIXES
_TAGGED = re.compile(r"(.+)[._-](marks|masks?|labels?|strokes|scribbles|truth|gt|seg)", re.I)
_OWN = (".overlay", ".mean", ".contours", ".qupath", ".coco")
_LOSSY = (".jpg", ".jpeg")


def pictures_in(source: Path, *, volumes: bool = False) -> list[Path]:
    """List the pictures or volumes at any depth of a folder, or else the source itself."""
    if not source.is_dir() or is_zarr(source) or (volumes and is_volume_folder(source)):
        return [source]
    entries = (x for x in sorted(source.iterdir()) if not is_passed_over(x.name))
    kept = (x for x in entries if _is_folder(x) or split_name(x.name)[1] in _PICTURES)
    return [found for x in kept for found in pictures_in(x, volumes=volumes)]


class MaskFolder:
    """Finds masks by a picture's stem. A tag such as `.marks` or `_mask` may follow it."""

    def __init__(self, folder: Path, more_suffixes: Collection[str] = ()) -> None:
        self.folder, self.files = folder, list(_files(folder, {*_PICTURES, *more_suffixes}))
        self._plain: dict[str, list[Path]] = defaultdict(list)
        self._tagged: dict[str, list[Path]] = defaultdict(list)
        for path in self.files:
            self._plain[stem := split_name(path.name)[0]].append(path)
            if tagged := _TAGGED.fullmatch(stem):
                self._tagged[tagged[1]].append(path)

    def mask_of(self, picture: Path) -> Path | None:
        """Of several, take the one in a subfolder like the picture's, that the user made."""
        stem, own = split_name(picture.name)[0], picture.resolve()
        # Beside its mask of the same stem, a JPEG is the picture.
        plain = (
            x for x in self._plain[stem] if not _is_jpeg(x) or x.resolve().parent != own.parent
        )
        found = [x for x in (*plain, *self._tagged[stem]) if x.resolve() != own]
        found = [x for x in found if ".labels." not in x.name] or found
        if len(found) > 1:
            found = [x for x in found if x.parent.name == own.parent.name] or found
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1]} both mark {picture.name}; move one away")
        return found[0] if found else None


def pair_masks(
    pictures: Sequence[Path], masks: MaskFolder
) -> tuple[list[tuple[Path, Path]], list[str]]:
    """Pair pictures with masks, which may lie among them, and say what is left over."""
    inside = masks.folder.resolve()
    outside = [x for x in pictures if not x.resolve().is_relative_to(inside)]
    found = {x: masks.mask_of(x) for x in outside or pictures}
    owners = defaultdict(list)
    for picture, mask in found.items():
        owners[mask and mask.resolve()].append(picture)
    alone = [x for x in owners.pop(None, []) if x.resolve() not in owners]
    for mask, own in owners.items():
        if len(own) > 1:
            raise InputError(f"{mask} could mark {own[0]} or {own[1]}; rename one of them")
        if own[0].resolve() in owners:
            raise InputError(
                f"either of {own[0]} and {mask} could be the mask; part them by folder"
            )
    if not owners:
        raise InputError(
            f"has no picture named like a mask in {masks.folder}; "
            "name them alike, such as 12.jpg and 12.png"
        )
    unused = [x for x in masks.files if x.resolve() not in owners] if outside else []
    notices = [
        f"left out {left[0]}{f' and {len(left) - 1:,} more' * (len(left) > 1)}, with no {partner}"
        for left, partner in ((alone, "mask of that stem"), (unused, "picture of that stem"))
        if left
    ]
    return [(picture, mask) for picture, mask in found.items() if mask], notices


def _files(folder: Path, suffixes: Collection[str]) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        stem, suffix = split_name(path.name)
        if path.name.startswith(".") or is_backup(path.name) or stem.endswith(_OWN):
            continue
        if _is_folder(path) and not is_zarr(path):
            yield from _files(path, suffixes)
        elif suffix in suffixes or is_zarr(path):
            yield path


def _is_folder(path: Path) -> bool:
    """Links that lead back up would never end."""
    return path.is_dir() and not (
        path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve())
    )


def _is_jpeg(path: Path) -> bool:
    return path.suffix.lower() in _LOSSY
