"""Converting a decoded frame to sRGB, whatever its matrix, transfer curve and alpha."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from segtool.arrays import Array, Bytes, Floats

GROUND = 128
"""The grey behind what is transparent: black and white both show on it."""

# The code points of ITU-T H.273.
_RGB, _BT709, _YCGCO, _BT2020 = 0, 1, 8, 9
_KNOWN_TO_SWSCALE = {1, 2, 4, 5, 6, 7, 9}
_PQ, _HLG = 16, 18
_WHITE_NITS = 203  # ITU-R BT.2408
_KNEE = 0.75  # of white; brighter light is compressed
_TO_BT709 = {
    9: [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]],
    12: [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]],  # Display P3
}


class Colour(NamedTuple):
    """The steps of a frame's colour conversion that swscale does not perform."""

    ycgco: bool = False
    transfer: int = 0
    """PQ or HLG, or 0 for the standard range."""
    primaries: int = _BT709
    alpha: bool = False
    approximate: bool = False
    """Whether another matrix stands in for the frame's own."""

    @classmethod
    def take(cls, frame: av.VideoFrame) -> Colour:
        """Read the frame's tags, and replace a matrix that swscale would refuse."""
        matrix, layout = frame.colorspace, frame.format
        refused = matrix not in _KNOWN_TO_SWSCALE and not (layout.is_rgb or layout.has_palette)
        if refused:
            frame.colorspace = _BT2020 if frame.color_primaries == _BT2020 else _BT709
        return cls(
            refused and matrix == _YCGCO,
            frame.color_trc if frame.color_trc in (_PQ, _HLG) else 0,
            frame.color_primaries,
            layout.has_palette or any(part.is_alpha for part in layout.components),
            refused and matrix not in (_RGB, _YCGCO),
        )

    def convert(
        self, frame: av.VideoFrame, size: tuple[int, int], scaler: VideoReformatter, how: int
    ) -> Bytes:
        def scaled(layout: str) -> Array:
            return scaler.reformat(frame, *size, layout, interpolation=how, threads=1).to_ndarray()

        if self.ycgco:
            return _from_ycgco(scaled("yuv444p"), full_range=frame.color_range == 2)
        if self.transfer:  # planar, since swscale garbles rgb48 at full chroma resolution
            return _tone_mapped(scaled("gbrp16le"), self.transfer, self.primaries)
        return _on_ground(scaled("rgba")) if self.alpha else scaled("rgb24")


def _on_ground(rgba: Bytes) -> Bytes:
    rgb, alpha = rgba[..., :3], rgba[..., 3:].astype(np.uint16)
    if alpha.min() == 255:
        return rgb
    return np.asarray((rgb * alpha + GROUND * (255 - alpha) + 127) // 255, np.uint8)


def _from_ycgco(planes: Bytes, full_range: bool) -> Bytes:
    """Convert YCgCo to RGB (H.273, eqs. 47 to 50)."""
    y, cg, co = planes.astype(np.float32)
    rgb = np.dstack([y - cg + co, y + cg - 128, y - cg - co + 256])
    levels = rgb if full_range else (rgb - 16) * (255 / 219)
    return np.asarray(levels.round().clip(0, 255), np.uint8)


def _tone_mapped(signal: Array, transfer: int, primaries: int) -> Bytes:
    """Tone-map HDR: linear up to the knee, then a hue-preserving roll-off towards white."""
    light = _linear(transfer)[signal >> 4]
    if transfer == _HLG:  # the system gamma of 1.2, for a display of 1,000 nits
        luminance = light @ np.array([0.2627, 0.678, 0.0593], np.float32)
        light *= (1000 / _WHITE_NITS * luminance**0.2)[..., None]
    if primaries != _BT709:
        light = light @ np.array(_TO_BT709.get(primaries, _TO_BT709[_BT2020]), np.float32).T
    peak = np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2]).clip(_KNEE)
    excess = (peak - _KNEE) / (1 - _KNEE)
    light *= ((_KNEE + (1 - _KNEE) * excess / (1 + excess)) / peak)[..., None]
    # BT.1886, as for the video of standard range that is shown beside it.
    return np.asarray(255 * light.clip(0, 1) ** (1 / 2.4) + 0.5, np.uint8)


@cache
def _linear(transfer: int) -> Floats:
    """For 12-bit signals, PQ's light in units of white, or HLG's scene light (ITU-R BT.2100)."""
    e = np.linspace(0, 1, 4096, dtype=np.float32)
    if transfer == _HLG:
        return np.where(e <= 0.5, e**2 / 3, (np.exp((e - 0.559911) / 0.178833) + 0.284669) / 12)
    p = e ** (1 / 78.84375)
    ratio = (p - 0.8359375).clip(0) / (18.8515625 - 18.6875 * p)
    return np.asarray(10_000 / _WHITE_NITS * ratio ** (1 / 0.1593017578125))
