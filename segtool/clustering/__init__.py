"""Algorithms for tables and collections: basins, valleys, bottlenecks and matched photos."""
