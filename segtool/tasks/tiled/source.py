"""A raster to be read by windows, and the choice of whether it needs to be."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from segtool.boxes import Box
from segtool.errors import InputError, UsageError, blaming
from segtool.io.formats.stored import Header, Request
from segtool.io.images import read_header
from segtool.io.pixels import Pixels
from segtool.limits import memory_size
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles, check_tiling
from segtool.tasks.image.reading import read_pixels, request_for
from segtool.tasks.image.run import is_saved_tree
from segtool.tasks.image.scale import map_to_measure_on

USUAL_TILE = 2048
# The peak of a whole run, with room to spare.
_BYTES_A_PIXEL, _BYTES_A_BAND = 30, 12


def tile_side(path: Path, parameters: ImageParameters, files: ImageFiles) -> int | None:
    """Choose the tiles' side: as given, or the default if the image is too large to hold."""
    if files.tile or is_saved_tree(path) or parameters.volume:
        return files.tile
    header = read_header(path, request_for(parameters, files))
    if not header or not header.windowed or _is_refused(header, files):
        return None
    pixels, bands = header.height * header.width, len(parameters.bands or ()) or header.bands
    fits = pixels * (_BYTES_A_PIXEL + _BYTES_A_BAND * bands) < memory_size()
    if fits and pixels <= min(files.max_megapixels * 1e6, 2**31 - 1):
        return None
    try:
        check_tiling(parameters, files)
    except UsageError as error:
        raise InputError(f"is too large to hold whole, and {error}") from None
    return USUAL_TILE


def is_windowed(path: Path, parameters: ImageParameters, files: ImageFiles) -> bool:
    """Whether the image, and its mask too, can be read a window at a time."""
    header = read_header(path, request_for(parameters, files))
    if not header or not header.windowed or _is_refused(header, files):
        return False
    return not files.mask or _has_windows(Path(files.mask))


def _has_windows(path: Path) -> bool:
    with blaming(path):
        header = read_header(path, Request())
    return bool(header and header.windowed)


def _is_refused(header: Header, files: ImageFiles) -> bool:
    """Test against an explicit `--max-megapixels`. The default limit does not apply to tiles."""
    given = files.max_megapixels != ImageFiles.max_megapixels
    return given and header.height * header.width > files.max_megapixels * 1e6


class TileReader:
    """Reads tiles by windows, and is then cheap to pickle; or else from the whole image."""

    def __init__(self, path: Path, parameters: ImageParameters, files: ImageFiles) -> None:
        if is_saved_tree(path):
            raise InputError("is a saved tree, which is held whole; leave out --tile")
        self._whole: Pixels | None = None
        if is_windowed(path, parameters, files):
            from segtool.tasks.image.windows import Windows

            mask = files.mask and str(Path(files.mask).absolute())
            self._windows = Windows(path.absolute(), parameters, replace(files, mask=mask))
            self.geo, self.warnings = self._windows.geo, self._windows.warnings
            self.raster = Box(0, 0, *self._windows.shape)
        else:
            if files.mask and tile_side(path, parameters, replace(files, tile=None)):
                raise InputError(
                    "is too large to hold whole, and its mask cannot be read by windows; "
                    "save the mask as a tiled TIFF"
                )
            self._whole, self.geo = read_pixels(path, parameters, files)
            notice = "cannot be read by windows, so it was read whole; a tiled TIFF can"
            self.warnings = (*self._whole.warnings, notice)
            self.raster = Box(0, 0, *self._whole.values.shape[:2])
        self.geo_for_measures = map_to_measure_on(self.geo, parameters)

    def corner(self) -> Pixels:
        """Read the first pixel, which has the scale and the levels of the whole image."""
        return self.read(Box(0, 0, 1, 1))

    def read(self, box: Box) -> Pixels:
        if (whole := self._whole) is None:
            return self._windows.read(*box.slices)
        own, place = whole.source, box.slices
        if own:
            gaps = None if own.gaps is None else own.gaps[place]
            own = own._replace(values=own.values[place], gaps=gaps)
        valid = None if whole.valid is None else whole.valid[place]
        return replace(whole, values=whole.values[place].copy(), valid=valid, source=own)
