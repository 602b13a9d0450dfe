"""Where a GeoTIFF lies on the map."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_SCALE, _TIE_POINTS, _MATRIX, _KEYS = 33550, 33922, 34264, 34735
TAG_TYPES = {_SCALE: "d", _TIE_POINTS: "d", _MATRIX: "d", _KEYS: "H", 34736: "d", 34737: "s"}
NO_DATA_TAG = 42113

_MODEL_KEY, _RASTER_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY = 1024, 1025, 2048, 3072
_PROJECTED_MODEL, _PIXEL_IS_POINT, _USER_DEFINED = 1, 2, 32767


@dataclass(frozen=True)
class Georeference:
    """A GeoTIFF's own tags. Copying them carries over any coordinate system, named or not."""

    tags: Mapping[int, Any]

    @property
    def transform(self) -> tuple[float, ...] | None:
        """(a, b, c, d, e, f): a pixel corner lies at (a·column + b·row + c, d·column + e·row + f).

        None for an image that is placed by ground control points alone.
        """
        if _MATRIX in self.tags:
            a, b, _, c, d, e, _, f = self.tags[_MATRIX][:8]
        elif _SCALE in self.tags and _TIE_POINTS in self.tags:
            column, row, _, x, y = self.tags[_TIE_POINTS][:5]
            a, b, d, e = self.tags[_SCALE][0], 0.0, 0.0, -self.tags[_SCALE][1]
            c, f = x - a * column, y - e * row
        else:
            return None
        if self._key(_RASTER_KEY) == _PIXEL_IS_POINT:
            c, f = c - (a + b) / 2, f - (d + e) / 2
        return a, b, c, d, e, f

    @property
    def epsg(self) -> int | None:
        """The coordinate system's EPSG code, if it has one."""
        code = self._key(_PROJECTED_KEY)
        if not code and self._key(_MODEL_KEY) != _PROJECTED_MODEL:
            code = self._key(_GEOGRAPHIC_KEY)
        return code if 0 < code < _USER_DEFINED else None

    def _key(self, wanted: int) -> int:
        directory = self.tags.get(_KEYS, ())
        return int(dict(zip(directory[4::4], directory[7::4], strict=False)).get(wanted, 0))
