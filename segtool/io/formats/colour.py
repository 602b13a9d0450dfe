"""From a file's own colour space to sRGB, at the file's own depth."""

from __future__ import annotations

import imagecodecs
import numpy as np

from segtool.arrays import Array
from segtool.io.formats.stored import Stored
from segtool.io.sampling import sample

_SPACES = {1: "gray", 3: "rgb", 4: "cmyk"}  # by number of channels
_RELATIVE_COLORIMETRIC, _BLACK_POINT_COMPENSATION = 1, 0x2000
_PROFILED_TYPES = ("uint8", "uint16", "float32")
# Deep data with a band that spans less of its type than this is no picture, whatever its tags.
_LEAST_SPAN = 1 / 16


def convert_to_srgb(stored: Stored) -> None:
    """Apply the palette, inversion, colour space and profile, to samples without alpha."""
    if stored.palette is not None:
        indices, stored.white = stored.samples[..., 0], None
        stored.samples = stored.palette[:, :3].take(indices, axis=0, mode="clip")
    elif stored.colours == "inverted":
        stored.samples = _inverted(stored.samples, stored.white)
    samples, cmyk = stored.samples, stored.colours == "cmyk"
    if stored.colours == "lab":
        stored.samples, stored.white = _from_lab(samples), 65535
        return
    if (
        stored.profile
        and samples.dtype.name in _PROFILED_TYPES
        and (cmyk or (samples.shape[2] in (1, 3) and _is_picture(samples, stored.white)))
    ):
        if stored.white:
            samples = np.rint(samples.clip(0, stored.white) * np.float32(65535 / stored.white))
            stored.samples, stored.white = samples.astype(np.uint16), 65535
        converted = _from_profile(stored.samples, stored.profile)
        if converted is not None:
            if converted is not stored.samples and converted.dtype == np.uint16:
                stored.white = 65535  # the profile has settled what is white
            stored.samples = converted
            return
        stored.warnings.append("its colour profile is damaged or does not fit, and was ignored")
    if cmyk:
        stored.samples = _from_cmyk(stored.samples)


def straight(samples: Array, alpha: int, white: int | None) -> Array:
    """Colours that were multiplied by the band `alpha`, as they were before."""
    whole, samples = samples.dtype.kind != "f", samples.copy()
    opaque = white or (np.iinfo(samples.dtype).max if whole else 1)
    soft = (samples[..., alpha] > 0) & (samples[..., alpha] < opaque)
    colours = samples[soft, :alpha] * (opaque / samples[soft, alpha, None])
    samples[soft, :alpha] = np.rint(colours).clip(0, opaque) if whole else colours
    return samples


def from_ycbcr(samples: Array, depth: int) -> Array:
    """Convert full-range BT.601 YCbCr of `depth` bits, along the last axis, to RGB."""
    luma, (blue, red) = samples[..., 0], np.moveaxis(samples[..., 1:], -1, 0)
    blue, red = (x - np.float32(2 ** (depth - 1)) for x in (blue, red))
    rgb = np.empty_like(samples)
    for band, change in enumerate((1.402 * red, -0.344136 * blue - 0.714136 * red, 1.772 * blue)):
        rgb[..., band] = np.rint(luma + change).clip(0, 2**depth - 1)
    return rgb


def _inverted(samples: Array, white: int | None) -> Array:
    if samples.dtype.kind != "f":
        return white - samples.clip(0, white) if white else ~samples
    top = np.fmax.reduce(samples, axis=None)
    return np.asarray(next((x for x in (1, 255) if top <= x), 0) - samples)


def _is_picture(samples: Array, white: int | None) -> bool:
    if samples.dtype == np.uint8:
        return True
    white = white or (1 if samples.dtype.kind == "f" else 65535)
    low, high = np.percentile(np.nan_to_num(sample(samples)), (1, 99), axis=(0, 1)) / white
    return bool(high.max() < 2 and ((high - low >= _LEAST_SPAN) | (high == low)).all())


def _from_profile(samples: Array, profile: bytes) -> Array | None:
    """Grey, RGB or CMYK samples in sRGB, or None if the profile does not fit them."""
    channels = samples.shape[2]
    try:
        if channels < 4 and _is_srgb(profile, channels):
            return samples
        converted = _transform(samples, profile, _SPACES[channels])
    except (imagecodecs.CmsError, ValueError):
        return None
    return converted[..., 1:2] if channels == 1 else converted


def _from_cmyk(samples: Array) -> Array:
    """RGB for inks that come with no profile: each ink takes away its share of the light."""
    white = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    light = (white - samples[..., :3]) * (1 - samples[..., 3:] / np.float32(white))
    return np.asarray(light if white == 1 else np.rint(light), dtype=samples.dtype)


def _from_lab(lab: Array) -> Array:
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
