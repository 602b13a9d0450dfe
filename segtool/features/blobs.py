"""What a picture of many like objects shows of them: their polarity, size and contrast."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from segtool.arrays import Array, Floats, Mask
from segtool.features.blur import filled
from segtool.features.filters import despeckled, opening, smoothed

Polarity = Literal["bright", "dark"]

# Lengths are in diameters.
BACKGROUND_WIDTH = 2.5
_BLURS = (0.03, 0.06, 0.1, 0.14, 0.2)
_LEAST_BLUR = 0.7  # in samples
_SIGNAL_TO_NOISE = 12  # the least blur is taken that gives this much
_SEPARATION = 3  # in standard deviations; the two halves of a Gaussian lie 2.3 apart
_NOISE_PEAK = 6  # in standard deviations: a height that noise does not reach
_STRAY_LIGHT = 1 / 12  # as a share of white; it bounds the absorbance of black
_MOST_SAMPLES = 1 << 18


@dataclass(frozen=True)
class BlobModel:
    """The decisions about a whole picture. Lengths are in the units of `spacing`."""

    spacing: tuple[float, ...]
    polarity: Polarity
    diameter: float
    black: float
    """The intensity that stands for no light at all, below any in the picture."""
    blur: float = 0
    """The σ of the blur against noise."""
    offset: float = 0
    """How far the background lies above its own opening."""
    noise: float = 0
    """The background's standard deviation, after the blur."""
    contrast: float = 0
    """The height of a typical object above the background; 0 if there is none."""
    peak: float = 0
    """The height of the objects that stand out most."""
    clutter: float = 0
    """The background's root mean square at the objects' scale: the edges of wider things."""

    @property
    def noise_peak(self) -> float:
        """The height up to which a peak may be noise. Typical objects always exceed it."""
        return min(_NOISE_PEAK * self.noise, 0.75 * self.contrast)

    @property
    def halo(self) -> float:
        """The margin that a tile needs for its objects to be those of the whole picture."""
        return (BACKGROUND_WIDTH + 4) * self.diameter

    def samples(self, diameters: float) -> list[float]:
        """A length as a number of samples along each axis."""
        return [diameters * self.diameter / step for step in self.spacing]

    def top_hat(self, image: Floats) -> Floats:
        """The height of each sample above the local background. `image` holds no NaN."""
        return self.separated(_signal(image, self.polarity, self.black))[0]

    def separated(self, signal: Floats) -> tuple[Floats, Floats]:
        """The heights above the background, and the background."""
        smooth = smoothed(signal, [self.blur / step for step in self.spacing])
        background = opening(smooth, self.samples(BACKGROUND_WIDTH / 2))
        return smooth - background - self.offset, background


def intensity(values: Array, valid: Mask | None = None) -> Floats:
    """The mean over the last axis, that of the bands, as float32 with NaN for no data."""
    image: Floats = values.mean(axis=-1, dtype=np.float32)
    if valid is not None:
        image[~valid] = np.nan
    return image


def choose_blob_model(
    image: Floats,
    spacing: Sequence[float] | None = None,
    diameter: float | None = None,
    polarity: Polarity | None = None,
) -> BlobModel:
    """Estimate what is not given from a float32 array of any shape, with NaN for no data. O(N)."""
    spacing = tuple(map(float, spacing or [1] * image.ndim))
    valid, image = ~np.isnan(image), np.nan_to_num(filled(image[None])[0], copy=False)
    if diameter is not None:  # the cost of the filters grows with it
        diameter = min(diameter, float(max(np.multiply(image.shape, spacing))))
    lowest, highest = min(0, float(image.min())), float(image.max())
    black = lowest - (_STRAY_LIGHT * (highest - lowest) or 1)
    clean = despeckled(image)
    spectrum = None
    if polarity is None:
        sizes, skews = spectrum = _skew_spectrum(clean, valid, spacing)
        at = abs(skews).argmax() if diameter is None else abs(sizes - diameter).argmin()
        polarity = "bright" if skews[at] >= 0 else "dark"
    image, clean = _signal(image, polarity, black), _signal(clean, polarity, black)
    if diameter is None:
        if spectrum is None or polarity == "dark":
            spectrum = _skew_spectrum(clean, valid, spacing)
        diameter = _typical_size(*spectrum)
    noise = _white_noise(image, clean, valid)
    return _calibrated(BlobModel(spacing, polarity, diameter, black), clean, valid, noise)


def _signal(image: Floats, polarity: Polarity, black: float) -> Floats:
    """What objects add to: light, or else absorbance (Beer and Lambert)."""
    return image if polarity == "bright" else -np.log(np.maximum(image - black, 1e-30))


