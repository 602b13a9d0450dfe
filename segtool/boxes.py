"""Rectangles of pixels."""

from __future__ import annotations

from typing import NamedTuple


class Box(NamedTuple):
    """`bottom` and `right` lie just outside."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of_slices(cls, rows: slice, columns: slice) -> Box:
        return cls(rows.start, columns.start, rows.stop, columns.stop)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def within(self, outer: Box) -> tuple[slice, slice]:
        """Where it lies in an array that covers `outer`."""
        top, left = outer.top, outer.left
        return Box(self.top - top, self.left - left, self.bottom - top, self.right - left).slices

    def clipped(self, outer: Box) -> Box:
        top, left = max(self.top, outer.top), max(self.left, outer.left)
        return Box(top, left, min(self.bottom, outer.bottom), min(self.right, outer.right))

    def grown(self, margin: int, outer: Box) -> Box:
        top, left, bottom, right = self
        return Box(top - margin, left - margin, bottom + margin, right + margin).clipped(outer)

    def joined(self, other: Box) -> Box:
        top, left = min(self.top, other.top), min(self.left, other.left)
        return Box(top, left, max(self.bottom, other.bottom), max(self.right, other.right))

    def reduced(self, factor: int) -> Box:
        """What covers it in a copy that is `factor` times smaller."""
        top, left, bottom, right = self
        return Box(top // factor, left // factor, -(-bottom // factor), -(-right // factor))

    def enlarged(self, factor: int) -> Box:
        return Box(*(factor * edge for edge in self))

    def tiles(self, side: int) -> list[Box]:
        """In raster order."""
        return [
            Box(top, left, top + side, left + side).clipped(self)
            for top in range(self.top, self.bottom, side)
            for left in range(self.left, self.right, side)
        ]
