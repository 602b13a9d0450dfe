"""Georeferencing: from pixels to map coordinates. rasterio is imported only where needed."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.arrays import Array, Floats
from segtool.errors import InputError
from segtool.frozen import Frozen

if TYPE_CHECKING:
    from segtool.io.crs import GeoJsonSystem

_MERCATOR = re.compile(r'(PROJECTION|METHOD)\["(Mercator|Popular.Visualisation)')
_UNITS = {1: "m", 0.3048: "ft", 1000: "km"}  # by length, since formats spell their names freely
_GEOTIFF_TAG_TYPES = {33550: "d", 33922: "d", 34264: "d", 34735: "H", 34736: "d", 34737: "s"}


class Georeference(Frozen):
    """A regular grid, control points or a sensor model: the first of them places the pixels."""

    crs: str | None = None
    """The coordinate system of the grid or the control points, as WKT."""
    transform: tuple[float, ...] | None = None
    """(a, b, c, d, e, f): a pixel corner lies at (a·column + b·row + c, d·column + e·row + f)."""
    gcps: tuple[tuple[float, ...], ...] = ()
    """Row, column, x, y and z of each ground control point."""
    rpcs: Mapping[str, str] | None = None
    """Rational polynomial coefficients, under GDAL's names."""

    @classmethod
    def of(cls, dataset: Any) -> Georeference | None:
        """Read it from an open rasterio dataset."""
        grid = None if dataset.transform.is_identity else tuple(dataset.transform)[:6]
        points, points_crs = ([], None) if grid else dataset.gcps
        crs, rpcs = points_crs or dataset.crs, dataset.tags(ns="RPC")
        gcps = tuple((x.row, x.col, x.x, x.y, x.z or 0) for x in points)
        found = cls(crs.to_wkt() if crs else None, grid, gcps, rpcs if "LINE_OFF" in rpcs else None)
        return None if found == cls() else found

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Georeference | None:
        """Restore from `settings`, or from the GeoTIFF tags that a version 1 tree holds."""
        if "crs" in settings:
            grid, points = settings["transform"], settings["gcps"]
            gcps = tuple(tuple(map(float, point)) for point in points)
            return cls(settings["crs"], grid and tuple(map(float, grid)), gcps, settings["rpcs"])
        import rasterio
        import tifffile

        from segtool.io.formats.offline import offline

        tags = [(int(n), _GEOTIFF_TAG_TYPES[int(n)], len(x), x, True) for n, x in settings.items()]
        tifffile.imwrite(file := io.BytesIO(), np.zeros((1, 1), np.uint8), extratags=tags)
        with offline(), rasterio.MemoryFile(file.getvalue()) as memory, memory.open() as dataset:
            return cls.of(dataset)

    def settings(self) -> dict[str, Any]:
        """Serialise for JSON."""
        return asdict(self)

    def profile(self) -> dict[str, Any]:
        """The keywords with which `rasterio.open` writes a file in this place."""
        from rasterio import Affine
        from rasterio.control import GroundControlPoint
        from rasterio.crs import CRS

        return {
            "crs": CRS.from_wkt(self.crs) if self.crs else CRS() if self.gcps else None,
            "transform": self.transform and Affine(*self.transform),
            "gcps": [GroundControlPoint(*point) for point in self.gcps] or None,
            "rpcs": self.rpcs,
        }

    @property
    def places_pixels(self) -> bool:
        return bool(self.transform or len(self.gcps) >= 3 or self.rpcs)

    @property
    def by_sensor_model(self) -> bool:
        return bool(self.rpcs) and not self.transform and len(self.gcps) < 3

    @property
    def system(self) -> Any:
        """The rasterio CRS of what `to_map` gives, or None if it is not known."""
        from rasterio.crs import CRS

        if self.by_sensor_model:
            return CRS.from_epsg(4326)
        return CRS.from_wkt(self.crs) if self.crs else None

    @property
    def geojson_system(self) -> GeoJsonSystem:
        from segtool.io.crs import GeoJsonSystem, geojson_system

        if not (system := self.system):
            return GeoJsonSystem("")
        return geojson_system(system.to_wkt(), tuple(self.to_map(np.zeros(2))[0]))

    @property
    def unit(self) -> str:
        """The unit of the map's coordinates, as it appears in the names of columns."""
        if not (system := self.system):
            return "map"
        if system.is_geographic:
            return "deg"
        return _UNITS.get(round(system.units_factor[1], 4), "map") if system.is_projected else "map"

    @property
    def swells_areas(self) -> bool:
        """Whether it is Mercator's projection, which inflates areas fourfold at 60°."""
        return bool(self.system and _MERCATOR.search(self.system.to_wkt()))

    def to_map(self, points: Array) -> Floats:
        """Transform (x, y) pixels from the top left to the map. RPCs use their mean height."""
        x, y = np.asarray(points, float).reshape(-1, 2).T
        if self.transform:
            a, b, c, d, e, f = self.transform
            return np.column_stack([a * x + b * y + c, d * x + e * y + f])
        if not len(x):
            return np.empty((0, 2))
        with self._transformer() as model:
            return np.column_stack(model.xy(y, x, offset="ul"))

    def to_pixels(self, places: Floats) -> Floats:
        """Invert `to_map`."""
        if self.transform:
            a, b, c, d, e, f = self.transform
            return np.asarray(np.linalg.solve([[a, b], [d, e]], (places - (c, f)).T).T)
        with self._transformer() as model:
            return np.column_stack(model.rowcol(*places.T, op=float)[::-1])

    @contextmanager
    def _transformer(self) -> Iterator[Any]:
        """Open GDAL's model of the control points or the sensor."""
        from rasterio.transform import GCPTransformer, RPCTransformer

        from segtool.io.formats.offline import offline

        with offline():
            if self.by_sensor_model:
                assert self.rpcs
                height = self.rpcs["HEIGHT_OFF"].split()[0]
                model = RPCTransformer(self.rpcs, RPC_HEIGHT=height, RPC_PIXEL_ERROR_THRESHOLD=1e-4)
            else:
                model = GCPTransformer(self.profile()["gcps"])
            with model:
                yield model

    def to_geojson(self, points: Array) -> Floats:
        """Like `to_map`, in the `geojson_system`. Longitudes run on across the antimeridian."""
        if not self.geojson_system.reprojected:
            return self.to_map(points)
        from segtool.io.crs import to_wgs84

        places = to_wgs84(self.system, self.to_map(np.vstack([(0, 0), points])))
        if not np.isfinite(places).all():
            raise InputError("reaches beyond the Earth; warp it to a system with an EPSG code")
        places[:, 0] -= 360 * np.trunc((places[:, 0] - places[0, 0]) / 270)
        return np.asarray(places[1:].round(10))

    def in_unit(self, points: Array) -> Floats:
        """Like `to_map`, but with angles such as grads converted to degrees."""
        return self.to_map(points) * (self._degrees if self.unit == "deg" else 1)

    @property
    def _degrees(self) -> float:
        """The size of a geographic system's unit."""
        return round(math.degrees(self.system.units_factor[1]), 12)

    def pixel_areas(self, points: Array) -> Floats:
        """Compute a pixel's area at each point, in the map's unit, or in m² if that is an angle."""
        if self.transform:
            a, b, _, d, e, _ = self.transform
            areas = np.full(len(points), abs(a * e - b * d))
        else:
            areas = np.abs(np.linalg.det(self._steps_on_map(points)))
        return areas * self._metres(points).prod(axis=1) if self.unit == "deg" else areas

    def pixel_steps(self, points: Array) -> Floats:
        """At each point, a matrix whose columns are the steps of one pixel along x and along y.

        They are in the map's unit, or in metres where that is degrees.
        """
        steps = self._steps_on_map(points)
        return steps * self._metres(points)[:, :, None] if self.unit == "deg" else steps

    def _steps_on_map(self, points: Array) -> Floats:
        if self.transform:
            return np.broadcast_to(np.reshape(self.transform, (2, 3))[:, :2], (len(points), 2, 2))
        sides = [self.to_map(points + step) - self.to_map(points - step) for step in np.eye(2) / 2]
        return np.stack(sides, axis=2)

    def _metres(self, points: Array) -> Floats:
        """The length of a unit of longitude and of latitude at each point."""
        from segtool.io.crs import ellipsoid

        radius, eccentricity2 = ellipsoid(self.system.to_wkt())
        latitudes = np.radians(self.in_unit(points)[:, 1])
        # The ellipsoid's radii of curvature across the meridian and along it.
        across = radius / np.sqrt(1 - eccentricity2 * np.sin(latitudes) ** 2)
        along = across**3 * (1 - eccentricity2) / radius**2
        radii = np.column_stack([across * np.cos(latitudes), along])
        return np.asarray(radii * np.radians(self._degrees))


def misplacement(one: Georeference | None, other: Georeference | None, shape: Any) -> str | None:
    """Describe two grids' offset, such as "141 km apart", if it exceeds half a pixel."""
    if not (one and other and one.places_pixels and other.places_pixels) or one == other:
        return None
    height, width = shape
    corners = np.array([(0, 0), (width, 0), (0, height), (width, height)])
    here, there = one.to_map(corners), other.to_map(corners)
    if one.system and other.system and one.system != other.system:
        from rasterio.warp import transform

        try:
            there = np.column_stack(transform(other.system, one.system, *there.T))
        except Exception:  # rasterio's classes for GDAL's errors are private
            return "in different coordinate systems"
    distance = np.hypot(*(here - there).T).max()
    pixels = distance / (np.hypot(*(here[3] - here[0])) / np.hypot(height, width))
    if pixels <= 0.5:
        return None
    if one.unit == "m":
        return f"{distance / 1000:,.0f} km apart" if distance >= 1e4 else f"{distance:,.4g} m apart"
    return f"{pixels:,.1f} pixels apart"
