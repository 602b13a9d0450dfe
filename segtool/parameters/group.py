"""The options of `group`."""

from __future__ import annotations

from segtool.errors import UsageError
from segtool.parameters.base import Declared, Parameters, option
from segtool.parameters.files import write_option
from segtool.parameters.network import NetworkOptions, unused_weights
from segtool.parameters.values import COUNT, SWITCH, choice, number
from segtool.registry.features import FEATURES, describe_features, features_of
from segtool.registry.methods import METHODS, describe_methods, methods_of

_LENGTH = number(1e-6, 1e6)
_RECIPE_FEATURES, _METHOD_FEATURES = "gist", "appearance"


class GroupParameters(Parameters, NetworkOptions):
    features: str = option(
        "auto",
        choice("auto", *features_of("group")),
        "auto: gist, or appearance with a named method. " + describe_features("group"),
    )
    method: str = option(
        "auto",
        choice(*methods_of("group")),
        "auto matches keypoints, counts copies once, and clusters a spectral embedding. "
        + describe_methods("group"),
    )
    clusters: int | str = option("auto", COUNT, "Exactly this many groups.", "-n")
    duplicates: bool = option(
        False,
        SWITCH,
        "Group only the copies of a photo: resized, recompressed, cropped or brightened. "
        "The likeliest original represents each set.",
    )
    bandwidth: float | None = option(
        None,
        _LENGTH,
        "The window's σ, as a distance between images, which runs from 0 to about 1.",
        "--kernel-size",
        shown="where the groups stand out best",
    )
    tau: float | None = option(
        None,
        _LENGTH,
        "The longest link that quick shift keeps, as a distance between images.",
        "--max-dist",
        shown="where the groups stand out best",
    )

    @property
    def count(self) -> int | None:
        return self.clusters if isinstance(self.clusters, int) else None

    @property
    def uses_window(self) -> bool:
        return METHODS[self.method].has_window

    @property
    def extractor(self) -> str:
        """The row of FEATURES that describes the photos."""
        if self.features in FEATURES:
            return self.features
        return _RECIPE_FEATURES if METHODS[self.method].is_recipe else _METHOD_FEATURES

    def _unused(self) -> dict[str, str]:
        if self.duplicates:
            others = "features", "method", "clusters", "bandwidth", "tau", "weights", "seed"
            return dict.fromkeys(others, "with --duplicates")
        idle = ["bandwidth"] * (not self.uses_window)
        idle += ["tau"] * (not METHODS[self.method].has_tree)
        unused = ({"tau": "with --clusters"} if self.count else {}) | unused_weights(self.features)
        return unused | dict.fromkeys(idle, f"with --method {self.method}")

    def _check(self) -> None:
        if METHODS[self.method].needs_count and not self.count:
            raise UsageError("k-means cannot choose its count; give --clusters N")


class GroupFiles(Declared):
    write: tuple[str, ...] = write_option("group")
    links: bool = option(False, SWITCH, "Fill the folders with symbolic links, not copies.")

    def _unused(self) -> dict[str, str]:
        return {} if "folders" in self.write else {"links": "without --write folders"}
