"""The linkages: one file each, over the region graph."""
