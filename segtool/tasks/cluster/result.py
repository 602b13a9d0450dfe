"""The result of `cluster`, and the tree that it was cut from."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.leaves import SampleLeaves, coarsened
from segtool.clustering.sample_clusters import SampleClusters, completed, leaf_modes, merge_centres
from segtool.clustering.sample_space import Space
from segtool.clustering.small_clusters import count_with_large, without_small
from segtool.clustering.splitting import split
from segtool.errors import UsageError
from segtool.features.samples import Samples, TooFewRowsError
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.partition import Partition
from segtool.merge.clusters import merge_clusters
from segtool.parallel import using_threads
from segtool.parameters.base import parse
from segtool.parameters.cluster import ClusterParameters
from segtool.registry.merges import USUAL_MERGES
from segtool.registry.methods import METHODS
from segtool.tasks.cluster.prediction import NewRows, basin_members, place
from segtool.tasks.cluster.source import ClusterInput

_FEWEST_ROWS_TO_JUDGE = 20


@dataclass(frozen=True, eq=False)
class Clustering:
    """Clusters are numbered from 1 by falling size. Cluster c has entry c − 1 of each array."""

    labels: Ints = field(repr=False)
    """Each row's cluster, or 0 for a row with a missing value."""
    count: int
    sizes: Ints = field(repr=False)
    modes: Floats | None = field(repr=False)
    """The modes or centres, in the input's columns and units. None for a matrix."""
    representatives: Ints = field(repr=False)
    """The row, from 0, at or nearest to each mode."""
    parameters: dict[str, Any]
    """The parameters that were used, with the value that a bandwidth rule gave."""
    warnings: tuple[str, ...]
    _tree: ClusterTree = field(repr=False)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that were used, which are those of `modes`."""
        return self._tree.source.names

    def cut(
        self,
        clusters: int | None = None,
        *,
        threshold: float | None = None,
        tau: float | None = None,
    ) -> Clustering:
        """Cut the same hierarchy again, at a count, a threshold or a τ. All cuts are nested."""
        given = {"clusters": clusters, "threshold": threshold, "tau": tau}
        options, parameters = ClusterParameters.options(), self._tree.parameters
        given = {k: parse(k, options[k].kind, x) for k, x in given.items() if x is not None}
        if len(given) > 1:
            raise UsageError("give only one of clusters, threshold and tau")
        if tau is not None and not parameters.cuts_own_tree:
            raise UsageError("only quick shift without a merge can be cut at another tau")
        if threshold is not None and parameters.merge == "none":
            raise UsageError("a threshold cuts a merge; cluster again with one")
        with using_threads(parameters.threads):
            return self._tree.cut(given)

    def predict(self, data: Any) -> Ints:
        """Assign each new row to the cluster in whose basin it lies, or 0 if a value is missing.

        If a matrix was clustered, a new row holds its distances or kernel values to its rows.
        """
        tree = self._tree
        with using_threads(tree.parameters.threads):
            new = tree.place(data)
            labels = np.zeros(len(new.usable), np.int32)
            if len(new.items):
                members = basin_members(new, tree.samples, tree.space, tree.leaves)
                labels[new.usable] = self.labels[tree.samples.rows[members]]
        return labels


@dataclass(frozen=True)
class ClusterTree:
    """A finished run, which can be cut any number of times."""

    source: ClusterInput
    samples: Samples
    space: Space | None
    leaves: SampleLeaves
    parameters: ClusterParameters

    def cut(self, choice: dict[str, Any]) -> Clustering:
        """Cut the hierarchy. `choice` holds at most one of `clusters`, `threshold` and `tau`."""
        leaves, used = self.leaves, self.parameters.in_use() | self.samples.used
        linked = self.parameters.cuts_own_tree
        own_tau = used.pop("tau", None) if linked else None
        used = {k: x for k, x in used.items() if k not in ("clusters", "threshold")} | choice
        count, size = choice.get("clusters"), len(leaves.anchors)
        if not isinstance(count, int):
            if linked:
                count = self._partition.count_at(used.setdefault("tau", own_tau))
            elif "threshold" in choice:
                count = self._partition.count_at(choice["threshold"])
            else:
                count = size if self.parameters.merge == "none" else self._partition.count_at()
        elif least := self.parameters.min_size:
            sizes = np.bincount(leaves.labels, self.samples.weights).astype(float)
            count = count_with_large(self._partition.hierarchy, sizes, least, count)
        warnings = [*self.source.warnings, *self.samples.warnings]
        noun = self.samples.noun
        if count > len(self.samples):
            raise TooFewRowsError(count, len(self.samples), noun)
        if count > size:
            leaves = split(self.samples, leaves, count)
            warnings.append(
                f"the method found only {size:,} of the {count:,} clusters; the most "
                "spread out were split"
            )
        elif count < size:
            leaves = coarsened(leaves, self._partition.groups(count))
        if least := self.parameters.min_size:
            modes = leaf_modes(self.samples, leaves)
            leaves = without_small(leaves, modes, self.samples.weights, least)
            count = len(leaves.anchors)
        crowded = _FEWEST_ROWS_TO_JUDGE <= len(self.samples) < 2 * count
        if crowded and self.space and not choice:
            warnings.append(
                f"most clusters hold a single {noun}; a larger --bandwidth would join them"
            )
        if (
            count == 1 < len(self.samples)
            and METHODS[self.parameters.method].is_recipe
            and not choice
        ):
            warnings.append(
                f"no clear clusters were found, so all {noun}s are in one; "
                "-n N gives the likeliest N"
            )
        return self._numbered(leaves, used, tuple(warnings))

    def place(self, data: Any) -> NewRows:
        return place(data, self.source, self.samples, self.parameters)

    @cached_property
    def _partition(self) -> Partition:
        return Partition(self.leaves.labels + 1, self._hierarchy())

    def _hierarchy(self) -> Hierarchy:
        tree, merge, count = self.leaves.hierarchy, self.parameters.merge, self.parameters.count
        if tree is None and merge == "none" and self.space is None:
            tree = merge_centres(self.leaves)
        elif tree is None:
            name = USUAL_MERGES["cluster"] if merge == "none" else merge
            clusters = SampleClusters(self.samples, self.space, self.leaves, name, count)
            tree = merge_clusters(clusters, name)
        return completed(tree, self.samples, self.leaves)

    def _numbered(
        self, leaves: SampleLeaves, used: dict[str, Any], warnings: tuple[str, ...]
    ) -> Clustering:
        """Number the clusters by falling weight, and convert the modes to the input's units."""
        samples, count = self.samples, len(leaves.anchors)
        sizes = np.bincount(leaves.labels[samples.of_row[samples.of_row >= 0]])
        first_rows = np.full(count, len(samples.of_row))
        np.minimum.at(first_rows, leaves.labels, samples.rows)
        order = np.lexsort([first_rows, -np.bincount(leaves.labels, samples.weights)])
        numbers = np.argsort(order).astype(np.int32) + 1
        labels = np.where(samples.of_row < 0, 0, numbers[leaves.labels][samples.of_row])
        anchors = leaves.anchors[order]
        modes = None if samples.values is None else samples.values[anchors]
        if leaves.modes is not None and samples.units is not None:
            modes = leaves.modes[order] * samples.units[0] + samples.units[1]
        rows = samples.rows[anchors]
        return Clustering(labels, count, sizes[order], modes, rows, used, warnings, self)