def _calibrated(model: BlobModel, signal: Floats, valid: Mask, noise: float) -> BlobModel:
    """The model with its blur and its levels."""
    least = _LEAST_BLUR * min(model.spacing)
    for blur in sorted({max(share * model.diameter, least) for share in _BLURS}):
        model = replace(model, blur=blur)
        heights, background = model.separated(signal)
        offset, spread, contrast = _levels(_sample(heights, valid))
        left = noise * _noise_gain(blur, model.spacing)
        if contrast >= _SIGNAL_TO_NOISE * left:
            break
    contrast *= contrast > _NOISE_PEAK * left

    def band(image: Floats) -> Floats:
        detail = image - smoothed(image, model.samples(0.5), keep_ramps=True)
        return _sample(detail, valid).astype(np.float64)

    weights = band(heights).clip(0) ** 4 + 1e-200
    peak = float(np.average(_sample(heights, valid), weights=weights)) - offset
    clutter, noise = float(band(background).std()), max(spread, left)
    return replace(model, offset=offset, noise=noise, contrast=contrast, peak=peak, clutter=clutter)


def _skew_spectrum(image: Floats, valid: Mask, spacing: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Blobs skew the band-pass image at their own diameter; noise, ramps and edges do not."""
    scales, moments = np.array(list(_third_moments(image, valid, spacing))).T
    # Dividing by the scale lets many single objects outweigh the clumps that they form.
    return scales * 2 * math.sqrt(2 * image.ndim), moments / scales


def _typical_size(diameters: Floats, skews: Floats) -> float:
    skews = np.maximum(skews, 1e-30)
    mean = math.exp(np.average(np.log(diameters), weights=(skews / skews.max()) ** 4))
    return float(f"{mean:.3g}")


def _third_moments(
    image: Floats, valid: Mask, spacing: tuple[float, ...]
) -> Iterator[tuple[float, float]]:
    """σ and the third moment of the difference of Gaussians there, by half octaves."""
    steps, sigma = np.array(spacing), min(spacing)
    largest = max(sigma, np.sort(steps * image.shape)[-2:][0] / 8)
    image = smoothed(image, sigma / steps, keep_ramps=True)
    while sigma <= largest:
        smooth = smoothed(image, sigma / steps, keep_ramps=True)
        band = (image - smooth)[valid if valid.any() else ...]
        band -= band.mean()
        yield sigma, float(np.mean(band * band * band, dtype=np.float64))
        sigma *= math.sqrt(2)
        strides = np.where(sigma > 1.99 * steps, 2, 1)
        kept = tuple(slice(None, None, stride) for stride in strides)
        image, valid, steps = np.ascontiguousarray(smooth[kept]), valid[kept], steps * strides


def _levels(heights: Floats) -> tuple[float, float, float]:
    """The background's median and spread, and the foreground's median above it (Otsu 1979)."""
    heights = np.sort(heights).astype(np.float64)
    if heights[0] == heights[-1]:
        return float(heights[0]), 0, 0
    below = np.arange(1, len(heights))
    between = np.cumsum(heights - heights.mean())[:-1] ** 2 / (below * below[::-1])
    split = int(between.argmax()) + 1
    level = float(heights[split // 2])
    spread = _spread(heights[: split // 2 + 1] - level)  # edges widen only the upper side
    if heights[(split + len(heights)) // 2] < level + _SEPARATION * spread:
        # The threshold has only halved the noise, so any objects are its rare outliers.
        level = float(heights[len(heights) // 2])
        spread = _spread(heights - level)
        split = int(heights.searchsorted(level + _NOISE_PEAK * spread, side="right"))
    objects = heights[split:]
    return level, spread, float(np.median(objects)) - level if len(objects) else 0


def _white_noise(image: Floats, clean: Floats, valid: Mask) -> float:
    """The standard deviation of the noise between neighbours, and at least two grey levels.

    JPEG turns weaker noise into blotches of about that height.
    """
    steps = abs(_sample(np.diff(image), valid[..., 1:] & valid[..., :-1]))
    # In a drawing, which has no speckle, the least step is an edge and not a grey level.
    most = abs(image).max() / (1 if _sample(image != clean, valid).mean() > 0.01 else 64)
    return max(_spread(steps) / math.sqrt(2), 2 * float(steps[steps > 0].min(initial=most)))


def _noise_gain(blur: float, spacing: Sequence[float]) -> float:
    """What a Gaussian blur leaves of white noise."""
    return math.prod(max(1, 2 * math.sqrt(math.pi) * blur / step) for step in spacing) ** -0.5


def _spread(deviations: Floats) -> float:
    """A robust standard deviation: the scaled median absolute deviation."""
    return 1.4826 * float(np.median(abs(deviations)))


def _sample(image: Array, valid: Mask) -> Array:
    values = image[valid]
    return values[:: len(values) // _MOST_SAMPLES | 1] if len(values) else np.zeros(1, np.float32)
