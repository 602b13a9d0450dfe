"""The result of one run on an image: a partition, and all that is needed to cut it again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError
from segtool.features.lab import lab_planes
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.partition import Partition
from segtool.io.classes import UserClass
from segtool.io.georeference import Georeference
from segtool.io.pixels import Pixels
from segtool.parameters.image import ImageParameters
from segtool.registry.methods import METHODS
from segtool.segmentation.degeneracy import mesh_warnings, texture_warnings
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.tasks.image.limits import MOST_SEGMENTS, check_size
from segtool.tasks.image.methods import Links, PixelLeaves, find_leaves


class Cut(NamedTuple):
    labels: Ints
    segments: int
    warnings: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    """With strokes their colours, and with a model its names."""
    codes: tuple[int | str, ...] = ()
    """The value in the user's strokes or masks that each label stands for."""


@dataclass(eq=False, repr=False)
class SegmentTree:
    samples: PixelSamples
    partition: Partition
    tau: float | None = None
    """The τ that gave the leaves."""
    links: Links | None = None
    chosen: dict[str, Any] = field(default_factory=dict)
    """The values that the run chose for parameters left open."""
    geo: Georeference | None = None
    notices: tuple[str, ...] = ()
    """The method's warnings."""
    specimen_area: int | None = None
    """When counting: the pixels that were searched, unless that is all of them."""
    classes: tuple[UserClass, ...] = ()
    """A model's. Leaf n is classes[n - 1], and label maps that leave the program hold its code."""

    @classmethod
    def grow(
        cls, pixels: Pixels, parameters: ImageParameters, geo: Georeference | None = None
    ) -> SegmentTree:
        """Run the method, at the first τ if there are several."""
        samples = PixelSamples(pixels, parameters)
        if pixels.valid is not None and not pixels.valid.any():
            raise InputError("has no pixel with data; check its transparency, and any mask")
        check_size(samples)
        tau = parameters.tau[0] if parameters.tau else None
        return cls._of(samples, find_leaves(samples, tau), tau, geo)

    @property
    def leaves(self) -> Ints:
        return self.partition.leaves

    @property
    def hierarchy(self) -> Hierarchy:
        return self.partition.hierarchy

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.samples.pixels.warnings + self.notices

    def used(self) -> dict[str, Any]:
        """List the parameters that gave this tree, with the numbers that rules and tuning chose."""
        used = self.samples.parameters.in_use() | self.chosen
        if self.samples.parameters.volume:
            used["spacing"] = list(self.samples.pixels.spacing or self.samples.spacing)
        if isinstance(used.get("bandwidth"), str):
            used |= {
                "bandwidth_rule": used["bandwidth"],
                "bandwidth": self.samples.window.bandwidth,
            }
        return used

    def used_for(self, segments: int | str | None, threshold: float | None) -> dict[str, Any]:
        """List the parameters that give one cut."""
        used = self.used() | {"segments": segments, "threshold": threshold}
        if self.tau is not None:
            used["tau"] = self.tau
        merged, parameters = segments is not None or threshold is not None, self.samples.parameters
        if merged and not (
            parameters.colour_classes or parameters.counts_objects or parameters.compactness
        ):
            used["merge"] = parameters.merge_to_cut
        return {name: value for name, value in used.items() if value is not None}

    def at_tau(self, tau: float | None) -> SegmentTree:
        """Rebuild the tree at another τ. Within the forest's reach no link is searched again."""
        if tau is None or tau == self.tau:
            return self
        if self.links and tau <= self.links.reach:
            return self._of(self.samples, self.links.cut(self.samples, tau), tau, self.geo)
        return self._of(self.samples, find_leaves(self.samples, tau), tau, self.geo)

    def with_leaves_for(self, counts: Iterable[int | str | None]) -> SegmentTree:
        """Subdivide the leaves, if needed, so that each of `counts` can be cut too."""
        parameters = self.samples.parameters
        if parameters.has_one_cut:
            return self
        count = max((count for count in counts if isinstance(count, int)), default=0)
        if not count or count <= self.leaves.max() or parameters.colour_classes:
            return self
        if count > (most := min(int(np.count_nonzero(self.leaves)), MOST_SEGMENTS)):
            raise InputError(f"cannot be cut into more than {most:,} segments; lower --segments")
        from segtool.segmentation.subdivide import subdivide

        planes, min_size = lab_planes(self.samples.pixels), parameters.least_area
        finer = subdivide(
            self.leaves, self.hierarchy, planes, count, min_size, self.samples.spacing
        )
        return replace(self, partition=Partition(*finer))

    def cut(self, segments: int | str | None = None, threshold: float | None = None) -> Cut:
        """Cut at a count or a threshold; by default at the natural cut, or else at the leaves."""
        parameters = self.samples.parameters
        if self.classes:
            if segments or threshold is not None:
                raise InputError("holds a model's classes, which have no other cut")
            codes, names, _ = zip(*self.classes, strict=True)
            return Cut(self.leaves, len(names), (), names, codes)
        if parameters.counts_objects and (
            segments or threshold not in (None, parameters.threshold)
        ):
            raise InputError("holds counted objects, which have no other cut; count them again")
        if parameters.counts_objects or (
            not segments and threshold is None and parameters.merge == "none"
        ):
            count = int(self.leaves.max())
            said = () if self.notices else mesh_warnings(parameters, self.leaves.size, count)
            return Cut(self.leaves, count, said)
        if isinstance(segments, int):
            return self.with_leaves_for([segments])._cut_to(segments)
        cut = self._cut_to(self.partition.count_at(threshold))
        if cut.segments == 1 and threshold is None and METHODS[parameters.method].is_recipe:
            return cut._replace(warnings=cut.warnings + texture_warnings(self.samples))
        return cut

    def cut_by_strokes(
        self,
        strokes: Ints,
        classes: Sequence[str],
        warnings: tuple[str, ...] = (),
        codes: Sequence[int | str] = (),
    ) -> Cut:
        from segtool.segmentation.strokes import spread_strokes

        planes, seed = lab_planes(self.samples.pixels), self.samples.parameters.seed
        labels = spread_strokes(strokes, self.partition, planes, self.samples.spacing, seed)
        return Cut(labels, len(classes), warnings, tuple(classes), tuple(codes or classes))

    def release(self) -> None:
        """Free what only further cuts need, to make room for the outputs of a large image."""
        self.links = None
        self.samples.forget()

    def complete_hierarchy(self) -> Hierarchy:
        return self.partition.complete_hierarchy()

    def _cut_to(self, count: int) -> Cut:
        hierarchy, parameters, warnings = self.hierarchy, self.samples.parameters, []
        if count > hierarchy.leaves:
            count = hierarchy.leaves
            warnings.append(f"has colours for only {count} class{'es' * (count > 1)}")
        if count < hierarchy.fewest and not parameters.raw:
            warnings.append(
                f"its data lies in {hierarchy.fewest:,} separate areas, so with {count:,} "
                "segments one of them is not connected"
            )
        labels = self.partition.cut(count)
        subdivided = count > hierarchy.count_at(-np.inf)
        if subdivided and np.bincount(labels.ravel())[1:].min() < parameters.least_area:
            warnings.append(f"for {count:,} segments, some had to be smaller than --min-size")
        return Cut(labels, count, tuple(warnings))

    @classmethod
    def _of(
        cls, samples: PixelSamples, found: PixelLeaves, tau: float | None, geo: Georeference | None
    ) -> SegmentTree:
        merges = found.hierarchy or partial(_merged, samples, found.labels, found.modes)
        partition = Partition(found.labels, merges)
        said = found.warnings, found.specimen_area, found.classes
        return cls(samples, partition, tau, found.links, found.chosen, geo, *said)


def _merged(samples: PixelSamples, leaves: Ints, modes: Any) -> Hierarchy:
    from segtool.segmentation.pixel_clusters import PixelClusters

    return PixelClusters(samples, leaves, modes).merged()
