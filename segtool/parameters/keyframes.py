"""The parameters of `segtool keyframes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from segtool.errors import UsageError
from segtool.parameters.base import Declared, option
from segtool.parameters.clip import ClipParameters, crop_option
from segtool.parameters.files import write_option
from segtool.parameters.values import COUNT, SWITCH, choice, integer, number
from segtool.registry.methods import METHODS, methods_of


@dataclass(frozen=True, kw_only=True)
class KeyframeParameters(ClipParameters):
    method: str = option(
        "auto",
        choice(*methods_of("keyframes")),
        "auto finds each shot's modes; the others cluster all frames, whatever their order.",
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
    crop: tuple[int, int, int, int] | None = crop_option("Compare and save only this part")

    def _implied(self) -> dict[str, Any]:
        implied = {"quickshift": {"tau": 0.2}, "medoidshift": {"bandwidth": 0.16}}
        return {} if self.online else implied.get(self.method, {})

    def _unused(self) -> dict[str, str]:
        if self.online:
            return {"count": "with --online"}
        unused = [] if self.method == "auto" else ["unique"]
        unused += [] if "tau" in METHODS[self.method].options else ["tau"]
        unused += ["bandwidth"] if self.method == "kmeans" else []
        return dict.fromkeys(unused, f"with --method {self.method}")

    def _check(self) -> None:
        super()._check()
        if self.online and self.method not in ("auto", "medoidshift"):
            raise UsageError(
                f"--online runs auto or medoidshift, not {self.method}; leave --method out"
            )
        if self.method == "kmeans" and self.count == "auto":
            raise UsageError("--method kmeans needs the number of key frames; give --count N")


@dataclass(frozen=True, kw_only=True)
class KeyframeFiles(Declared):
    heading = "Saved frames"

    write: tuple[str, ...] = write_option("keyframes")
    format: str = option("jpg", choice("jpg", "png", "webp"), "The frames' file format.")
    quality: int = option(90, integer(1, 100), "The quality of jpg or webp, from 1 to 100.")
    width: int | None = option(
        None, integer(1, 16_384), "Scale the frames to this width in pixels.", shown="as they are"
    )

    def _unused(self) -> dict[str, str]:
        if "frames" not in self.write:
            return dict.fromkeys(["format", "quality", "width"], "without frames in --write")
        return {"quality": "with --format png"} if self.format == "png" else {}
