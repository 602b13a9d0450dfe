"""Every way to find clusters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from segtool.errors import UsageError
from segtool.registry import resolve

_IMAGE, _CLUSTER = "segtool.tasks.image.methods", "segtool.tasks.cluster.methods"
_TILES = "segtool.tasks.tiled.methods"
_EVERYWHERE = ("image", "video", "cluster", "keyframes", "group")


class Method(NamedTuple):
    help: str
    function: str | None = None
    """Takes a space, with those of `options` that it names as keywords, and gives Clusters."""
    needs: Literal["density", "distances", "coordinates"] = "coordinates"
    """What it asks of the space. A volume offers only a density."""
    options: tuple[str, ...] = ()
    """The parameters that it uses, of those that not every method does."""
    ignores: tuple[str, ...] = ()
    """The parameters that it has no use for, though methods as a rule do."""
    merge: str | None = None
    """The merge that is part of it."""
    passes: float = 1
    """Roughly how often it weighs each pair of samples in a window, for the estimate of time."""
    recipes: Mapping[str, str] = {}
    """Recipes that do more than call `function`, for "image", "tiles", "volume" or "cluster"."""
    commands: tuple[str, ...] = _EVERYWHERE
    is_recipe: bool = False
    """Whether it is a recipe with defaults of its own, and no paper's algorithm."""
    needs_count: bool = False
    """Whether it must be told the number of clusters, which are then classes and not regions."""
    has_tree: bool = False
    """Whether it links the samples into a tree, which any τ or count can cut without a merge."""
    climbs: bool = False
    """Whether it moves each sample uphill in many steps."""
    counts_objects: bool = False
    """Whether label 0 is its background, and it has no other cut."""
    features: str | None = None
    """Its default features in an image, if they are not the usual ones."""

    @property
    def has_window(self) -> bool:
        """Whether it estimates a density with `--bandwidth`."""
        return not (self.is_recipe or self.needs_count)

    def check_merge(self, name: str, merge: str) -> None:
        if self.merge not in (None, merge):
            raise UsageError(
                f"--method {name} has its own merge; for another, use --method meanshift"
            )

    def seek(self, space: Any, parameters: object) -> Any:
        """Run `function` on a space."""
        function = resolve(str(self.function))
        named = function.__kwdefaults__ or ()
        return function(space, **{x: getattr(parameters, x) for x in self.options if x in named})


_MEAN_SHIFT = Method(
    "Comaniciu and Meer's mean shift",
    options=("window", "start_from", "max_iterations"),
    passes=10,
    climbs=True,
    recipes={"image": f"{_IMAGE}:run_mean_shift", "cluster": f"{_CLUSTER}:run_mean_shift"},
)
_BLOBS = Method(
    "counts nuclei or particles, and gives their background label 0",
    needs="density",
    options=("diameter", "polarity", "stain", "exclude_border", "whole_field"),
    ignores=("features", "raw", "segments", "merge", "bandwidth", "ratio", "smooth"),
    passes=0,
    is_recipe=True,
    counts_objects=True,
    recipes={
        "image": "segtool.tasks.image.counting:count_objects",
        "tiles": f"{_TILES}:count_objects",
    },
    commands=("image",),
)
_TAUGHT = "segtool.tasks.teach"
TAUGHT_CLASSES, TAUGHT_OBJECTS = "taught classes", "taught objects"
"""The rows that `--model` chooses. No command offers them by name."""

METHODS = {
    "auto": Method(
        "the best recipe for the command",
        needs="density",
        options=("tau", "compactness"),
        ignores=("features", "raw"),
        passes=0,
        is_recipe=True,
        recipes={
            "image": f"{_IMAGE}:find_regions",
            "tiles": f"{_TILES}:find_regions",
            "volume": "segtool.tasks.image.volume:find_volume_regions",
            "cluster": "segtool.clustering.automatic:seek_basins",
        },
    ),
    "quickshift": Method(
        "Vedaldi and Soatto's quick shift",
        needs="density",
        options=("window", "tau"),
        passes=0.5,
        has_tree=True,
        recipes={
            "image": f"{_IMAGE}:run_quick_shift",
            "tiles": f"{_TILES}:run_quick_shift",
            "cluster": f"{_CLUSTER}:run_quick_shift",
        },
    ),
    "blockshift": Method(
        "quick shift on blocks of 2×2 pixels, which is quicker and coarser",
        options=("tau",),
        ignores=("features", "raw"),
        passes=0.05,
        recipes={"image": "segtool.tasks.image.blocks:run_block_shift"},
        commands=("image",),
    ),
    "medoidshift": Method(
        "Sheikh's medoid shift",
        "segtool.engine.medoidshift:medoid_shift",
        needs="distances",
        options=("window", "single_pass"),
        passes=3,
    ),
    "meanshift": _MEAN_SHIFT,
    "kmeans": Method(
        "Lloyd's k-means",
        options=("max_iterations", "restarts", "centres"),
        passes=0,
        needs_count=True,
        features="lab",
        recipes={"image": f"{_IMAGE}:find_classes", "cluster": f"{_CLUSTER}:find_centres"},
    ),
    "mssc": _MEAN_SHIFT._replace(
        help="mean shift, then Ozertem's merge",
        merge="mssc",
        commands=("image", "video", "cluster"),
    ),
    "blobs": _BLOBS,
    "cells": _BLOBS._replace(help="counts cells, grains or bubbles that thin lines part"),
    TAUGHT_CLASSES: Method(
        "a model's classes",
        needs="density",
        ignores=(*_BLOBS.ignores, "threshold", "min_size"),
        passes=0,
        is_recipe=True,
        recipes={
            "image": f"{_TAUGHT}.applying:classify",
            "tiles": f"{_TAUGHT}.tiles:classify_tiles",
        },
        commands=(),
    ),
    TAUGHT_OBJECTS: _BLOBS._replace(
        help="a model's objects",
        options=("diameter", "exclude_border", "whole_field"),
        recipes={
            "image": f"{_TAUGHT}.applying:find_objects",
            "tiles": f"{_TAUGHT}.tiles:find_objects_in_tiles",
        },
        commands=(),
    ),
}


def methods_of(command: str) -> tuple[str, ...]:
    return tuple(name for name, row in METHODS.items() if command in row.commands)


def counting_methods() -> list[str]:
    return [name for name in methods_of("image") if METHODS[name].counts_objects]


def describe_methods(command: str) -> str:
    """The named methods, for `--help`."""
    named = (f"{name}: {METHODS[name].help}" for name in methods_of(command) if name != "auto")
    return f"The others merge nothing unless asked. {'. '.join(named)}."


def idle_options(method: str) -> list[str]:
    """The parameters that only other methods use."""
    every = dict.fromkeys(name for row in METHODS.values() for name in row.options)
    own = METHODS[method]
    return [*own.ignores, *(name for name in every if name not in own.options)]
