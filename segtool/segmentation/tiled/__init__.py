"""A label map too large for memory: each tile is a piece of its region graph.

A tile's frame is the tile with the row above it and the column to its left. So every pair of
neighbouring pixels lies within some frame, and two frames that touch share a line of pixels, by
which their regions are matched.
"""
