"""Sorting a collection of photos into groups."""

from segtool.tasks.group.run import Grouping, group

__all__ = ["Grouping", "group"]
