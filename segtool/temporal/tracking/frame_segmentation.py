"""The segmentation of a single frame, which the tracker compares with its propagated labels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from segtool.arrays import Floats, Ints


class HierarchyCuts(NamedTuple):
    """Each leaf's segment, from 0, in the cut that was asked for and in a finer one."""

    segments: Ints
    finer: Ints


@dataclass(frozen=True)
class FrameSegmentation:
    """A frame's Lab planes and superpixels (leaves), at the working resolution."""

    planes: Floats
    leaves: Ints
    cuts: HierarchyCuts | None
    """None if the leaves were not merged, to save time."""
    min_size: int
    """The least area of a segment, in this frame's pixels."""
    raw: bool
    """Whether the leaves are a method's own clusters, which need not be connected."""
