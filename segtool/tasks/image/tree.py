"""What one run on an image finds: fine regions, and all that is needed to cut them again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError
from segtool.features.lab import lab_planes
from segtool.features.pixels import Pixels
from segtool.merge.hierarchy import Hierarchy
from segtool.merge.regions import join_equal_colours, make_connected, relabelled
from segtool.parameters.image import ImageParameters
from segtool.tasks.image.limits import MOST_SEGMENTS, check_size
from segtool.tasks.image.merges import Modes, merge_regions
from segtool.tasks.image.methods import Links, classes, shifted
from segtool.tasks.image.samples import Samples


class Cut(NamedTuple):
    labels: Ints
    segments: int
    warnings: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()


@dataclass
class Tree:
    samples: Samples
    leaves: Ints
    tau: float | None = None
    """The cut of `links` that gave the leaves."""
    links: Links | None = None
    merges: Hierarchy | None = None
    """The hierarchy, once it has been needed."""
    modes: Modes | None = None
    chosen: dict[str, Any] = field(default_factory=dict)
    """The values that the run chose for parameters left open."""

    @classmethod
    def grow(cls, pixels: Pixels, parameters: ImageParameters) -> Tree:
        """Run the method, at the first τ if there are several."""
        samples = Samples(pixels, parameters)
        if pixels.valid is not None and not pixels.valid.any():
            raise InputError("has no pixel with data; check its transparency, and any mask")
        check_size(samples)
        tau = parameters.tau[0] if parameters.tau else None
        if parameters.method == "auto":
            return cls._of_auto(samples, tau)
        if parameters.method == "quickshift":
            assert parameters.tau and tau
            return cls._of_links(samples, Links.of(samples, max(parameters.tau)), tau)
        if parameters.method == "kmeans":
            return cls(samples, _tidied(samples, classes(samples)))
        labels, modes = shifted(samples)
        kept = (labels.copy(), modes) if modes is not None and parameters.merge == "peaks" else None
        return cls(samples, _tidied(samples, labels), modes=kept)

    @property
    def hierarchy(self) -> Hierarchy:
        if self.merges is None:
            self.merges = merge_regions(self.samples, self.leaves, self.modes)
        return self.merges

    def used(self) -> dict[str, Any]:
        """The parameters that gave this tree, with the numbers that rules and tuning chose."""
        used = self.samples.parameters.in_use() | self.chosen
        if isinstance(used.get("bandwidth"), str):
            used |= {
                "bandwidth_rule": used["bandwidth"],
                "bandwidth": self.samples.window.bandwidth,
            }
        return used

    def used_for(self, segments: int | str | None, threshold: float | None) -> dict[str, Any]:
        """The parameters that give one cut."""
        used = self.used() | {"segments": segments, "threshold": threshold}
        if self.tau is not None:
            used["tau"] = self.tau
        merged = segments is not None or threshold is not None
        if merged and used["merge"] == "none" and not self.samples.parameters.colour_classes:
            used["merge"] = "contrast"
        return {name: value for name, value in used.items() if value is not None}

    def at_tau(self, tau: float | None) -> Tree:
        """The tree on other leaves. Within the forest's reach no link is searched again."""
        if tau is None or tau == self.tau:
            return self
        if self.links is None:
            return self._of_auto(self.samples, tau)
        links = self.links if tau <= self.links.reach else Links.of(self.samples, tau)
        return self._of_links(self.samples, links, tau)

    def with_leaves_for(self, counts: Iterable[int | str | None]) -> Tree:
        """A tree with the same cuts that has enough leaves for each of `counts` too."""
        parameters = self.samples.parameters
        count = max((count for count in counts if isinstance(count, int)), default=0)
        if not count or count <= self.leaves.max() or parameters.colour_classes:
            return self
        if count > (most := min(int(np.count_nonzero(self.leaves)), MOST_SEGMENTS)):
            raise InputError(f"cannot be cut into more than {most:,} segments; lower --segments")
        from segtool.merge.subdivide import subdivide

        planes, min_size = lab_planes(self.samples.pixels), parameters.least_area
        leaves, merges = subdivide(self.leaves, self.hierarchy, planes, count, min_size)
        return replace(self, leaves=leaves, merges=merges)

    def cut(self, segments: int | str | None = None, threshold: float | None = None) -> Cut:
        """With neither, the merge's own choice, or the leaves if no merge was asked for."""
        if segments is None and threshold is None and self.samples.parameters.merge == "none":
            return Cut(self.leaves, int(self.leaves.max()))
        if isinstance(segments, int):
            return self.with_leaves_for([segments])._cut_to(segments)
        hierarchy = self.hierarchy
        return self._cut_to(
            hierarchy.natural if threshold is None else hierarchy.count_at(threshold)
        )

    def cut_by_strokes(self, strokes: Ints, classes: Sequence[str]) -> Cut:
        from segtool.merge.scribbles import spread_strokes

        pixels, seed = self.samples.pixels, self.samples.parameters.seed
        labels = spread_strokes(strokes, self.leaves, self.hierarchy, pixels, seed)
        return Cut(labels, len(classes), classes=tuple(classes))

    def release(self) -> None:
        """Give up what only further cuts need, to make room for the outputs of a large image."""
        self.links = self.modes = None
        self.samples = replace(self.samples)

    def complete_hierarchy(self) -> Hierarchy:
        """The hierarchy, going on to unite areas that do not touch."""
        if self.hierarchy.fewest <= 1:
            return self.hierarchy
        return self.hierarchy.completed(np.bincount(self.leaves.ravel())[1:])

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
        labels = relabelled(self.leaves, self.complete_hierarchy().cut(count))
        subdivided = count > hierarchy.count_at(-np.inf)
        if subdivided and np.bincount(labels.ravel())[1:].min() < parameters.least_area:
            warnings.append(f"for {count:,} segments, some had to be smaller than --min-size")
        return Cut(labels, count, tuple(warnings))

    @classmethod
    def _of_links(cls, samples: Samples, links: Links, tau: float) -> Tree:
        return cls(samples, _tidied(samples, links.label_map(samples, tau)), tau, links)

    @classmethod
    def _of_auto(cls, samples: Samples, tau: float | None) -> Tree:
        from segtool.tasks.image.auto import Recipe, auto_tree

        parameters = samples.parameters
        recipe = Recipe.of(parameters, tau)
        leaves, merges = auto_tree(samples.pixels, recipe)
        kept = merges if parameters.merge in ("contrast", "none") else None
        return cls(samples, leaves, tau, merges=kept, chosen=asdict(recipe))


def _tidied(samples: Samples, labels: Ints) -> Ints:
    parameters = samples.parameters
    if parameters.raw or parameters.colour_classes:
        return labels
    if parameters.method in ("medoidshift", "meanshift", "mssc"):
        # Nothing moves on a plateau, so these methods shatter an area of one colour.
        labels = join_equal_colours(labels, samples.planes)
    make_connected(labels, samples.planes, parameters.least_area)
    return labels
