"""Tells an alpha channel from a measured band, such as near infrared, by its values."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array


def looks_like_alpha(channel: Array, *, soft_share: float = 0.2) -> bool:
    """Whether what can be seen through `channel` is fully opaque, but for `soft_share` of it.

    Alpha sits at its two ends except along outlines; a measurement lies between them.
    """
    peak = np.fmax.reduce(channel, axis=None).item()
    if peak not in (255, 65535) and not (peak == 1 and channel.dtype.kind in "bf"):
        return False
    return bool(np.count_nonzero(channel == peak) >= (1 - soft_share) * np.count_nonzero(channel))
