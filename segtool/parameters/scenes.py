"""The parameters of `segtool scenes`."""

from __future__ import annotations

from segtool.parameters.base import Declared, option
from segtool.parameters.clip import TIME, ClipParameters, crop_option
from segtool.parameters.files import write_option
from segtool.parameters.values import SWITCH, number


class SceneParameters(ClipParameters):
    sensitivity: float = option(
        0.5,
        number(0, 1),
        "From 0 to 1. A transition counts if its probability exceeds 1 minus this.",
    )
    min_length: float = option(
        0.0, TIME, "Join a scene of fewer seconds than this to its neighbour."
    )
    crop: tuple[int, int, int, int] | None = crop_option("Compare only this part")


class SceneFiles(Declared):
    write: tuple[str, ...] = write_option("scenes")
    copy: bool = option(
        False, SWITCH, "Copy the clips' packets: quick and lossless, but not exact to the frame."
    )

    def _unused(self) -> dict[str, str]:
        return {} if "clips" in self.write else {"copy": "without clips in --write"}
