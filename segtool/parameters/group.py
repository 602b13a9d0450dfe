"""The options of `group`."""

from __future__ import annotations

from dataclasses import dataclass

from segtool.errors import UsageError
from segtool.parameters.base import Parameters, option
from segtool.parameters.values import COUNT, choice, number

_LENGTH = number(1e-6, 1e6)


@dataclass(frozen=True, kw_only=True)
class GroupParameters(Parameters):
    features: str = option(
        "auto",
        choice("auto", "labxy", "bow"),
        "auto: colour, texture and layout, and matched keypoints. labxy: histograms of colour and "
        "position. bow: bags of 400 SIFT words.",
    )
    method: str = option(
        "auto",
        choice("auto", "quickshift", "medoidshift", "meanshift", "kmeans"),
        "auto: average linkage, cut where the groups stand out best. The others are the papers' "
        "algorithms.",
    )
    clusters: int | str = option("auto", COUNT, "Exactly this many groups.", "-n")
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

    def _unused(self) -> dict[str, str]:
        idle = ["bandwidth"] * (self.method in ("auto", "kmeans"))
        idle += ["tau"] * (self.method != "quickshift")
        unused = {"tau": "with --clusters"} if self.count else {}
        return unused | dict.fromkeys(idle, f"with --method {self.method}")

    def _check(self) -> None:
        if self.method == "kmeans" and not self.count:
            raise UsageError("k-means cannot choose its count; give --clusters N")
