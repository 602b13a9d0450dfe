"""Every way to build a hierarchy over a method's clusters."""

from __future__ import annotations

from typing import NamedTuple


class Merge(NamedTuple):
    function: str
    """Takes a RegionGraph and gives a Hierarchy."""
    cost: str = ""
    """The unit of its heights, and so of `--threshold`."""
    passes: float = 0
    """Roughly how often it weighs each pair of samples in a window, for the estimate of time."""
    commands: tuple[str, ...] = ("image", "cluster")


MERGES = {
    "contrast": Merge(
        "segtool.segmentation.pixel_graph:merge_by_contrast",
        "a multiple of the default level",
        commands=("image",),
    ),
    "mssc": Merge("segtool.merge.mssc:merge_by_affinity", "1 − affinity", 10),
    "spectral": Merge("segtool.merge.spectral:merge_by_spectrum", passes=10),
    "peaks": Merge("segtool.merge.peaks:merge_by_peaks", "the distance between modes", 0.5),
    "persistence": Merge("segtool.merge.persistence:merge_by_persistence", "log density", 0.5),
    "ward": Merge(
        "segtool.segmentation.pixel_graph:merge_by_ward",
        "a share of the variance",
        commands=("image",),
    ),
}


def merges_of(command: str) -> tuple[str, ...]:
    return ("none", *(name for name, row in MERGES.items() if command in row.commands))


def describe_costs(command: str) -> str:
    """What `--threshold` means to each merge, for `--help`."""
    rows = ((name, MERGES[name].cost) for name in merges_of(command)[1:])
    return ", ".join(f"{cost} for {name}" for name, cost in rows if cost)
