"""Counting objects: a fitted density peaks inside each, and its basins are the objects."""
