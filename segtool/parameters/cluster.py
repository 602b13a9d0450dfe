"""The parameters of `segtool cluster`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from segtool.errors import UsageError
from segtool.parameters.base import Parameters, flag, option
from segtool.parameters.files import TableFiles, write_option
from segtool.parameters.values import (
    COUNT,
    POSITIVE,
    SWITCH,
    Kind,
    choice,
    either,
    integer,
    number,
    several,
    text,
)
from segtool.registry.merges import MERGES, USUAL_MERGES, describe_costs, merges_of
from segtool.registry.methods import METHODS, describe_methods, idle_options, methods_of

HISTOGRAM_METRICS = ("bhattacharyya", "chi2", "kl", "emd")
_METRIC_NAMES = choice(
    *("euclidean", *HISTOGRAM_METRICS, "geodesic", "haversine", "braycurtis", "canberra"),
    "chebyshev",
    *("cityblock", "correlation", "cosine", "dice", "hamming", "jaccard", "jensenshannon"),
    *("mahalanobis", "minkowski", "rogerstanimoto", "russellrao", "seuclidean", "sokalsneath"),
    *("sqeuclidean", "yule"),
)
_METRIC = Kind(
    lambda value: value if callable(value) else _METRIC_NAMES.parse(value),
    _METRIC_NAMES.expected,
    "NAME",
    _METRIC_NAMES.words,
)
_LENGTH = number(1e-100, 1e100)


class ClusterParameters(Parameters):
    method: str = option(
        "auto",
        choice(*methods_of("cluster")),
        f"auto finds the clusters and their number. {describe_methods('cluster')}",
    )
    clusters: int | Literal["auto"] | None = option(
        None, COUNT, "Exactly this many clusters.", "-n", shown="as many as are found"
    )
    input: str = option(
        "vectors",
        choice("vectors", "distances", "kernel"),
        "What the table holds: a row for each sample, or a square matrix.",
    )
    metric: str | Callable[[Any, Any], float] = option(
        "euclidean",
        _METRIC,
        "The distance between rows: euclidean; geodesic; haversine, in kilometres, for latitude "
        "and longitude; bhattacharyya, chi2, kl or emd for histograms; "
        "or one of SciPy's, such as cosine or cityblock.",
    )
    standardize: bool = option(False, SWITCH, "Scale each column to a standard deviation of 1.")
    bandwidth: float | str = option(
        "silverman",
        either(_LENGTH, choice("silverman", "knn", "anisotropic")),
        "The Gaussian window's σ or the flat window's radius, in the metric's units, or a rule.",
        "--kernel-size",
    )
    window: str = option("gaussian", choice("gaussian", "flat"), "The shape of the window.")
    tau: float | None = option(
        None,
        POSITIVE,
        "The longest link that quick shift keeps, in the metric's units.",
        "--max-dist",
        shown="3 bandwidths; flat: 1.5",
    )
    merge: str = option(
        "none",
        choice(*merges_of("cluster")),
        "How clusters are merged into a hierarchy.",
        shown="persistence with auto, or to reach --clusters; else none",
    )
    threshold: float | None = option(
        None,
        number(),
        f"Make the merges that cost at most this: {describe_costs('cluster')}, "
        "standard errors for auto.",
        shown="the merge's own choice",
    )
    neighbours: int | None = option(
        None,
        integer(),
        "The nearest samples used by auto, geodesic, knn and anisotropic.",
        "--neighbors",
        shown="from the number of rows",
    )
    rank: int | Literal["auto"] | None = option(
        None,
        COUNT,
        "Work in this many leading dimensions of the centred kernel.",
        shown="auto where coordinates are needed",
    )
    regularize: float | None = option(
        None,
        number(0, 1e100),
        "Fit the window to each of those dimensions, and blur it by this, in the metric's units.",
        shown="a round window",
    )
    additive_constant: bool = option(
        False,
        SWITCH,
        "Make the centred kernel positive by adding a constant to every distance, and work in it.",
    )
    min_size: int | None = option(
        None,
        integer(),
        "Clusters of fewer rows join the one with the nearest mode.",
        shown="any size",
    )
    single_pass: bool = option(False, SWITCH, "Medoid shift: do not cluster the modes again.")
    start_from: str = option(
        "samples",
        choice("samples", "medoids"),
        "Mean shift: climb from every sample, or from medoid shift's modes.",
    )
    max_iterations: int = option(300, integer(), "Mean shift and k-means: the most steps to take.")
    restarts: int = option(10, integer(1, 1000), "k-means: the number of runs to take the best of.")
    centres: int | None = option(
        None,
        integer(),
        "k-means before a --merge: the number of centres.",
        "--centers",
        shown="√rows, up to 100",
    )

    @property
    def count(self) -> int | None:
        return self.clusters if isinstance(self.clusters, int) else None

    @property
    def has_usual_merge(self) -> bool:
        return self.merge in ("none", USUAL_MERGES["cluster"])

    @property
    def merge_needs(self) -> str | None:
        return MERGES[self.merge].needs if self.merge in MERGES else None

    @property
    def cuts_own_tree(self) -> bool:
        """Whether τ or a count cuts the method's own tree of samples."""
        return METHODS[self.method].has_tree and self.merge == "none"

    @property
    def uses_window(self) -> bool:
        method = METHODS[self.method]
        if method.is_recipe and self.has_usual_merge:
            return False
        return method.has_window or (self.merge in MERGES and MERGES[self.merge].has_window)

    @property
    def needs_coordinates(self) -> bool:
        anisotropic = self.uses_window and self.bandwidth == "anisotropic"
        return anisotropic or "coordinates" in (METHODS[self.method].needs, self.merge_needs)

    def _implied(self) -> dict[str, Any]:
        method = METHODS[self.method]
        if method.merge:
            return {"merge": method.merge}
        has_own_count = self.count and (method.has_tree or method.needs_count)
        if method.is_recipe or (self.clusters and not has_own_count):
            return {"merge": USUAL_MERGES["cluster"]}
        return {}

    def _unused(self) -> dict[str, str]:
        method = METHODS[self.method]
        idle = idle_options(self.method) + ["tau"] * method.is_recipe
        idle += [] if self.uses_window else ["bandwidth", "regularize"]
        unused = dict.fromkeys(idle, f"with --method {self.method}")
        if self.input != "vectors":
            unused |= dict.fromkeys(["metric", "standardize"], f"with --input {self.input}")
        elif self.metric in ("euclidean", "bhattacharyya", "chi2", "kl"):
            unused["additive_constant"] = f"with --metric {self.metric}, whose kernel is positive"
        variable = self.uses_window and self.bandwidth in ("knn", "anisotropic")
        if not (variable or method.is_recipe or self.metric == "geodesic"):
            unused["neighbours"] = "with this method, metric and bandwidth"
        if self.merge == "none":
            unused |= dict.fromkeys(["threshold", "centres"], "without a --merge")
            if not (method.has_tree or method.needs_count):
                unused["clusters"] = "with --merge none"
            elif self.count:
                unused["tau"] = "with --clusters, unless there is a --merge"
        elif self.count:
            unused["threshold"] = "with --clusters"
        return unused

    def _check(self) -> None:
        METHODS[self.method].check_merge(self.method, self.merge)
        if METHODS[self.method].needs_count and self.merge == "none" and not self.count:
            raise UsageError("k-means cannot choose its count; give --clusters N, or a --merge")
        if self.standardize and self.metric == "haversine":
            raise UsageError("--standardize would spoil the degrees of --metric haversine")
        if self.standardize and self.metric in HISTOGRAM_METRICS:
            raise UsageError(f"--standardize would spoil the histograms of --metric {self.metric}")


class ClusterFiles(TableFiles):
    columns: tuple[str, ...] | None = option(
        None,
        several(text("COLUMN")),
        "The columns to use, by name or by number from 1.",
        shown="all measurements",
    )
    ignore: tuple[str, ...] | None = option(
        None, several(text("COLUMN")), "Columns to carry along, but not to use.", shown="none"
    )
    sample_weight: str | None = option(
        None,
        text("COLUMN"),
        "The column that says how many samples each row stands for.",
        shown="one each",
    )
    write: tuple[str, ...] = write_option("cluster")

    def choice(self) -> dict[str, Any]:
        """The options that name columns."""
        return {name: getattr(self, name) for name in ("columns", "ignore", "sample_weight")}


def check_columns(parameters: ClusterParameters, **given: object) -> None:
    """A matrix has no columns to choose from."""
    for name in (name for name, x in given.items() if x and parameters.input != "vectors"):
        raise UsageError(
            f"{flag(name)} has no effect with --input {parameters.input}; leave it out"
        )
