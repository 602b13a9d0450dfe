"""One frame's own segmentation, which the tracker compares with the labels that it carries."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from segtool.arrays import Floats, Ints
from segtool.parameters.video import VideoParameters


class Cuts(NamedTuple):
    """For each leaf, from 0, its segment in the cut that was asked for, and in a finer one."""

    segments: Ints
    finer: Ints


@dataclass(frozen=True)
class View:
    """At the working size. It has `cuts` unless it was made with only its leaves."""

    planes: Floats
    parameters: VideoParameters
    """With `min_size` in this picture's pixels."""
    leaves: Ints
    cuts: Cuts | None
    used: dict[str, Any]
    """In a whole view, the parameters with the numbers that rules and tuning chose."""
