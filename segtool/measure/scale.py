"""The real size of pixels, from a georeference or from a pixel size."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats
from segtool.frozen import Frozen
from segtool.io.georeference import Georeference
from segtool.io.pixels import Pixels


class PixelScale(Frozen):
    """On a map a pixel's size may vary, so the methods take rows of indices such as centroids."""

    geo: Georeference | None
    spacing: tuple[float, ...]
    place_unit: str

    @classmethod
    def of(cls, pixels: Pixels, geo: Georeference | None) -> PixelScale | None:
        if geo and geo.places_pixels and pixels.values.ndim == 3:
            return cls(geo, (), geo.unit)
        return cls(None, pixels.spacing, pixels.unit) if pixels.spacing and pixels.unit else None

    @property
    def unit(self) -> str:
        """The unit of lengths."""
        return "m" if self.place_unit == "deg" else self.place_unit

    @property
    def is_uniform(self) -> bool:
        return not self.geo or (self.geo.transform is not None and self.place_unit != "deg")

    def places(self, indices: Floats) -> Floats:
        """Rows of x, y and any z, in `place_unit`."""
        if self.geo:
            return self.geo.in_unit(indices[:, ::-1] + 0.5)
        return np.asarray(indices * self.spacing)[:, ::-1]

    def sizes(self, indices: Floats) -> Floats:
        """The area of a pixel, or the volume of a voxel, at each index."""
        if self.geo:
            return self.geo.pixel_areas(indices[:, ::-1] + 0.5)
        return np.full(len(indices), math.prod(self.spacing))

    def jacobians(self, indices: Floats) -> Floats:
        """For each index, a matrix whose columns are the real steps along the array's axes."""
        if self.geo:
            return self.geo.pixel_steps(indices[:, ::-1] + 0.5)[:, :, ::-1]
        steps = np.diag(self.spacing)
        return np.broadcast_to(steps, (len(indices), *steps.shape))


def size_name(axes: int, unit: str | None = None) -> str:
    """The name of a column of sizes, such as `area` or `volume_um3`."""
    return ("area" if axes < 3 else "volume") + (f"_{unit}{axes}" if unit else "")


def equivalent_diameters(sizes: Floats, axes: int) -> Floats:
    """The diameters of the discs or balls of these sizes."""
    return np.asarray((2 * axes * sizes / np.pi) ** (1 / axes))
