"""The parameters of the methods that count objects."""

from __future__ import annotations

from typing import Literal

from segtool.parameters.base import Declared, option
from segtool.parameters.values import POSITIVE, SWITCH, choice


class CountingParameters(Declared):
    heading = "Counting with --method blobs or cells"

    diameter: float | None = option(
        None,
        POSITIVE,
        "The width of a typical object, in pixels, or in a volume in the units of its spacing.",
        shown="estimated",
    )
    polarity: Literal["bright", "dark"] | None = option(
        None,
        choice("bright", "dark"),
        "Whether objects are brighter or darker than their background, or than the lines between "
        "them.",
        shown="estimated",
    )
    stain: str | None = option(
        None,
        choice("haematoxylin", "hematoxylin", "eosin", "dab", "both", "none"),
        "The stain to count by, in a bright-field picture: both is haematoxylin with its "
        "counterstain, and none is plain brightness.",
        shown="blobs: estimated; cells: none",
    )
    exclude_border: bool = option(
        False, SWITCH, "Drop the objects that the edge of the picture or of its data cuts."
    )
    whole_field: bool = option(
        False,
        SWITCH,
        "Count in data bars, scale bars and the black around a round field of view too.",
    )
