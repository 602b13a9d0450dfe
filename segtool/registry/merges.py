"""Every way to build a hierarchy over a method's clusters."""

from __future__ import annotations

from typing import Literal, NamedTuple


class Merge(NamedTuple):
    function: str
    """Takes FineClusters and gives a Hierarchy."""
    needs: Literal["picture", "coordinates", "density", "modes", "affinity"]
    """What it asks of the clusters. The last three take a window; a volume has no last two."""
    cost: str = ""
    """The unit of its heights, and so of `--threshold`."""
    passes: float = 0
    """Roughly how often it weighs each pair of samples in a window, for the estimate of time."""
    values_a_pair: float = 0
    """The 8-byte values that it holds for each pair of clusters, for the estimate of memory."""
    takes_count: bool = False
    """Whether the count that is asked for shapes the hierarchy."""
    commands: tuple[str, ...] = ("image", "cluster")

    @property
    def has_window(self) -> bool:
        return self.needs not in ("picture", "coordinates")

    @property
    def takes_volumes(self) -> bool:
        return self.needs not in ("modes", "affinity")


MERGES = {
    "contrast": Merge(
        "segtool.segmentation.pixel_clusters:merge_by_contrast",
        "picture",
        "a multiple of the default level",
        commands=("image",),
    ),
    "mssc": Merge("segtool.merge.mssc:merge_by_affinity", "affinity", "1 − affinity", 10, 12),
    "spectral": Merge(
        "segtool.merge.spectral:merge_by_spectrum", "affinity", "", 10, 40, takes_count=True
    ),
    "peaks": Merge(
        "segtool.merge.peaks:merge_by_peaks", "modes", "the distance between modes", 0.5
    ),
    "persistence": Merge(
        "segtool.merge.persistence:merge_by_persistence", "density", "log density", 0.5
    ),
    "ward": Merge("segtool.merge.ward:merge_by_ward", "coordinates", "a share of the variance"),
}

USUAL_MERGES = {"image": "contrast", "cluster": "persistence"}
"""The merge of each command's `auto`, and of a named method when only a count is given."""


def merges_of(command: str) -> tuple[str, ...]:
    return ("none", *(name for name, row in MERGES.items() if command in row.commands))


def describe_costs(command: str) -> str:
    """Describe what `--threshold` means to each merge, for `--help`."""
    rows = ((name, MERGES[name].cost) for name in merges_of(command)[1:])
    return ", ".join(f"{cost} for {name}" for name, cost in rows if cost)
