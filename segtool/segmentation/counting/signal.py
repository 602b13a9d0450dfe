"""From a picture's bands to the signal in which its objects are bright."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, get_args

import numpy as np

from segtool.arrays import Array, Floats, Mask
from segtool.errors import InputError
from segtool.features.blur import filled
from segtool.features.filters import despeckled, smoothed
from segtool.features.stains import absorbance, estimate_stains, is_stained
from segtool.io.pixels import Pixels

Polarity = Literal["bright", "dark"]

_STRAY_LIGHT = 1 / 12  # as a share of the brightest value; it bounds the absorbance of black
_CLEAR_SKEWNESS = 1
_MOST_SAMPLES = 1 << 18


class AnySignal(Protocol):
    @property
    def polarity(self) -> Polarity: ...

    @property
    def stain(self) -> str | None: ...

    def planes(self, pixels: Pixels, /) -> Floats: ...


SignalSource = Callable[[Sequence[Pixels]], AnySignal]
"""Gives the signal for the picture that these windows are from."""


@dataclass(frozen=True)
class Signal:
    """Light, or else absorbance, which is what dark objects add to."""

    polarity: Polarity = "bright"
    stray_light: float = 1
    uses_colour: bool = False
    stain: str | None = None
    unmixing: Floats | None = None
    """With a stain: 2×3, from absorbances to its amount and the counterstain's."""

    def planes(self, pixels: Pixels) -> Floats:
        """Compute the signal and a second channel, in float32, with NaN for no data.

        That channel is the counterstain, or with `uses_colour` blue less red, or else 0.
        """
        values = pixels.values
        planes = np.zeros((2, *values.shape[:-1]), np.float32)
        if self.unmixing is not None:
            for band, weights in enumerate(self.unmixing.T.astype(np.float32)):
                planes += np.multiply.outer(weights, absorbance(values[..., band]))
            planes *= 1 if self.polarity == "dark" else -1
        else:
            for band in np.moveaxis(values, -1, 0):
                planes[0] += band
            planes[0] /= values.shape[-1]
            if self.uses_colour:
                np.subtract(values[..., 2], values[..., 0], out=planes[1], dtype=np.float32)
            if self.polarity == "dark":
                light = planes[0] + np.float32(self.stray_light)
                planes[0], planes[1] = -np.log(light), -planes[1] / light
        if pixels.valid is not None:
            planes[:, ~pixels.valid] = np.nan
        return planes


def likely_signals(
    probes: Sequence[Pixels],
    spacing: tuple[float, ...],
    *,
    fills: bool,
    diameter: float | None = None,
    polarity: Polarity | None = None,
    stain: str | None = None,
) -> list[Signal]:
    """List one signal, or one of each polarity if the picture's skewness cannot tell.

    Objects that fill the picture take no stain unless asked.
    """
    colours = np.concatenate([_with_data(x.values, x.valid) for x in probes])
    has_colour = colours.shape[1] == 3
    if stain not in (None, "none") and not has_colour:
        raise InputError("has no red, green and blue to tell stains by; leave out --stain")
    unasked = stain is None and has_colour and not fills and polarity != "bright"
    if stain not in (None, "none") or (unasked and is_stained(colours)):
        return [_stain_signal(colours, stain, polarity or "dark")]
    if polarity is None and not fills:
        polarity = _clear_polarity(probes, spacing, diameter)
    stray_light = _STRAY_LIGHT * float(colours.mean(axis=1).max(initial=0)) or 1
    polarities = [polarity] if polarity else get_args(Polarity)
    return [Signal(each, stray_light, fills and has_colour) for each in polarities]


def _stain_signal(colours: Array, stain: str | None, polarity: Polarity) -> Signal:
    stain = "haematoxylin" if stain == "hematoxylin" else stain
    stains = estimate_stains(colours, stain if stain in ("eosin", "dab") else None)
    stain = stain or ("both" if stains.names[1] == "dab" else "haematoxylin")
    return Signal(polarity, stain=stain, unmixing=stains.unmixing(stain))


def noise_levels(probes: Sequence[Floats]) -> tuple[float, float]:
    """Estimate the signals' noise from nearby samples, which crowding hardly affects.

    Returns the deviation of the white noise that is as strong once blurred, and one grey level.
    """
    near, far = (np.concatenate([_steps(x, lag) for x in probes]) for lag in (1, 2))
    highest = max(float(np.nanmax(abs(x), initial=0)) for x in probes) or 1
    # In a drawing, or a count of few photons, the least step is signal and not a grey level.
    level = float(near[near > 0].min(initial=highest / 32))
    one, two = (1.4826 * float(np.median(x)) / math.sqrt(2) if len(x) else 0 for x in (near, far))
    # Noise that neighbours share differs more at two steps than at one, and a blur leaves more.
    return min(two, 1.3 * one), level


def _steps(signal: Floats, lag: int) -> Floats:
    steps = abs(signal[..., lag:] - signal[..., :-lag])
    return _with_data(steps, ~np.isnan(steps))


def _clear_polarity(
    probes: Sequence[Pixels], spacing: tuple[float, ...], diameter: float | None
) -> Polarity | None:
    """Take the sign of the band-pass skewness, which is large where objects are sparse."""
    spectra = []
    for pixels in probes:
        planes = Signal().planes(pixels)[:1]
        image = despeckled(np.nan_to_num(filled(planes)[0]))
        spectra.append(list(_band_moments(image, ~np.isnan(planes[0]), spacing)))
    sigmas, second, third = np.mean([x[: min(map(len, spectra))] for x in spectra], axis=0).T
    # Dividing by σ lets many single objects outweigh the clumps that they form.
    at = abs(third / sigmas).argmax()
    if diameter is not None:
        at = abs(sigmas * 2 * math.sqrt(2 * len(spacing)) - diameter).argmin()
    if abs(third[at]) <= _CLEAR_SKEWNESS * second[at] ** 1.5:
        return None
    return "bright" if third[at] > 0 else "dark"


def _band_moments(
    image: Floats, valid: Mask, spacing: tuple[float, ...]
) -> Iterator[tuple[float, ...]]:
    """List σ, and the second and third moment of the difference of Gaussians, by half octaves."""
    steps, sigma = np.array(spacing), min(spacing)
    largest = max(sigma, np.sort(steps * image.shape)[-2:][0] / 8)
    image = smoothed(image, sigma / steps, keep_ramps=True)
    while sigma <= largest:
        smooth = smoothed(image, sigma / steps, keep_ramps=True)
        band = (image - smooth)[valid if valid.any() else ...]
        band -= band.mean()
        yield sigma, *(float(np.mean(x * band * band, dtype=np.float64)) for x in (1, band))
        sigma *= math.sqrt(2)
        strides = np.where(sigma > 1.99 * steps, 2, 1)
        kept = tuple(slice(None, None, stride) for stride in strides)
        image, valid, steps = np.ascontiguousarray(smooth[kept]), valid[kept], steps * strides


def _with_data(values: Array, valid: Mask | None) -> Array:
    """Sample the values, or the rows of bands, that have data."""
    found = values.reshape(-1, values.shape[-1]) if valid is None else values[valid]
    return found[:: len(found) // _MOST_SAMPLES | 1]
