"""Quick shift (Vedaldi and Soatto 2008, eq. 8)."""

from __future__ import annotations

import math

from segtool.engine.forest import Forest
from segtool.engine.space import DensitySpace


def quick_shift(space: DensitySpace, reach: float = math.inf) -> Forest:
    """Link each sample to the nearest one of higher density, if that lies within `reach`.

    The forest can be cut at any τ up to `reach`. O(dN²), or O(dNσ²) on pixels.
    """
    return space.nearest_denser(space.density(), reach)
