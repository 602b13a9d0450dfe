"""The parameters of `segtool evaluate`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from segtool.parameters.base import Parameters, option
from segtool.parameters.values import integer, number


@dataclass(frozen=True, kw_only=True)
class EvaluateParameters(Parameters):
    tolerance: float | None = option(
        None,
        number(),
        "How far a boundary may lie from the true one, in pixels.",
        shown="0.75% of the diagonal, at least 1",
    )
    ignore: int | None = option(
        None,
        integer(-(2**31), 2**32 - 1),
        "Leave out the pixels that have this label in the truth, such as 0 or 255.",
        shown="every label counts, 0 too",
    )

    def in_use(self) -> dict[str, Any]:
        """Every command takes a seed, but scores involve no chance."""
        return {name: value for name, value in super().in_use().items() if name != "seed"}
