"""Segmenting a raster by windows, in memory that does not grow with its area."""
