"""From a file's own colour space to sRGB, at the file's own depth."""

from __future__ import annotations

import imagecodecs
import numpy as np

from segtool.arrays import Array

_SPACES = {1: "gray", 3: "rgb", 4: "cmyk"}  # by number of channels
_RELATIVE_COLORIMETRIC, _BLACK_POINT_COMPENSATION = 1, 0x2000


def from_profile(samples: Array, profile: bytes) -> Array | None:
    """Grey, RGB or CMYK samples in sRGB, or None if the profile does not fit them."""
    channels = samples.shape[2]
    try:
        if channels < 4 and _is_srgb(profile, channels):
            return samples
        converted = _transform(samples, profile, _SPACES[channels])
    except (imagecodecs.CmsError, ValueError):
        return None
    return converted[..., 1:2] if channels == 1 else converted


def from_cmyk(samples: Array) -> Array:
    """RGB for inks that come with no profile: each ink takes away its share of the light."""
    white = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    light = (white - samples[..., :3]) * (1 - samples[..., 3:] / np.float32(white))
    return np.asarray(light if white == 1 else np.rint(light), dtype=samples.dtype)


def from_lab(lab: Array) -> Array:
    """16-bit sRGB for Lab in its natural units, under D50 as in TIFF."""
    return _transform(lab, imagecodecs.cms_profile("lab4"), "lab", np.dtype(np.uint16))


def _is_srgb(profile: bytes, channels: int) -> bool:
    """sRGB goes by many names. Converting it would only add rounding errors."""
    levels = np.arange(0, 256, 17, dtype=np.uint8)
    probe = np.stack(np.meshgrid(*[levels] * channels), axis=-1).reshape(len(levels), -1, channels)
    change = _transform(probe, profile, _SPACES[channels]).astype(int) - probe
    return bool(np.percentile(np.abs(change), 95) <= 1)


def _transform(samples: Array, profile: bytes, space: str, dtype: np.dtype | None = None) -> Array:
    converted = imagecodecs.cms_transform(
        np.ascontiguousarray(samples[..., 0] if space == "gray" else samples),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        planar=False,
        outcolorspace="rgb",
        outplanar=False,
        outdtype=dtype,
        intent=_RELATIVE_COLORIMETRIC,
        flags=_BLACK_POINT_COMPENSATION,
    )
    return np.asarray(converted)
