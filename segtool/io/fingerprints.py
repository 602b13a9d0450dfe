"""Fingerprints of files and folders, for detecting changes at a bounded cost."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from segtool.io.suffixes import TABLE_SUFFIXES, VIDEO_SUFFIXES, split_name

try:  # the same function as hashlib's, without the 4 ms that loading OpenSSL takes
    from _blake2 import blake2b
except ImportError:
    from hashlib import blake2b

_STAND_ALONE = (TABLE_SUFFIXES | VIDEO_SUFFIXES) - {".dat", ".gif"}
_WHOLE_BYTES = 4 << 20
_END_BYTES = 1 << 16
_SAMPLED_FILES = 8
_FILE_MANAGER_FILES = ("Thumbs.db", "desktop.ini")
_ZARR_METADATA = (".zattrs", ".zarray", ".zgroup", ".zmetadata", "zarr.json")
_OF_A_FILE = re.compile(r"(\d+):(?:-?\d+:)?([0-9a-f]{24})")

Filter = Callable[[str], bool]


def fingerprint(path: str, counts: Filter = lambda path: True, *, dated: bool = True) -> str | None:
    """A file's or folder's fingerprint; None if it is unreadable, or a pipe or a device.

    A small file is known by its content. A large one is known by its size, date and two ends, and
    a folder by the name, size and date of each visible file that `counts`, so the cost is bounded.
    Unless `dated`, dates are left out: then a difference proves that the content has changed.
    """
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            return "folder:" + _digest(map(os.fsencode, _listing(path, counts, dated)))
        if not stat.S_ISREG(status.st_mode):
            return None
        with open(path, "rb", buffering=0) as file:
            if status.st_size <= _WHOLE_BYTES:
                return f"{status.st_size}:{_digest([file.readall()])}"
            start = file.read(_END_BYTES)
            file.seek(-_END_BYTES, os.SEEK_END)
            date = f"{status.st_mtime_ns}:" * dated
            return f"{status.st_size}:{date}{_digest([start, file.readall()])}"
    except (OSError, ValueError):
        return None


def fingerprint_input(
    path: str, counts: Filter = lambda path: True, *, dated: bool = True
) -> str | None:
    """The fingerprint of an input and of the files that are read with it, such as its mask."""
    own = fingerprint(path, counts, dated=dated)
    if own and split_name(path)[1] not in _STAND_ALONE and (others := _companions(path, {path})):
        return f"{own}+{_digest(str(fingerprint(x, dated=dated)).encode() for x in others)}"
    return own


def combined(fingerprints: Iterable[str | None]) -> str:
    """One fingerprint for several inputs."""
    return "several:" + _digest(f"{x}\0".encode() for x in fingerprints)


def is_of_one_file(text: str) -> bool:
    return _OF_A_FILE.fullmatch(text) is not None


def prove_a_change(before: str, now: str) -> bool:
    """Whether two dated fingerprints differ in more than dates can explain."""
    first, second = _OF_A_FILE.match(before), _OF_A_FILE.match(now)
    return bool(first and second and first.groups() != second.groups())


def _companions(path: str, seen: set[str]) -> list[str]:
    """GDAL's side files, ENVI's header, and the files that a VRT or an OME-TIFF names."""
    from segtool.io.formats.signatures import side_files

    stem, suffix = os.path.splitext(path)
    found = side_files(path) + [x for x in (f"{stem}.hdr", f"{path}.hdr") if os.access(x, os.F_OK)]
    for name in _named_files(path):
        beside = os.path.realpath(os.path.join(os.path.dirname(path), name))
        source = beside if os.path.exists(beside) else name
        if source not in seen and source != os.path.realpath(path):
            seen.add(source)
            is_index = suffix.lower() == ".vrt" or source.lower().endswith(".ome")
            found += [source, *(_companions(source, seen) if is_index else ())]
    return found


def _named_files(path: str) -> list[str]:
    """The names of the other files that a file's XML refers to."""
    name, xml, pattern = path.lower(), "", r'(?:FileName|MetadataFile)="([^"\0]+)'
    if name.endswith((".vrt", ".ome")) and os.path.isfile(path):
        with open(path, encoding="utf-8", errors="surrogateescape") as file:
            xml = file.read()
        if name.endswith(".vrt"):
            pattern = r"(?i)<Source(?:Filename|Dataset)[^>]*>([^<\0]+)"
    elif re.search(r"\.ome\.(tiff?|tf[28]|btf)$", name):
        import tifffile

        with suppress(Exception):  # the reader reports a damaged file
            xml = str(tifffile.tiffcomment(path))
    if not xml:
        return []
    from html import unescape

    return list(map(unescape, dict.fromkeys(re.findall(pattern, xml))))


def _digest(parts: Iterable[bytes]) -> str:
    digest = blake2b(digest_size=12)
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def _listing(top: str, counts: Filter, dated: bool) -> Iterator[str]:
    """A line for each file. Zarr's metadata is read, and without dates a few other files too."""
    paths = list(_files(top, counts))
    step = -(-len(paths) // _SAMPLED_FILES)
    for index, path in enumerate(paths):
        status = os.stat(path, follow_symlinks=os.path.exists(path))
        if os.path.basename(path) in _ZARR_METADATA or not (dated or index % step):
            mark = fingerprint(path, dated=False)
        else:
            mark = str(status.st_mtime_ns) * dated
        yield f"{path[len(top) :]}\0{status.st_size}\0{mark}\0"


def _files(top: str, counts: Filter) -> Iterator[str]:
    seen = set()
    for here, folders, names in os.walk(top, followlinks=True):
        if (real := os.path.realpath(here)) in seen:  # a link that leads in a circle
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            path = os.path.join(here, name)
            visible = not name.startswith(".") and name not in _FILE_MANAGER_FILES
            if name in _ZARR_METADATA or (visible and counts(path)):
                yield path
