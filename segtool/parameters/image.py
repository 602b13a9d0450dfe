"""The parameters of `segtool image`."""

from __future__ import annotations

from dataclasses import field
from typing import Any, Literal

from segtool.errors import UsageError
from segtool.parameters.base import Parameters, option
from segtool.parameters.counting import CountingParameters
from segtool.parameters.files import FILE
from segtool.parameters.network import NetworkOptions, unused_weights
from segtool.parameters.reading import ReadingParameters
from segtool.parameters.values import (
    COUNT,
    POSITIVE,
    SWITCH,
    choice,
    either,
    integer,
    number,
    several,
)
from segtool.parameters.volume import VolumeParameters, check_volume
from segtool.registry.features import FEATURES, describe_features, features_of
from segtool.registry.merges import USUAL_MERGES, describe_costs, merges_of
from segtool.registry.methods import (
    METHODS,
    TAUGHT_OBJECTS,
    describe_methods,
    idle_options,
    methods_of,
)

CUTS = ("segments", "tau", "threshold")
"""The parameters that only choose a cut of what a run has found."""
_CLASSES_TO_MERGE = 16
_NOT_FOR_COMPACT = ("tau", "bandwidth", "ratio", "features", "weights", "merge", "min_size")
# Segments that were asked for in greater number than this are drawn as superpixels.
_MOST_REGIONS = 100


