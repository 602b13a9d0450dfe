"""Selecting objects in a picture."""

from segtool.tasks.select.result import SelectedObject, Selection
from segtool.tasks.select.run import select

__all__ = ["SelectedObject", "Selection", "select"]
