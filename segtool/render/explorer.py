"""The page on which an image's segments are explored."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.io.images import encode_image
from segtool.render.page import data_url, render_page

_LOSSLESS_PIXELS = 1 << 20


def by_count(leaves: Ints, hierarchy: Hierarchy, start: int) -> dict[str, Any]:
    """A slider on which the page itself replays the merges."""
    return {
        "kind": "count",
        "start": start,
        "most": hierarchy.leaves,
        "leaves": _runs(leaves),
        "pairs": _packed(hierarchy.pairs),
    }


def by_tau(cuts: Iterable[tuple[float, Ints]], start: float) -> dict[str, Any]:
    """A slider over ready cuts, so that the clean-up of specks is not written a second time."""
    stops = [{"tau": tau, "count": int(cut.max()), "labels": _runs(cut)} for tau, cut in cuts]
    return {"kind": "tau", "start": start, "stops": stops}


def render_explorer(name: str, picture: Bytes, slider: dict[str, Any], command: str) -> bytes:
    """`command` lacks only the slider's value, at its end."""
    height, width = picture.shape[:2]
    lossless = height * width <= _LOSSLESS_PIXELS
    encoded = encode_image(picture, "png" if lossless else "jpeg")
    data = {
        "name": name,
        "width": width,
        "height": height,
        "picture": data_url(encoded, "image/png" if lossless else "image/jpeg"),
        "slider": slider,
        "command": command,
    }
    return render_page("explorer", name, data)


def _runs(labels: Ints) -> str:
    """The label of each run of equal pixels, then the length of each."""
    flat = labels.ravel()
    starts = np.flatnonzero(np.concatenate([[True], flat[1:] != flat[:-1]]))
    return _packed(np.stack([flat[starts], np.diff(starts, append=flat.size)]))


def _packed(numbers: Ints) -> str:
    return base64.b64encode(zlib.compress(numbers.astype("<i4").tobytes(), 4)).decode()
