"""The parameters of `segtool video`: those of an image, for a single cut, and those of a clip."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from segtool.parameters.base import Option, option
from segtool.parameters.clip import ClipParameters
from segtool.parameters.image import ImageParameters
from segtool.parameters.values import COUNT, POSITIVE, Kind, choice
from segtool.registry.methods import describe_methods, methods_of

# Frames are always 8-bit RGB.
_FOR_IMAGES_ONLY = ("bands", "range", "diameter", "polarity")


def _single(name: str, kind: Kind, help: str) -> Any:
    """The image's option of that name, with one value where an image takes a list."""
    single = kind._replace(parse=lambda value: (kind.parse(value),))
    declared = ImageParameters.options()[name]._replace(kind=single, help=help)
    return field(default=declared.default, metadata={"option": declared})


@dataclass(frozen=True, kw_only=True)
class VideoParameters(ClipParameters, ImageParameters):
    method: str = option(
        "auto", choice(*methods_of("video")), f"auto finds objects. {describe_methods('video')}"
    )
    segments: tuple[int | Literal["auto"], ...] | None = _single(
        "segments", COUNT, "About this many segments in each frame."
    )
    tau: tuple[float, ...] | None = _single(
        "tau", POSITIVE, "The longest link that quick shift keeps, in pixels."
    )

    @property
    def count(self) -> int | None:
        """The segments wanted in a frame, unless that is left to the method."""
        return next((count for count in self.segments or () if isinstance(count, int)), None)

    @classmethod
    def options(cls) -> dict[str, Option]:
        return {name: x for name, x in super().options().items() if name not in _FOR_IMAGES_ONLY}

    def _check(self) -> None:
        ClipParameters._check(self)
        ImageParameters._check(self)
