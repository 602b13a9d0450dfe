"""Estimating an image's black and white levels, and applying them to it or to its tiles."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Mask
from segtool.errors import InputError

Range = tuple[float, float]

# Standard white levels, each with the share of it that the data must span for it to be used.
_LEAST_FILLS = {1: 1 / 4, 255: 1 / 4, 1023: 3 / 4, 4095: 3 / 4, 16383: 3 / 4, 65535: 1 / 4}
# Resampling and sharpening push floats a little past their nominal range.
_OVERSHOOT = 0.1
# Three bands share a range if each spans this share of it. A dimmer one would be lost.
_LEAST_COLOUR_SPAN = 1 / 8
# Outliers lie this many times the 1st-to-99th-percentile span beyond those percentiles.
_FENCE = 3
# The narrowest range in standard deviations of the noise; benchmarks/ranges.py sweeps it.
_NOISE_FLOOR = 10
_FEW_PAIRS = 50
_FULL_RANGES = {(np.dtype(np.uint8), 0, 255), (np.dtype(np.uint16), 0, 65535)}
_STRIP_VALUES = 1 << 18


class Levels(NamedTuple):
    ranges: tuple[Range, ...]
    """Black and white: one pair for all bands, or one for each."""
    log: bool = False
    guessed: bool = False
    """Whether the user should be told."""

    def apply(self, values: Array, valid: Mask | None) -> Array:
        """Rescale H×W×C values to the full range of uint8 or uint16, with 0 where not valid."""
        if len(self.ranges) not in (1, values.shape[2]):
            raise InputError(
                f"has {values.shape[2]} bands in use, and --range has {len(self.ranges)} pairs; "
                "give one pair, or one for each band"
            )
        if not self.log and all((values.dtype, *x) in _FULL_RANGES for x in self.ranges):
            return values if valid is None else values * valid[..., None]
        # Half floats are too coarse for 16 bits: a copy of an 8-bit image would get other values.
        shallow = values.dtype.name in ("bool", "float16")
        result = np.empty(values.shape, np.uint8 if shallow else np.uint16)
        low, high = np.array(self.ranges, float).T
        # Halved, so that the widest range of floats does not overflow.
        curve = np.log if self.log else lambda x: x / 2
        black, span = curve(low), np.where(high > low, curve(high) - curve(low), 1)
        step = max(1, _STRIP_VALUES // values[0].size)
        for rows in (slice(top, top + step) for top in range(0, len(values), step)):
            with np.errstate(invalid="ignore"):  # signalling NaNs
                strip = values[rows].astype(np.float64)
            if valid is not None:
                strip[~valid[rows]] = low
            share = (curve(strip.clip(low, high)) - black) / span
            result[rows] = np.rint(share * np.iinfo(result.dtype).max)
        return result

    def notice(self) -> str:
        scale = ", on a logarithmic scale" * self.log
        way = "--range or --stretch" if self.log else "--range"
        if len(self.ranges) == 1:
            low, high = self.ranges[0]
            ends = f"values were taken to run from {low:.8g} (black) to {high:.8g} (white)"
        else:
            listed = ", ".join(f"{low:.8g} to {high:.8g}" for low, high in self.ranges[:6])
            ends = f"each band was scaled on its own ({listed}{', …' * (len(self.ranges) > 6)})"
        return f"{ends}{scale}; if that is wrong, give {way}"


def find_levels(
    sample: Array,
    valid: Mask | None = None,
    *,
    measured: bool = False,
    declared: Range | None = None,
    stretch: str | None = None,
) -> Levels:
    """Estimate the levels from an image's `io.sampling.sample`, and that of its valid pixels.

    `measured` bands are never taken for colours. `declared` is the range of the file's bit depth.
    `stretch` is "linear" or "log"; by default it is log for speckled data with a heavy tail.
    """
    valid = np.ones(sample.shape[:2], bool) if valid is None else valid
    if not valid.any():
        return Levels(((0, 255),))
    values = sample[valid]
    whole = values.dtype.kind != "f" or _are_multiples(values, 1)
    bands = [_pairs(sample[..., band], valid) for band in range(sample.shape[2])]
    colour = len(bands) == 3 and not measured
    as_stored = stretch != "log" and not (measured and _has_dim_band(bands))
    if as_stored and (white := _eight_bit_white(values, whole, declared, bands, colour)):
        return Levels(((0, white),), guessed=white == 255 and values.dtype == np.uint16)

    log = stretch == "log" or (stretch is None and all(map(_is_speckled, bands)))
    if log:
        bands = [np.log(pairs[(pairs > 0).all(axis=1)]) for pairs in bands]
        if not all(map(len, bands)):
            raise InputError("has a band with no value above 0; leave out --stretch log")
    ends = np.array([_ends(pairs) for pairs in bands])
    low, high = ends[:, 0].min(), ends[:, 1].max()
    spans = ends[:, 1] / 2 - ends[:, 0] / 2
    colour &= bool(((spans >= _LEAST_COLOUR_SPAN * (high / 2 - low / 2)) | (spans == 0)).all())
    if colour or len(bands) == 1:
        if not log and (usual := _usual_range(low, high, values.dtype, whole, declared)):
            return usual
        ends = np.array([[low, high, ends[:, 2].min()]])
    return Levels(
        tuple(_range(a, b, noise, log) for a, b, noise in ends.tolist()), log, guessed=True
    )


def _pairs(band: Array, valid: Mask) -> Floats:
    """Pair adjacent valid pixels as N×2. If there are few, each pixel is paired with itself."""
    even = band.shape[1] // 2 * 2
    both = valid[:, 0:even:2] & valid[:, 1:even:2]
    if np.count_nonzero(both) < _FEW_PAIRS:
        return np.repeat(band[valid].astype(np.float64)[:, None], 2, axis=1)
    return np.array([band[:, 0:even:2][both], band[:, 1:even:2][both]], np.float64).T


def _are_multiples(values: Array, step: float, tolerance: float = 0) -> bool:
    def holds(part: Array) -> bool:
        quotients = np.divide(part, step, dtype=np.float64)
        return bool(np.abs(quotients - np.rint(quotients)).max() <= tolerance)

    return holds(values[::97]) and holds(values)


def _eight_bit_white(
    values: Array, whole: bool, declared: Range | None, bands: list[Floats], colour: bool
) -> float | None:
    """Detect data of at most 8 bits, in whatever type, and return its white level."""
    if values.dtype == np.uint8:
        return declared[1] if declared else 255
    low, high = float(values.min()), float(values.max())
    if low < 0 or high > 65535:
        return None
    if not whole:
        tolerance = 0.07 if values.dtype == np.float16 else 0.01
        return 1 if 0.5 / 255 < high <= 1 and _are_multiples(values, 1 / 255, tolerance) else None
    if high <= 1:
        return 1
    if high > 255:
        return next((255 * step for step in (257, 256) if _are_multiples(values, step)), None)
    # Small 16-bit integers are a faint signal rather than an 8-bit copy, unless they are colour.
    counts = values.dtype.kind != "f" and values.itemsize == 2 and not colour
    faint = counts and any(np.ptp(_ends(x)[:2]) < 255 * _LEAST_FILLS[255] for x in bands)
    return None if faint else 255


def _has_dim_band(bands: list[Floats]) -> bool:
    """Test for a band with signal above its noise, but a far smaller span than another's."""
    low, high, noise = np.array([_ends(pairs) for pairs in bands]).T / 2
    spans = high - low
    clear = spans / _NOISE_FLOOR > np.maximum(noise, 1 / 2)
    return bool((clear & (spans < _LEAST_COLOUR_SPAN * spans.max())).any())


