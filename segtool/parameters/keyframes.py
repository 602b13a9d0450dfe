"""The parameters of `segtool keyframes`."""

from __future__ import annotations

from typing import Any, Literal

from segtool.errors import UsageError
from segtool.parameters.base import Declared, option
from segtool.parameters.clip import ClipParameters, crop_option
from segtool.parameters.files import write_option
from segtool.parameters.network import NetworkOptions, unused_weights
from segtool.parameters.values import COUNT, SWITCH, choice, integer, number
from segtool.registry.features import describe_features, features_of
from segtool.registry.methods import METHODS, Method, methods_of


class KeyframeParameters(NetworkOptions, ClipParameters):
    method: str = option(
        "auto",
        choice(*methods_of("keyframes")),
        "auto finds each shot's states, views and events; the others cluster all frames, "
        "whatever their order.",
    )
    count: int | Literal["auto"] = option("auto", COUNT, "Exactly this many key frames.", "-n")
    unique: bool = option(False, SWITCH, "Give a shot that returns only one key frame.")
    across: bool = option(
        False, SWITCH, "Pick the most varied frames of all the videos together, as one result."
    )
    features: str | None = option(
        None,
        choice(*features_of("keyframes")),
        f"What --across and --unique compare. {describe_features('keyframes')}",
        shown="colours and layout",
    )
    online: bool = option(
        False, SWITCH, "Report key frames as they settle, in constant memory, as for a live pipe."
    )
    bandwidth: float = option(
        0.1,
        number(0.001, 1000),
        "The window's σ, as a distance between frames (0 to 1).",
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

    @property
    def row(self) -> Method:
        return METHODS[self.method]

    def in_use(self) -> dict[str, Any]:
        return {name: x for name, x in super().in_use().items() if name != "across" or x}

    def _implied(self) -> dict[str, Any]:
        if self.online or self.row.is_recipe:
            return {}
        # Medoid shift stalls under a narrow window, since it can only step from sample to sample.
        wider = {"bandwidth": 0.16} if self.row.needs == "distances" else {}
        return wider | ({"tau": 0.2} if self.row.has_tree else {})

    def _unused(self) -> dict[str, str]:
        unused, row = unused_weights(self.features), self.row
        if not (self.unique or self.across):
            unused["features"] = "without --unique or --across"
        if self.across:
            unused["unique"] = "with --across, which always drops what returns"
        if self.online:
            return unused | {"count": "with --online"}
        idle = {"unique": not row.is_recipe, "tau": "tau" not in row.options}
        idle["bandwidth"] = row.needs_count
        return unused | {name: f"with --method {self.method}" for name in idle if idle[name]}

    def _check(self) -> None:
        super()._check()
        if self.online and not _streams(self.row):
            able = " or ".join(x for x in methods_of("keyframes") if _streams(METHODS[x]))
            raise UsageError(f"--online runs {able}, not {self.method}; leave --method out")
        if self.across and (self.online or not self.row.is_recipe):
            other = "--online" if self.online else "--method"
            raise UsageError(f"--across cannot be combined with {other}; leave one out")
        if self.row.needs_count and self.count == "auto":
            raise UsageError(
                f"--method {self.method} needs the number of key frames; give --count N"
            )


def _streams(row: Method) -> bool:
    return row.is_recipe or row.function is not None


class KeyframeFiles(Declared):
    heading = "Saved frames"

    write: tuple[str, ...] = write_option("keyframes")
    format: str = option("jpg", choice("jpg", "png", "webp"), "The frames' file format.")
    quality: int = option(90, integer(1, 100), "The quality of jpg or webp, from 1 to 100.")
    width: int | None = option(
        None, integer(1, 16_384), "Scale the frames to this width in pixels.", shown="as they are"
    )

    def check_across(self) -> None:
        for kind in sorted({"html", "shots"} & set(self.write)):
            raise UsageError(
                f"--write {kind} is the time line of one video; leave it out with --across"
            )

    def _unused(self) -> dict[str, str]:
        if "frames" not in self.write:
            return dict.fromkeys(["format", "quality", "width"], "without frames in --write")
        return {"quality": "with --format png"} if self.format == "png" else {}
