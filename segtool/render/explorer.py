"""The page on which an image's segments are explored and its classes are painted."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.io.images import encode_image
from segtool.render.colours import default_colours
from segtool.render.page import data_url, render_page

_LOSSLESS_PIXELS, _CLASSES = 1 << 20, 12
_NAMES = {"tau": "τ", "diameter": "Diameter", "segments": "Segments", "": "Segments"}
_SCRIPTS = ("explorer-cuts", "explorer-marks", "explorer-view")


class Stop(NamedTuple):
    """A ready cut at one value of the slider."""

    value: float
    labels: Ints
    word: str | None = None
    """What the command is given in place of the value."""


class Slider(NamedTuple):
    option: str
    """The parameter that it sets, or "" if there is only one cut."""
    start: float
    stops: Iterable[Stop]
    tree: tuple[Ints, Hierarchy] | None = None
    """Leaves and merges, from which the page itself cuts any count."""
    numbers: Sequence[int] = ()
    """What each label is called in the table, if not by its own number."""


def render_explorer(
    name: str, stem: str, picture: Bytes, slider: Slider, commands: Mapping[str, str]
) -> bytes:
    """`stem` names the downloads. The command "cut" lacks only the slider's flag."""
    height, width = picture.shape[:2]
    lossless = height * width <= _LOSSLESS_PIXELS
    encoded = encode_image(picture, "png" if lossless else "jpeg")
    data = {
        "name": name,
        "stem": stem,
        "width": width,
        "height": height,
        "picture": data_url(encoded, "image/png" if lossless else "image/jpeg"),
        "slider": _slider_data(slider),
        "numbers": slider.numbers,
        "commands": commands,
        "colours": default_colours(_CLASSES),
    }
    return render_page("explorer", name, data, _SCRIPTS)


def _slider_data(slider: Slider) -> dict[str, Any]:
    ready = [
        {"value": value, "word": word or value, "count": int(cut.max()), "labels": _runs(cut)}
        for value, cut, word in slider.stops
    ]
    flag = slider.option and f"--{slider.option}"
    data = {"name": _NAMES[slider.option], "flag": flag, "start": slider.start, "ready": ready}
    if slider.tree:
        leaves, merges = slider.tree
        tree = {"most": merges.leaves, "leaves": _runs(leaves), "pairs": _packed(merges.pairs)}
        return data | {"tree": tree}
    return data


def _runs(labels: Ints) -> str:
    """The label of each run of equal pixels, then the length of each."""
    flat = labels.ravel()
    starts = np.flatnonzero(np.concatenate([[True], flat[1:] != flat[:-1]]))
    return _packed(np.stack([flat[starts], np.diff(starts, append=flat.size)]))


def _packed(numbers: Ints) -> str:
    return base64.b64encode(zlib.compress(numbers.astype("<i4").tobytes(), 4)).decode()