def _usual_range(
    low: float, high: float, dtype: np.dtype, whole: bool, declared: Range | None
) -> Levels | None:
    """Find the smallest standard range that holds the data, if the data spans enough of it."""
    fills = {declared[1]: _LEAST_FILLS[255]} if declared else _LEAST_FILLS
    slack = 0 if whole else _OVERSHOOT
    for white, fill in fills.items():
        if (
            (whole or white <= 255)
            and -slack * white <= low
            and high >= 0
            and high <= (1 + slack) * white
        ):
            exact = low >= 0 and high <= white and (bool(declared) or white in (1, 65535))
            filled = high - low >= fill * white or high == low
            return Levels(((0, white),), guessed=not exact) if filled else None
    return None


def _is_speckled(pairs: Floats) -> bool:
    """Test for speckle, as in radar: a heavy tail, and noise proportional to the signal."""
    pairs = pairs[pairs.any(axis=1)]
    if len(pairs) < _FEW_PAIRS or pairs.min() < 0 or pairs.max() > 1e300:
        return False
    sums = pairs.sum(axis=1)
    least, dark, middle, bright, most = np.percentile(sums, (1, 25, 50, 90, 99.9))
    if most < 3 * middle or most < 20 * least:
        return False
    relative = np.abs(pairs[:, 0] - pairs[:, 1]) / sums
    in_dark, in_bright = np.median(relative[sums <= dark]), np.median(relative[sums >= bright])
    return bool(in_bright >= 0.04 and in_bright / 2 <= in_dark <= 2 * in_bright)


