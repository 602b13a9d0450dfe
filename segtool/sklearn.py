"""The methods of `segtool.cluster` as scikit-learn estimators. They need the `sklearn` extra.

As is the custom there, labels run from 0 and missing values are refused.
"""

from __future__ import annotations

import warnings
from typing import Any, ClassVar, Self

import numpy as np

from segtool.arrays import Ints
from segtool.engine.kmeans import nearest_centres
from segtool.errors import import_extra
from segtool.tasks.cluster import cluster

import_extra("sklearn", "sklearn", "segtool.sklearn")

from sklearn.base import BaseEstimator, ClusterMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["MSSC", "AutoCluster", "KMeans", "MeanShift", "MedoidShift", "QuickShift"]

_RENAMED = {"n_clusters": "clusters", "n_init": "restarts"}
_MATRIX_INPUTS = {"precomputed": "distances", "precomputed_kernel": "kernel"}


class _Estimator(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """A parameter left at None gets segtool's default."""

    _method: ClassVar[str]

    def fit(self, X: Any, y: Any = None) -> Self:
        """Sets `labels_`, `n_clusters_`, `cluster_centers_` and the whole `clustering_`."""
        found = cluster(validate_data(self, X, dtype=np.float64), **self._flags())
        for message in found.warnings:
            warnings.warn(message, stacklevel=2)
        self.clustering_, self.labels_, self.n_clusters_ = found, found.labels - 1, found.count
        self.cluster_centers_, self.cluster_centers_indices_ = found.modes, found.representatives
        if "bandwidth" in found.parameters:
            self.bandwidth_ = found.parameters["bandwidth"]
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = getattr(self, "metric", None) in _MATRIX_INPUTS
        return tags

    def _flags(self) -> dict[str, Any]:
        flags = {_RENAMED.get(name, name): value for name, value in self.get_params().items()}
        if flags.get("metric") in _MATRIX_INPUTS:
            flags["input"] = _MATRIX_INPUTS[flags.pop("metric")]
        return flags | {"method": self._method}


class AutoCluster(_Estimator):
    """The basins of a nearest-neighbour density that chance does not explain."""

    _method = "auto"

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        metric: Any = "euclidean",
        neighbours: int | None = None,
        threshold: float | None = None,
    ) -> None:
        self.n_clusters, self.metric = n_clusters, metric
        self.neighbours, self.threshold = neighbours, threshold


class QuickShift(_Estimator):
    """Quick shift (Vedaldi and Soatto 2008)."""

    _method = "quickshift"

    def __init__(
        self,
        bandwidth: float | str = "silverman",
        *,
        tau: float | None = None,
        n_clusters: int | None = None,
        metric: Any = "euclidean",
        window: str = "gaussian",
        merge: str | None = None,
        threshold: float | None = None,
    ) -> None:
        self.bandwidth, self.tau, self.n_clusters, self.metric = bandwidth, tau, n_clusters, metric
        self.window, self.merge, self.threshold = window, merge, threshold


class MedoidShift(_Estimator):
    """Medoid shift (Sheikh, Khan and Kanade 2007)."""

    _method = "medoidshift"

    def __init__(
        self,
        bandwidth: float | str = "silverman",
        *,
        single_pass: bool = False,
        n_clusters: int | None = None,
        metric: Any = "euclidean",
        window: str = "gaussian",
        merge: str | None = None,
        threshold: float | None = None,
        rank: int | str | None = None,
        regularize: float | None = None,
    ) -> None:
        self.bandwidth, self.single_pass, self.n_clusters = bandwidth, single_pass, n_clusters
        self.metric, self.window, self.merge, self.threshold = metric, window, merge, threshold
        self.rank, self.regularize = rank, regularize


class MeanShift(_Estimator):
    """Mean shift, with each sample in the basin that it climbs."""

    _method = "meanshift"

    def __init__(
        self,
        bandwidth: float | str = "silverman",
        *,
        start_from: str = "samples",
        n_clusters: int | None = None,
        metric: Any = "euclidean",
        window: str = "gaussian",
        merge: str | None = None,
        threshold: float | None = None,
        rank: int | str | None = None,
        regularize: float | None = None,
    ) -> None:
        self.bandwidth, self.start_from, self.n_clusters = bandwidth, start_from, n_clusters
        self.metric, self.window, self.merge, self.threshold = metric, window, merge, threshold
        self.rank, self.regularize = rank, regularize


class MSSC(_Estimator):
    """Mean shift spectral clustering (Ozertem, Erdogmus and Jenssen 2008)."""

    _method = "mssc"

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        bandwidth: float | str = "silverman",
        metric: Any = "euclidean",
        threshold: float | None = None,
    ) -> None:
        self.n_clusters, self.bandwidth = n_clusters, bandwidth
        self.metric, self.threshold = metric, threshold


class KMeans(_Estimator):
    """k-means, seeded by k-means++, without empty clusters."""

    _method = "kmeans"

    def __init__(self, n_clusters: int = 8, *, n_init: int = 10, random_state: Any = 0) -> None:
        self.n_clusters, self.n_init, self.random_state = n_clusters, n_init, random_state

    def predict(self, X: Any) -> Ints:
        """The nearest centre."""
        check_is_fitted(self)
        centres = np.asarray(self.cluster_centers_)
        middle = centres.mean(axis=0)
        points = validate_data(self, X, dtype=np.float64, reset=False)
        return nearest_centres(points - middle, centres - middle)[0]

    def _flags(self) -> dict[str, Any]:
        flags = super()._flags()
        seed = flags.pop("random_state")
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31)
        return flags | {"seed": seed}
