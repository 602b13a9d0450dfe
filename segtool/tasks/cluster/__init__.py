"""Clustering of points, histograms, and matrices of distances or kernel values."""

from segtool.tasks.cluster.result import Clustering
from segtool.tasks.cluster.run import cluster

__all__ = ["Clustering", "cluster"]
