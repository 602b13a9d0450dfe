"""The scale that `--spacing` and `--unit` give a picture, in place of the file's."""

from __future__ import annotations

from dataclasses import replace

from segtool.io.georeference import Georeference
from segtool.io.pixels import Pixels
from segtool.parameters.image import ImageParameters
from segtool.units import UNNAMED_UNIT


def with_given_scale(pixels: Pixels, parameters: ImageParameters) -> Pixels:
    if (spacing := parameters.full_spacing) is None:
        return pixels
    unit, warnings = parameters.unit or pixels.unit or UNNAMED_UNIT, pixels.warnings
    if not parameters.unit and unit != UNNAMED_UNIT:
        warnings += (f"--spacing was taken in the file's unit, {unit}; --unit names another",)
    return replace(pixels, spacing=spacing, unit=unit, warnings=warnings)


def map_to_measure_on(geo: Georeference | None, parameters: ImageParameters) -> Georeference | None:
    """The georeference that sets the scale of measures, unless a given spacing overrides it."""
    return None if parameters.spacing else geo