class ImageParameters(
    VolumeParameters, CountingParameters, ReadingParameters, Parameters, NetworkOptions
):
    method: str = option(
        "auto",
        choice(*methods_of("image")),
        f"auto finds regions. {describe_methods('image')}",
    )
    model: str | None = option(
        None, FILE, "Find the classes or objects of this model, from `segtool train --masks`."
    )
    loaded: Any = field(default=None, repr=False)
    """That model, once `with_model` has read it and set the method."""
    segments: tuple[int | Literal["auto"], ...] | None = option(
        None,
        several(COUNT),
        "Exactly this many segments. A list gives nested cuts from one run.",
        "-n",
        shown="auto; kmeans: 8",
    )
    compactness: float | None = option(
        None,
        number(0.1, 1e4),
        "With --segments, make superpixels of even size. As in SLIC, it is the difference in Lab "
        "that counts as much as a superpixel's width: 10 follows edges, and 40 is nearly regular.",
        shown="sizes follow the picture",
    )
    tau: tuple[float, ...] | None = option(
        None,
        several(POSITIVE),
        "The longest link that quick shift keeps, in pixels. A list gives a cut for each.",
        "--max-dist",
        shown="10; auto: tuned",
    )
    bandwidth: float | str | None = option(
        None,
        either(number(0.01, 1e5), choice("silverman", "knn", "anisotropic")),
        "The Gaussian window's σ or the flat window's radius, in pixels, or a rule to find it.",
        "--kernel-size",
        shown="5; auto: tuned",
    )
    ratio: float | None = option(
        None,
        number(0, 1e4),
        "The weight of colour against position, in pixels for a unit of Lab.",
        shown="1; auto: tuned",
    )
    smooth: float | None = option(
        None,
        number(0, 1000),
        "The σ of a blur before segmenting, in pixels.",
        shown="0; auto: tuned",
    )
    window: str = option("gaussian", choice("gaussian", "flat"), "The shape of the window.")
    features: str = option(
        "labxy",
        choice(*features_of("image")),
        describe_features("image"),
        shown="labxy; kmeans: lab",
    )
    merge: str = option(
        "none",
        choice(*merges_of("image")),
        "How segments are merged into a hierarchy.",
        shown="contrast with auto or --segments, else none",
    )
    threshold: float | None = option(
        None,
        number(),
        f"Make the merges that cost at most this: {describe_costs('image')}. When "
        "counting, keep the objects whose probability is at least this.",
        shown="the merge's own choice; counting: 0.3",
    )
    min_size: int | None = option(
        None, integer(0), "The least area of a segment, in pixels.", shown="20; counting: 5"
    )
    raw: bool = option(False, SWITCH, "Keep the method's own clusters, specks and all.")
    single_pass: bool = option(False, SWITCH, "Medoid shift: do not cluster the modes again.")
    start_from: str = option(
        "samples",
        choice("samples", "medoids"),
        "Mean shift: climb from every pixel, or from medoid shift's modes.",
    )
    max_iterations: int = option(100, integer(), "Mean shift and k-means: the most steps to take.")
    restarts: int = option(4, integer(1, 1000), "k-means: the number of runs to take the best of.")

    @property
    def colour_classes(self) -> bool:
        """Whether the result is k-means' classes, so that `segments` is its k."""
        return METHODS[self.method].needs_count and self.merge == "none"

    @property
    def counts_objects(self) -> bool:
        """Whether label 0 is the background too, and there is no other cut."""
        return METHODS[self.method].counts_objects

    @property
    def has_one_cut(self) -> bool:
        return self.counts_objects or bool(self.model)

    @property
    def merge_to_cut(self) -> str:
        """The merge that gives further cuts, even if the first needs none."""
        return USUAL_MERGES["image"] if self.merge == "none" else self.merge

    @property
    def has_usual_merge(self) -> bool:
        return self.merge_to_cut == USUAL_MERGES["image"]

    @property
    def uses_position(self) -> bool:
        return FEATURES[self.features].position

    @property
    def noun(self) -> str:
        """What the labels number."""
        return "object" if self.counts_objects else "class" if self.model else "segment"

    @property
    def least_area(self) -> int:
        """`min_size`, or 0 where the clusters stay raw."""
        return 0 if self.raw else self.min_size or 0

    @property
    def class_count(self) -> int:
        """k-means' k."""
        asked = self.segments if self.colour_classes else None
        return max(map(int, asked or [_CLASSES_TO_MERGE]))

    def overlay_style(self, asked: int | str | None, classes: tuple[str, ...] = ()) -> str:
        """Choose the default `--overlay` of a cut, from the count that was asked of it."""
        superpixels = self.compactness or (isinstance(asked, int) and asked > _MOST_REGIONS)
        regions = METHODS[self.method].is_recipe and not superpixels
        return "fill" if regions or classes or self.colour_classes else "borders"

    def cut_name(self, tau: float | None, segments: int | str | None) -> str:
        """What tells the outputs of one cut from the others, such as `.tau5` or `.n10`."""
        name = f".tau{tau:.15g}" if len(self.tau or ()) > 1 else ""
        return name + (f".n{segments}" if len(self.segments or ()) > 1 else "")

    def check_scribbles(self) -> None:
        if self.model:
            raise UsageError("--scribbles has no effect with --model; leave one out")
        if self.counts_objects:
            raise UsageError(
                f"--scribbles has no effect with --method {self.method}; leave one out"
            )
        if self.segments or self.threshold is not None or len(self.tau or ()) > 1:
            raise UsageError(
                "--scribbles gives one label for each colour of stroke; "
                "leave out --segments, --threshold and any list of --tau"
            )

    def _implied(self) -> dict[str, Any]:
        method, usual = METHODS[self.method], USUAL_MERGES["image"]
        if self.model:
            return {}
        if method.is_recipe:
            return {} if self.counts_objects else {"merge": usual, "min_size": 20}
        named: dict[str, Any] = {"bandwidth": 5.0, "ratio": 1.0, "smooth": 0.0, "min_size": 20}
        if "tau" in method.options:
            named["tau"] = (10.0,)
        if method.features:
            named["features"] = method.features
        if method.needs_count:
            return named | ({"segments": (8,), "raw": True} if self.colour_classes else {})
        if method.merge:
            return named | {"merge": method.merge}
        return named | ({"merge": usual} if self.segments else {})

    def _unused(self) -> dict[str, str]:
        idle = idle_options(self.method)
        flat = self._unused_scale()
        if self.model:  # until it is read, it may be one of objects, which uses the most
            return flat | dict.fromkeys(["method", *idle_options(TAUGHT_OBJECTS)], "with --model")
        if self.counts_objects:
            return flat | dict.fromkeys([*idle, "weights"], f"with --method {self.method}")
        if METHODS[self.method].needs_count and self.has_usual_merge:
            idle += ["bandwidth"] + ["ratio"] * (not self.uses_position)
        if FEATURES[self.features].merge:
            idle = [name for name in idle if name != "features"]
        unused = dict.fromkeys(idle, f"with --method {self.method}") | unused_weights(self.features)
        unused |= flat
        if not self.segments:
            unused.setdefault("compactness", "without --segments")
        elif self.compactness and "compactness" not in unused:
            unused |= dict.fromkeys(_NOT_FOR_COMPACT, "with --compactness")
        if self.colour_classes:
            unused["min_size"] = "on the colour classes of --method kmeans"
        elif self.raw and "raw" not in unused:
            unused["min_size"] = "with --raw"
        if self.merge == "none":
            unused["threshold"] = "without a --merge"
            if not self.colour_classes:
                unused["segments"] = "with --merge none"
        elif self.segments:
            unused["threshold"] = "with --segments"
        return unused

    def _check(self) -> None:
        self._check_scale()
        if self.volume:
            check_volume(self.method, self.merge, self.features, self.bandwidth, self.z)
        METHODS[self.method].check_merge(self.method, self.merge)
        is_recipe = METHODS[self.method].is_recipe
        if FEATURES[self.features].merge and not (
            is_recipe and self.merge == USUAL_MERGES["image"]
        ):
            raise UsageError(
                f"--features {self.features} has its own merge; leave out --method and --merge"
            )
        if is_recipe and isinstance(self.bandwidth, str):
            raise UsageError(f"--bandwidth {self.bandwidth} needs a named --method; give a number")
        if self.has_one_cut and not 0 <= (self.threshold or 0) < 1:
            when = "--model" if self.model else f"--method {self.method}"
            raise UsageError(f"--threshold is a probability with {when}; give one below 1")
        if self.compactness and "auto" in (self.segments or ()):
            raise UsageError("--compactness cannot choose its count; give --segments N")
        if self.colour_classes and "auto" in (self.segments or ()):
            raise UsageError("k-means cannot choose its count; give --segments N, or a --merge")
        if not self.uses_position and self.ratio == 0:
            raise UsageError("--ratio 0 leaves nothing of colour to cluster; raise it")
