"""The methods of `segtool.cluster` as scikit-learn estimators. They need the `sklearn` extra.

As is the custom there, labels run from 0, every column is a feature, and missing values and text
are refused.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from segtool.arrays import Floats, Ints
from segtool.errors import InputError, import_extra
from segtool.features.neighbours import BLOCK_VALUES, without_zeros
from segtool.features.samples import TooFewRowsError
from segtool.io.tables import from_frame, is_frame
from segtool.parallel import map_strips
from segtool.tasks.cluster import Clustering, cluster

import_extra("sklearn", "sklearn", "segtool.sklearn")

from sklearn.base import (  # noqa: E402
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.metrics import adjusted_rand_score  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["MSSC", "AutoCluster", "KMeans", "MeanShift", "MedoidShift", "QuickShift"]

_RENAMED = {"n_clusters": "clusters", "n_init": "restarts"}
_MATRIX_INPUTS = {"precomputed": "distances", "precomputed_kernel": "kernel"}


class _Estimator(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """A parameter left at None gets segtool's default."""

    _method: ClassVar[str]

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Sets `labels_`, `n_clusters_`, `cluster_centers_` and the whole `clustering_`."""
        X = self._checked(X, reset=True)
        found = _renumbered(self._cluster(X, sample_weight))
        for message in found.warnings:
            warnings.warn(message, stacklevel=2)
        self.clustering_, self.labels_, self.n_clusters_ = found, found.labels - 1, found.count
        if len(weightless := np.flatnonzero(found.labels == 0)):
            self.labels_[weightless] = found.predict(found._tree.source.data[weightless]) - 1
        self.cluster_centers_, self.cluster_centers_indices_ = found.modes, found.representatives
        if "bandwidth" in found.parameters:
            self.bandwidth_ = found.parameters["bandwidth"]
        return self

    def predict(self, X: Any) -> Ints:
        """The cluster in whose basin each row lies."""
        check_is_fitted(self)
        return self.clustering_.predict(self._checked(X, reset=False)) - 1

    def score(self, X: Any, y: Any = None) -> float:
        """The adjusted Rand index against `y`, or else the rows' mean silhouette.

        That compares each row's mean distances to the fitted clusters, and is 0 for one cluster.
        """
        labels = self.predict(X)
        if y is not None:
            return float(adjusted_rand_score(y, labels))
        if self.n_clusters_ == 1:
            return 0.0
        tree = self.clustering_._tree
        new, clusters = tree.place(self._checked(X, reset=False)), self.labels_[tree.samples.rows]
        weights, labels = tree.samples.weights, labels[new.usable]
        shares = csr_array(
            (
                weights / np.bincount(clusters, weights)[clusters],
                (np.arange(len(weights), dtype=np.int32), clusters),
            )
        )

        def silhouettes(start: int, stop: int) -> Floats:
            means, own = (
                new.distances(start, stop) @ shares,
                (np.arange(stop - start), labels[start:stop]),
            )
            inner, means[own] = means[own], np.inf
            outer = means.min(axis=1)
            return np.asarray((outer - inner) / without_zeros(np.maximum(outer, inner)))

        return float(
            np.concatenate(
                map_strips(silhouettes, len(labels), BLOCK_VALUES // len(weights))
            ).mean()
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = getattr(self, "metric", None) in _MATRIX_INPUTS
        tags.input_tags.sparse = not tags.input_tags.pairwise
        return tags

    def _cluster(self, X: Any, sample_weight: Any, **flags: Any) -> Clustering:
        # Naming the columns turns off the search for ids and dates among them.
        columns = range(1, X.shape[1] + 1) if is_frame(X) else None
        return cluster(X, columns=columns, sample_weight=sample_weight, **self._flags() | flags)

    def _checked(self, X: Any, *, reset: bool) -> Any:
        if getattr(self, "metric", None) in _MATRIX_INPUTS:
            return validate_data(self, X, dtype=np.float64, reset=reset)
        if is_frame(X):
            _check_numeric(X)
            return validate_data(self, X, skip_check_array=True, reset=reset)
        return validate_data(self, X, dtype=np.float64, accept_sparse="csr", reset=reset)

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


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, _Estimator):  # type: ignore[misc]
    """k-means, seeded by k-means++, without empty clusters."""

    _method = "kmeans"

    def __init__(
        self, n_clusters: int = 8, *, n_init: int | Literal["auto"] = 10, random_state: Any = 0
    ) -> None:
        self.n_clusters, self.n_init, self.random_state = n_clusters, n_init, random_state

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Also sets `inertia_`, the weighted sum of squared distances to the rows' centres."""
        super().fit(X, y, sample_weight)
        source = self.clustering_._tree.source
        centres = np.asarray(self.cluster_centers_)[self.labels_]
        squares = np.square(source.data - centres).sum(axis=1)
        # `cluster` rescales fractional weights, and the inertia counts them as given.
        given = np.asarray(sample_weight)
        weights = given.astype(float).ravel() if given.ndim else source.weights
        self.inertia_ = float(np.sum(squares if weights is None else squares * weights))
        self._n_features_out = self.n_clusters_
        return self

    def transform(self, X: Any) -> Floats:
        """The Euclidean distance from each row to each centre."""
        check_is_fitted(self)
        rows = self.clustering_._tree.place(self._checked(X, reset=False)).items
        return np.asarray(cdist(rows, self.cluster_centers_))

    def _cluster(self, X: Any, sample_weight: Any, **flags: Any) -> Clustering:
        """Like scikit-learn's, it only warns if copies leave too few distinct rows."""
        try:
            return super()._cluster(X, sample_weight)
        except TooFewRowsError as error:
            if X.shape[0] < self.n_clusters:
                raise
            warnings.warn(
                f"X has only {error.distinct} distinct rows, so as many clusters", stacklevel=3
            )
            return super()._cluster(X, sample_weight, clusters=error.distinct)

    def _flags(self) -> dict[str, Any]:
        flags = super()._flags()
        seed = flags.pop("random_state")
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31)
        return flags | {"seed": seed, "restarts": 1 if self.n_init == "auto" else self.n_init}


def _check_numeric(frame: Any) -> None:
    """Refuse a data frame with text or missing values."""
    table = from_frame(frame)
    for index, name in enumerate(table.names):
        values = table.parsed(index, [], required=False)
        if values is None:
            raise InputError(
                f"column {name!r} of X does not hold numbers; drop it, or encode it with "
                "OneHotEncoder"
            )
        if not np.isfinite(values).all():
            raise InputError(
                f"Input X contains NaN or infinity in column {name!r}; impute or drop those rows"
            )


def _renumbered(found: Clustering) -> Clustering:
    """Number the clusters by weight, with ties broken by value, so that weights act as copies."""
    samples = found._tree.samples
    if found.modes is None or (samples.weights == 1).all():
        return found
    weights = np.bincount(found.labels[samples.rows] - 1, samples.weights)
    order = np.lexsort([samples.of_row[found.representatives], -weights])
    return replace(
        found,
        labels=np.append(0, np.argsort(order) + 1).astype(np.int32)[found.labels],
        sizes=found.sizes[order],
        modes=found.modes[order],
        representatives=found.representatives[order],
    )
