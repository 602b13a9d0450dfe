"""Keeps GDAL on the local disk, whatever a file says.

GDAL opens the files that a VRT, a mask or an overview names with any of its drivers, and many of
those fetch URLs. So each such file is checked first, and GDAL's own HTTP is switched off as well.
"""

from __future__ import annotations

import os
import re
import warnings
from typing import Any
from xml.etree import ElementTree

import rasterio
from rasterio.errors import NotGeoreferencedWarning

from segtool.errors import InputError
from segtool.io.formats.signatures import FORMATS, format_of, headed_driver
from segtool.io.reading import damaged, peek

_SETTINGS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://",  # which curl rejects before it makes a socket
    "GDAL_HTTPS_PROXY": "offline://",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    # Side files are then found by their exact names, and a large folder is not listed.
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
    "GDAL_CACHEMAX": 1 << 26,
}
_NAMES = ("sourcefilename", "sourcedataset")
_REMARKS = ("mdi", "description", "category")
# Parts of a VRT that name files in other ways.
_REFUSED = re.compile("dempath|geoloc|root_path|processed|overview_file|verticalshift", re.I)
# A file that starts as XML, JSON or lines of text would go to another of GDAL's drivers first.
_TEXT = re.compile(
    rb'\s*[{\[]\s*["{]|[\t\r -~]*\n[\t\n\r -~]{32}'
    rb"|[^\0]*<(?:VRT|GDAL|W[CM][ST]|(\w{3,})[\s>].*</\1>)",
    re.DOTALL,
)


def offline() -> Any:
    """The context for every call into GDAL."""
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    warnings.filterwarnings("ignore", "The dataset's nodata attribute is shadowing")
    return rasterio.Env(**_SETTINGS)


def check_local(path: str, driver: str, seen: set[str] | None = None) -> None:
    """Refuse a file that leads to anything but raster files on the disk. Call it `offline`."""
    seen = set() if seen is None else seen
    if driver == "VRT":
        for source in _sources(path):
            _check_named(source, seen)
    stem = os.path.splitext(path)[0]
    for start, end in ((path, ".msk"), (path, ".ovr"), (path, ".aux"), (stem, ".aux")):
        for name in (start + end, start + end.upper()):
            if os.path.isfile(name) and (end != ".aux" or _is_erdas(name)):
                _check_named(name, seen)
    with rasterio.open(path, driver=driver) as dataset:
        for key, name in dataset.tags(ns="OVERVIEWS").items():
            if key.upper() == "OVERVIEW_FILE":
                beside = name.replace(":::BASE:::", os.path.dirname(path) + os.sep)
                _check_named(_on_disk([beside], name)[0], seen)


def _check_named(path: str, seen: set[str]) -> None:
    if path in seen:
        return
    seen.add(path)
    with open(path, "rb") as file:
        driver = FORMATS[format_of(file)].driver
        # GDAL looks for its XML formats anywhere in the text with which a file starts.
        markup = re.search(rb"<[A-Za-z_]{6}", peek(file, 1024).partition(b"\0")[0])
        if not driver and not _TEXT.match(peek(file, 4096)):
            driver, markup = headed_driver(path), None
    if not driver or (markup and driver != "VRT"):
        raise _refusal(path)
    check_local(path, driver, seen)


def _is_erdas(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(15).upper() == b"EHFA_HEADER_TAG"


def _sources(path: str) -> list[str]:
    """The rasters that a VRT names. GDAL reads names in any case, and from attributes too."""
    with open(path, "rb") as file:
        text = file.read()
    if b"<!DOCTYPE" in text.upper():
        raise _refusal("a document type")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise damaged(str(error)) from error
    sources, remarks = [], set[ElementTree.Element]()
    for parent in root.iter():
        if parent.tag == "Metadata":  # free text, but for the name of an overview file
            remarks.update(parent.iter())
        if parent in remarks:
            if any(
                value.strip().lower().startswith("overview_file")
                for value in parent.attrib.values()
            ):
                raise _refusal(parent.text or "an overview file")
            continue
        entries = [(child.tag, child.text or "") for child in parent] + list(parent.items())
        for tag, value in entries:
            key = tag.rpartition("}")[2].lower()
            if key in _NAMES:
                found = _on_disk([os.path.join(os.path.dirname(path), value), value], value)
                raw = parent.tag == "VRTRasterBand" and parent.get("subClass") == "VRTRawRasterBand"
                sources += (
                    []
                    if raw and len(parent.attrib) == len({*map(str.lower, parent.attrib)})
                    else found
                )
            elif _REFUSED.search(key + value * (key in ("key", "subclass"))):
                raise _refusal(value.strip() or tag)
            elif key not in _REMARKS and re.match(r"\s*(\w+://|/vsi)", value):
                raise _refusal(value.strip())
    return sources


def _on_disk(places: list[str], name: str) -> list[str]:
    """Those of the places that a name may stand for which are files."""
    if re.search(r"[:<\n]|^\s|^/vsi|^[\\/]{2}", re.sub(r"^[A-Za-z]:[\\/]", "", name)):
        raise _refusal(name)
    if not (
        found := [
            os.path.realpath(os.path.dirname(x)) + os.sep + os.path.basename(x)
            for x in places
            if os.path.isfile(x)
        ]
    ):
        raise InputError(f"refers to {name}, which does not exist; put that file back")
    return found


def _refusal(name: str) -> InputError:
    return InputError(
        f"refers to {' '.join(name.split())[:200]}, and only plain raster files on disk are "
        "followed; make a GeoTIFF of it with gdal_translate"
    )