def _ends(pairs: Floats) -> tuple[float, float, float]:
    """Estimate a band's robust minimum and maximum, and the standard deviation of its noise."""
    pairs = pairs / 4  # the differences of the widest floats would overflow
    if len(pairs) < _FEW_PAIRS:
        return 4 * pairs.min(), 4 * pairs.max(), 0
    pairs, below = _without_fill(pairs, pairs.min())
    pairs, above = _without_fill(pairs, pairs.max())
    # Hot pixels are isolated, so taking each pair's minimum removes them.
    lesser, greater = np.minimum(*pairs.T), np.maximum(*pairs.T)
    noise = float(np.median(greater - lesser)) / 0.954
    bottom, top = sorted((np.percentile(greater, 1), np.percentile(lesser, 99)))
    low, high = (
        -_top(-greater, -bottom, top - bottom, noise),
        _top(lesser, top, top - bottom, noise),
    )
    if low == high:
        low, high = pairs.min(), pairs.max()
    margin = (high - low) / 4  # which keeps a fill value apart from the data
    return 4 * (low - below * margin), 4 * (high + above * margin), 4 * noise


def _without_fill(pairs: Floats, value: float) -> tuple[Floats, bool]:
    """Drop a frequent `value` that lies far from the rest, such as a border or glare."""
    rest = pairs[(pairs[:, 0] != value) & (pairs[:, 1] != value)]
    if not _FEW_PAIRS <= len(rest) < 0.995 * len(pairs):
        return pairs, False
    low, high = np.percentile(rest, (1, 99))
    far = 0 < _FENCE * (high - low) < max(low - value, value - high)
    return (rest, True) if far else (pairs, False)


def _top(values: Floats, bulk_top: float, bulk_span: float, noise: float) -> float:
    """Find the maximum without outliers. If all else is noise, the outliers are the signal."""
    beyond = values > bulk_top + _FENCE * bulk_span
    if bulk_span <= 4 * noise and np.count_nonzero(beyond) >= 8:
        return float(np.percentile(values[beyond], 90))
    return max(bulk_top, float(np.percentile(values[~beyond], 99.99)))


def _range(low: float, high: float, noise: float, log: bool) -> Range:
    """Widen a range to the noise floor, and round it so that `--range` can repeat it."""
    if low == high:
        return (math.exp(low - 1), math.exp(high)) if log else (min(low, 0), max(high, 0))
    if log:
        return float(f"{math.exp(low):.6g}"), float(f"{math.exp(high):.6g}")
    # At most fourfold, since fine texture inflates the noise estimate.
    high = max(high, low + min(_NOISE_FLOOR * noise, 4 * (high - low))) if noise else high
    digits = 3 - math.floor(math.log10(high / 2 - low / 2))
    return round(low, digits), round(high, digits)
