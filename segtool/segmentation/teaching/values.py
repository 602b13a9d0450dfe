"""Putting any picture's values on the scale of a model's examples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Array, Floats
from segtool.errors import InputError
from segtool.features.lab import lab_planes, rgb_to_lab
from segtool.io.pixels import Pixels
from segtool.segmentation.teaching.constants import FITTING

_BLACK_LIGHTNESS = 16  # L + 16, a and b all grow with the cube root of the exposure
_SAMPLES = 1 << 14


@dataclass(frozen=True)
class ValueScale:
    """Each deep picture is read with a range of its own, which a model must undo."""

    bands: int
    depth: str | None
    """The type of the examples' stored values. Pictures of other types keep their own range."""
    ranges: Floats
    """Black and white for each band, in the stored units."""
    log: bool
    components: Floats | None = None
    """The projection of very many bands."""

    @classmethod
    def of(cls, pictures: Sequence[Pixels]) -> ValueScale:
        """Take the range that spans those of the examples."""
        bands = max(x.values.shape[-1] for x in pictures)
        alike = [x for x in pictures if _depth(x) == _depth(pictures[0]) and _fits(x, bands)]
        ranges = np.array([_ranges(x, bands) for x in alike or pictures[:1]])
        widest = np.column_stack([ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0)])
        scale = cls(bands, _depth(pictures[0]), widest, bool(alike) and all(x.log for x in alike))
        if bands <= FITTING.most_bands:
            return scale
        rows = np.hstack([_sample(scale.planes(x)) for x in pictures]).astype(np.float64)
        axes = np.linalg.eigh(rows @ rows.T)[1][:, ::-1][:, : FITTING.most_bands]
        return replace(scale, components=axes.T.astype(np.float32))

    @property
    def plane_count(self) -> int:
        return self.bands if self.components is None else len(self.components)

    def check(self, pixels: Pixels) -> None:
        """Refuse another number of bands. Grey and colour stand in for each other."""
        if not _fits(pixels, self.bands):
            found = pixels.values.shape[-1]
            raise InputError(
                f"has {found} band{'s' * (found > 1)}, and the model's examples have {self.bands}; "
                "choose the same ones with --bands"
            )

    def planes(self, pixels: Pixels, exposure: float = 1) -> Floats:
        """Convert to float32 planes that are proportional to a power of the exposure.

        They are Lab with 16 added to L, or else the bands, and NaN where there is no data.
        """
        self.check(pixels)
        if exposure == 1 and not self._differs(pixels):
            planes = lab_planes(pixels)
        else:
            shares = self.shares(pixels)
            shares = (shares * np.float32(exposure)).clip(max=max(1, shares.max()))
            planes = _as_planes(shares)
            if pixels.valid is not None:
                planes[:, ~pixels.valid] = np.nan
        if self.bands in (1, 3):
            planes[0] += _BLACK_LIGHTNESS
            planes = np.concatenate(
                [planes[: self.bands], *[planes * 0] * (self.bands - len(planes))]
            )
        return planes if self.components is None else np.tensordot(self.components, planes, 1)

    def shares(self, pixels: Pixels) -> Floats:
        """Express the values, bands last, from 0 at the examples' black to 1 at their white."""
        shares = pixels.values / np.float32(np.iinfo(pixels.values.dtype).max)
        if not self._differs(pixels):
            return np.asarray(shares)
        own, wanted = _ranges(pixels, shares.shape[-1]), self.ranges[: shares.shape[-1]]
        low, high = (np.log(own) if pixels.log else own).T
        stored = low + shares * (high - low)
        stored = np.exp(stored) if pixels.log else stored
        if self.log:
            stored, wanted = np.log(stored.clip(wanted[:, 0])), np.log(wanted)
        low, high = wanted.T
        return np.asarray((stored - low) / np.where(high > low, high - low, 1), np.float32)

    def _differs(self, pixels: Pixels) -> bool:
        bands = pixels.values.shape[-1]
        same = pixels.log == self.log and (_ranges(pixels, bands) == self.ranges[:bands]).all()
        return self.depth is not None and _depth(pixels) == self.depth and not same


def _as_planes(shares: Floats) -> Floats:
    if shares.shape[-1] in (1, 3):
        return rgb_to_lab(shares.reshape(-1, *shares.shape[-2:])).reshape(-1, *shares.shape[:-1])
    return np.ascontiguousarray(np.moveaxis(shares, -1, 0)) * np.float32(100)


def _depth(pixels: Pixels) -> str:
    return str((pixels.source or pixels).values.dtype.name)


def _fits(pixels: Pixels, bands: int) -> bool:
    return {pixels.values.shape[-1], bands} in ({bands}, {1, 3})


def _ranges(pixels: Pixels, bands: int) -> Floats:
    return np.broadcast_to(np.array(pixels.range, np.float64).reshape(-1, 2), (bands, 2))


def _sample(planes: Floats) -> Array:
    rows = planes.reshape(len(planes), -1)[:, :: planes[0].size // _SAMPLES + 1]
    return rows[:, ~np.isnan(rows[0])]
