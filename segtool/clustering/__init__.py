"""Clustering algorithms for the rows of a table and the photos of a collection."""
