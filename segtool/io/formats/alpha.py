"""Tells an alpha channel from a measured band, such as near infrared, by its values."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array


def looks_like_alpha(channel: Array, *, soft_share: float = 0.2) -> bool:
    """For a channel that nothing marks as alpha: its top must be a usual one too."""
    peak = np.fmax.reduce(channel, axis=None).item()
    usual = peak in (255, 65535) or (peak == 1 and channel.dtype.kind in "bf")
    return usual and _is_mostly_opaque(channel, soft_share)


def is_tiff_alpha(channel: Array, *, marked: bool, on_map: bool) -> bool:
    """For a sample of a TIFF's extra band.

    GDAL and tifffile mark the last of four bands as alpha by default, whatever it holds. An
    unmarked one that is opaque throughout is padding.
    """
    if marked:
        return _is_mostly_opaque(channel, 0.2 if on_map else 0.8)
    return bool(channel.all()) and looks_like_alpha(channel, soft_share=0)


def kept_as_band(band: int) -> str:
    return (
        f"band {band} is marked as alpha but looks like a measurement, so it was kept as a band; "
        "to leave it out, give --bands"
    )


def _is_mostly_opaque(channel: Array, soft_share: float) -> bool:
    """Alpha sits at its two ends except along outlines; a measurement lies between them."""
    opaque = np.count_nonzero(channel == np.fmax.reduce(channel, axis=None))
    return bool(opaque >= (1 - soft_share) * np.count_nonzero(channel > 0))
