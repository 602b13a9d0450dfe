"""`segtool.cluster`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from segtool.api import public
from segtool.tasks import cluster as recipe
from segtool.tasks.cluster import Clustering

Metric = Literal[
    "euclidean",
    "bhattacharyya",
    "chi2",
    "kl",
    "emd",
    "haversine",
    "geodesic",
    "braycurtis",
    "canberra",
    "chebyshev",
    "cityblock",
    "correlation",
    "cosine",
    "dice",
    "hamming",
    "jaccard",
    "jensenshannon",
    "mahalanobis",
    "minkowski",
    "rogerstanimoto",
    "russellrao",
    "seuclidean",
    "sokalsneath",
    "sqeuclidean",
    "yule",
]


@public
def cluster(
    data: Any,
    *,
    columns: Sequence[str | int] | str | None = None,
    ignore: Sequence[str | int] | str | None = None,
    sample_weight: ArrayLike | str | None = None,
    method: Literal["auto", "quickshift", "medoidshift", "meanshift", "kmeans", "mssc"]
    | None = None,
    clusters: int | Literal["auto"] | None = None,
    input: Literal["vectors", "distances", "kernel"] | None = None,
    metric: Metric | Callable[[Any, Any], float] | None = None,
    standardize: bool | None = None,
    bandwidth: float | Literal["silverman", "knn", "anisotropic"] | None = None,
    kernel_size: float | Literal["silverman", "knn", "anisotropic"] | None = None,
    window: Literal["gaussian", "flat"] | None = None,
    tau: float | None = None,
    max_dist: float | None = None,
    merge: Literal["none", "mssc", "spectral", "peaks", "persistence", "ward"] | None = None,
    threshold: float | None = None,
    neighbours: int | None = None,
    neighbors: int | None = None,
    rank: int | Literal["auto"] | None = None,
    regularize: float | None = None,
    additive_constant: bool | None = None,
    min_size: int | None = None,
    single_pass: bool | None = None,
    start_from: Literal["samples", "medoids"] | None = None,
    max_iterations: int | None = None,
    restarts: int | None = None,
    centres: int | None = None,
    centers: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Clustering:
    """Cluster points, histograms, or a matrix of distances or kernel values.

    Parameters
    ----------
    data
        N×d rows as an array, a sparse matrix, a data frame or a table's path, or an N×N matrix
        with `input`. If `metric` is a function of two rows, a list of anything.
    columns
        The columns to use, by name or by number from 1. Default: all of an array's, and those of a
        data frame that hold measurements.
    ignore
        Columns not to use. Default: none.
    sample_weight
        How many samples each row stands for, or the column that says so. Default: one each.
    method
        auto finds the clusters and their number. The others are the papers' algorithms, and merge
        nothing unless asked. Default: auto.
    clusters
        Exactly this many clusters. Default: as many as are found.
    input
        What the table holds: a row for each sample, or a square matrix. Default: vectors.
    metric
        The distance between rows: euclidean; geodesic; haversine, in kilometres, for latitude and
        longitude; bhattacharyya, chi2, kl or emd for histograms; or one of SciPy's,
        such as cosine or cityblock. Default: euclidean.
    standardize
        Scale each column to a standard deviation of 1. Default: False.
    bandwidth, kernel_size
        The Gaussian window's σ or the flat window's radius, in the metric's units, or a rule.
        Default: silverman.
    window
        The shape of the window. Default: gaussian.
    tau, max_dist
        The longest link that quick shift keeps, in the metric's units. Default: 3 bandwidths; flat:
        1.5.
    merge
        How clusters are merged into a hierarchy. Default: persistence with auto, or to reach
        `clusters`; else none.
    threshold
        Make the merges that cost at most this: 1 − affinity for mssc, the distance between modes
        for peaks, log density for persistence, standard errors for auto. Default: the merge's own
        choice.
    neighbours, neighbors
        The nearest samples used by auto, geodesic, knn and anisotropic. Default: from the number of
        rows.
    rank
        Work in this many leading dimensions of the centred kernel. Default: auto where coordinates
        are needed.
    regularize
        Fit the window to each of those dimensions, and blur it by this, in the metric's units.
        Default: a round window.
    additive_constant
        Make the centred kernel positive by adding a constant to every distance, and work in it.
        Default: False.
    min_size
        Clusters of fewer rows join the one with the nearest mode. Default: any size.
    single_pass
        Medoid shift: do not cluster the modes again. Default: False.
    start_from
        Mean shift: climb from every sample, or from medoid shift's modes. Default: samples.
    max_iterations
        Mean shift and k-means: the most steps to take. Default: 300.
    restarts
        k-means: the number of runs to take the best of. Default: 10.
    centres, centers
        k-means before a `merge`: the number of centres. Default: √rows, up to 100.
    seed
        Seed of every random choice. Default: 0.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Clustering
        Each row's cluster, from 1 by falling size, or 0 for a row with a missing value.

    References
    ----------
    .. [1] A. Vedaldi and S. Soatto, "Quick shift and kernel methods for mode seeking", ECCV 2008.
    .. [2] Y. Sheikh, E. Khan and T. Kanade, "Mode-seeking by medoidshifts", ICCV 2007.
    .. [3] U. Ozertem, D. Erdogmus and R. Jenssen, "Mean shift spectral clustering", Pattern
       Recognition 41, 2008.

    Examples
    --------
    >>> import numpy as np, segtool
    >>> points = np.random.default_rng(0).normal(size=(300, 2))
    >>> points[:100] += 9
    >>> segtool.cluster(points).sizes.tolist()
    [200, 100]
    """
    return recipe.cluster(**locals())
