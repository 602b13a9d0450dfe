"""The parameters of `--method blobs`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from segtool.parameters.base import Declared, option
from segtool.parameters.values import POSITIVE, choice


@dataclass(frozen=True, kw_only=True)
class BlobParameters(Declared):
    heading = "Counting with --method blobs"

    diameter: float | None = option(
        None,
        POSITIVE,
        "The width of a typical object, in pixels, or in a volume in the units of its spacing.",
        shown="estimated",
    )
    polarity: Literal["bright", "dark"] | None = option(
        None,
        choice("bright", "dark"),
        "Whether objects are brighter or darker than their background.",
        shown="estimated",
    )
