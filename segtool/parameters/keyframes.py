"""The parameters of `segtool keyframes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from segtool.errors import UsageError
from segtool.parameters.base import option
from segtool.parameters.clip import ClipParameters
from segtool.parameters.values import COUNT, SWITCH, choice, number


@dataclass(frozen=True, kw_only=True)
class KeyframeParameters(ClipParameters):
    method: str = option(
        "auto",
        choice("auto", "quickshift", "medoidshift", "meanshift", "kmeans"),
        "auto finds shots; the others cluster the frames' histograms, whatever their order.",
    )
    count: int | Literal["auto"] = option("auto", COUNT, "Exactly this many key frames.", "-n")
    unique: bool = option(False, SWITCH, "Give a shot that returns only one key frame.")
    online: bool = option(
        False, SWITCH, "Report key frames as they settle, in constant memory, as for a live pipe."
    )
    bandwidth: float = option(
        0.1,
        number(0.001, 1000),
        "The window's σ, as a Bhattacharyya distance (0 to 1).",
        "--kernel-size",
        shown="0.1; medoidshift: 0.16",
    )
    tau: float = option(
        0.4,
        number(0, 1000, above=True),
        "How far the picture may change (0 to 1) before it needs another key frame.",
        "--max-dist",
        shown="0.4; quickshift: 0.2",
    )

    def _implied(self) -> dict[str, Any]:
        implied = {"quickshift": {"tau": 0.2}, "medoidshift": {"bandwidth": 0.16}}
        return {} if self.online else implied.get(self.method, {})

    def _unused(self) -> dict[str, str]:
        if self.online:
            return {"count": "with --online"}
        unused = {
            "auto": ["bandwidth"],
            "quickshift": ["unique"],
            "kmeans": ["unique", "tau", "bandwidth"],
        }.get(self.method, ["unique", "tau"])
        return dict.fromkeys(unused, f"with --method {self.method}")

    def _check(self) -> None:
        super()._check()
        if self.online and self.method not in ("auto", "medoidshift"):
            raise UsageError(f"--online runs medoid shift, not {self.method}; leave --method out")
        if self.method == "kmeans" and self.count == "auto":
            raise UsageError("--method kmeans needs the number of key frames; give --count N")
