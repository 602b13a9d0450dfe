"""What the merges ask of a method's clusters, be they regions of a picture or sets of points."""

from __future__ import annotations

from typing import Any, Protocol

from segtool.arrays import Floats, Ints


class RegionGraph(Protocol):
    """Regions count from 0. Pairs are K×2, and are the only regions that may meet."""

    @property
    def count(self) -> int: ...

    @property
    def bandwidth(self) -> float: ...

    @property
    def wanted(self) -> int | None:
        """The number of clusters that was asked for."""

    @property
    def most_natural(self) -> int:
        """The most clusters that a merge should leave of its own accord."""

    def affinity(self) -> tuple[Any, Ints | None]:
        """The space's sparse affinity of the regions, and the pairs unless any two may meet."""

    def mode_distances(self) -> tuple[Ints, Floats]:
        """Pairs, and how far apart their modes are."""

    def saddles(self) -> tuple[Floats, Ints, Floats]:
        """The log density at each region's mode, pairs, and the highest on their borders."""
