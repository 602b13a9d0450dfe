"""The parameters of `segtool video`: those of an image, for a single cut, and those of a clip."""

from __future__ import annotations

import math
from dataclasses import field
from pathlib import Path
from typing import Any, Literal

from segtool.errors import UsageError
from segtool.parameters.base import Option, flag, option
from segtool.parameters.clip import TIME, ClipParameters
from segtool.parameters.files import FILE, overlay_option, unused_without_output, write_option
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import LABEL_SUFFIXES
from segtool.parameters.network import NetworkOptions, unused_weights
from segtool.parameters.prompts import PromptOptions
from segtool.parameters.values import COUNT, POSITIVE, Kind, choice
from segtool.registry.features import FEATURES, describe_features, describe_pretrained, features_of
from segtool.registry.methods import METHODS, describe_methods, methods_of
from segtool.registry.outputs import output_paths

# The options of an image that apply to a frame, which is always whole, flat, 8-bit RGB.
_OF_A_FRAME = (
    *(
        "model",
        "diameter",
        "method",
        "segments",
        "tau",
        "bandwidth",
        "ratio",
        "smooth",
        "window",
        "features",
        "merge",
    ),
    *("threshold", "min_size", "raw", "single_pass", "start_from", "max_iterations", "restarts"),
)


def _single(name: str, kind: Kind, help: str) -> Any:
    """Declare the image's option of that name, with one value in place of a list."""
    single = kind._replace(parse=lambda value: (kind.parse(value),))
    declared = ImageParameters.options()[name]._replace(kind=single, help=help)
    return field(default=declared.default, metadata={"option": declared})


class VideoParameters(ClipParameters, ImageParameters, NetworkOptions):
    method: str = option(
        "auto", choice(*methods_of("video")), f"auto finds regions. {describe_methods('video')}"
    )
    segments: tuple[int | Literal["auto"], ...] | None = _single(
        "segments", COUNT, "About this many segments in each frame."
    )
    tau: tuple[float, ...] | None = _single(
        "tau", POSITIVE, "The longest link that quick shift keeps, in pixels."
    )
    features: str = option(
        "labxy",
        choice(*features_of("video")),
        f"What to cluster. Only following takes {describe_pretrained()}. "
        f"{describe_features('video')}",
        shown="labxy; kmeans: lab",
    )

    diameter: float | None = option(
        None, POSITIVE, "With a --model of objects, their width in pixels.", shown="the model's"
    )

    @property
    def uses_network(self) -> bool:
        return FEATURES[self.features].pretrained

    @property
    def uses_recipe(self) -> bool:
        return METHODS[self.method].is_recipe

    def in_use_to_follow(self) -> dict[str, Any]:
        """List the values of the parameters that `--follow` uses."""
        kept = {*ClipParameters.options(), *("features", "weights") * self.uses_network}
        return {name: value for name, value in self.in_use().items() if name in kept}

    @property
    def count(self) -> int | None:
        """The segments wanted in a frame, unless that is left to the method."""
        return next((count for count in self.segments or () if isinstance(count, int)), None)

    @classmethod
    def options(cls) -> dict[str, Option]:
        kept = {*_OF_A_FRAME, *ClipParameters.options(), *NetworkOptions.options()}
        return {name: x for name, x in super().options().items() if name in kept}

    def _unused(self) -> dict[str, str]:
        if self.model:
            return super()._unused()
        unused = super()._unused() | unused_weights(self.features)
        if self.uses_network:
            unused.pop("features", None)
        return unused

    def _check(self) -> None:
        ClipParameters._check(self)
        ImageParameters._check(self)


class VideoFiles(PromptOptions):
    write: tuple[str, ...] = write_option("video")
    overlay: str | None = overlay_option("fill")
    labels_format: str | None = option(
        None, choice(*LABEL_SUFFIXES), "The label maps' format.", shown="png"
    )
    follow: str | None = option(
        None,
        FILE,
        "Follow only the objects that this mask, or these strokes, mark in the first frame used. "
        "A folder of such pictures, named by frame number from 0, marks those frames.",
    )
    follow_as: str | None = option(
        None, choice("mask", "strokes"), "How to read what --follow names.", shown="detected"
    )
    at: float | None = option(
        None,
        TIME,
        "The time of the frame that --box, --point or --follow marks. Objects are followed from "
        "there in both directions.",
        shown="the first frame used",
    )

    @property
    def follows(self) -> bool:
        return bool(self.follow) or self.names_objects

    def paths(self, stem: Path) -> list[Path]:
        paths = output_paths("video", stem, self.write)
        return [*paths.values(), *([alpha_video(paths["cutouts"])] if "cutouts" in paths else [])]

    def check_cutouts(self, follows: bool) -> None:
        if "cutouts" in self.write and not follows:
            raise UsageError(
                "--write cutouts needs objects to cut out; mark them with --follow or --box"
            )

    def _unused(self) -> dict[str, str]:
        unused = {} if self.follow else {"follow_as": "without --follow"}
        if not self.follows:
            unused["at"] = "without --box, --point or --follow"
        if not self.names_objects:
            unused["outside"] = "without --box or --point"
        return unused | unused_without_output(self.write)

    def _check(self) -> None:
        if self.follow and self.names_objects:
            raise UsageError("--follow marks the objects already; leave out --box and --point")


def alpha_video(cutouts: Path) -> Path:
    """Name the video with alpha that goes beside that folder of cutouts."""
    return Path(f"{cutouts}.mov")


def check_following(parameters: VideoParameters, files: VideoFiles) -> None:
    """Refuse flags that need `--follow` without it, and those that it ignores with it."""
    files.check_cutouts(files.follows)
    if files.at is not None and not parameters.start <= files.at < (parameters.end or math.inf):
        raise UsageError(f"--at ({files.at:g} s) must lie from --start to before --end")
    if not files.follows:
        if parameters.uses_network:
            raise UsageError(
                f"--features {parameters.features} needs --follow, --box or --point; mark an object"
            )
        return
    plain = VideoParameters.fill(
        {"features": parameters.features} if parameters.uses_network else {}
    )
    marking = "--follow" if files.follow else "--box or --point"
    for name in _OF_A_FRAME:
        if getattr(parameters, name) != getattr(plain, name):
            raise UsageError(f"{flag(name)} has no effect with {marking}; leave it out")
