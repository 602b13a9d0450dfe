"""Label maps in and out, and masks. Both are read by stored value, however they are shown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np

from segtool.arrays import Array, Ints, Mask
from segtool.errors import InputError
from segtool.io.atomic import atomic_path
from segtool.io.classes import MOST_CLASSES, UserClass, as_hex, as_rgb
from segtool.io.formats.stored import Request, Stored
from segtool.io.georeference import Georeference
from segtool.io.images import decode, read_stored, write_image
from segtool.io.picture import Picture, upright
from segtool.io.reading import opened, peek
from segtool.io.soft_edges import HARDENED, hardened
from segtool.io.volumes.kinds import is_nifti, is_zarr

LabelsFormat = Literal["png", "tiff", "npy"]

_SUFFIXES = {"png": ".png", "tiff": ".tif", "npy": ".npy"}
_MOST_IN_16_BITS = 65535


class LabelMap(NamedTuple):
    labels: Ints
    """As stored, even where there is no data."""
    valid: Mask | None = None
    geo: Georeference | None = None
    warnings: tuple[str, ...] = ()
    palette: Mapping[str, int] = {}
    """The label of each colour "#rrggbb", if the file has colours."""
    is_colour: bool = False
    """Whether the file has only those, so that the labels are this file's own numbering."""

    def filled(self) -> Ints:
        """Return the labels with 0 where there is no data."""
        return self.labels if self.valid is None else np.where(self.valid, self.labels, 0)


def write_labels(
    stem: Path,
    labels: Ints,
    labels_format: LabelsFormat | None = None,
    geo: Georeference | None = None,
    spacing: tuple[float, ...] | None = None,
    unit: str | None = None,
    classes: Sequence[UserClass] = (),
) -> tuple[Path, list[str]]:
    """Write to `stem` plus the format's suffix, and return that path with any warnings.

    The default format is TIFF for a georeferenced map, and otherwise PNG. A TIFF that has no
    `geo` keeps the pixel size. A PNG of `classes` that have colours holds them as its palette.
    """
    warnings = []
    chosen = labels_format or ("tiff" if geo else "png")
    deep = labels.max() > _MOST_IN_16_BITS
    if chosen == "png" and deep:
        chosen = "tiff"
        warnings.append(
            f"labels run to {labels.max():,}, past the {_MOST_IN_16_BITS:,} that a PNG holds, "
            "so the label map is a 32-bit TIFF"
        )
    if geo and chosen != "tiff":
        warnings.append("the label map has no georeferencing; --labels-format tiff keeps it")

    path = stem.with_name(stem.name + _SUFFIXES[chosen])
    if chosen == "png" and any(x.colour for x in classes) and classes[-1].code < 256:
        _write_with_palette(path, labels, classes)
    elif chosen == "png":
        write_image(path, labels.astype(">u2"))
    elif chosen == "tiff" and geo:
        from segtool.io.formats import gdal

        gdal.write(path, labels.astype(np.uint32 if deep else np.uint16), geo)
    elif chosen == "tiff":
        from segtool.io.formats import tiff

        tiff.write(path, labels.astype(np.uint32 if deep else np.uint16), spacing, unit)
    else:
        array = np.ascontiguousarray(labels, dtype=np.int32)
        # np.save writes past Python's file object, and loses the cause when the disk is full.
        with atomic_path(path) as draft, draft.open("wb") as file:
            np.lib.format.write_array_header_1_0(
                file, np.lib.format.header_data_from_array_1_0(array)
            )
            file.write(array.data)
    return path, warnings


def _write_with_palette(path: Path, codes: Ints, classes: Sequence[UserClass]) -> None:
    from PIL import Image

    palette = np.zeros((256, 3), np.uint8)
    for each in classes:
        palette[each.code] = as_rgb(each.colour or "#000000")
    picture = Image.fromarray(codes.astype(np.uint8))
    picture.putpalette(palette.tobytes())
    with atomic_path(path) as draft, draft.open("wb") as file:
        picture.save(file, "PNG")


def read_labels(path: Path | str, *, max_megapixels: float = 500) -> list[Ints]:
    return [each.filled() for each in read_label_maps(path, max_megapixels=max_megapixels)]


def read_label_maps(path: Path | str, *, max_megapixels: float = 500) -> list[LabelMap]:
    """Read a label map for each page of a TIFF, or each annotator of a BSDS `.mat`."""
    if is_nifti(Path(path)) or is_zarr(Path(path)):
        stored = read_stored(path, Request(max_megapixels=max_megapixels))
        assert stored
        return [label_map(stored)]
    with opened(path) as file:
        if peek(file, 6) == b"MATLAB":
            return [LabelMap(whole_numbers(labels)) for labels in _matlab_maps(file)]
        first = decode(file, Request(1, max_megapixels, indices=True))
        # The limit holds for all the pages together.
        requests = [
            Request(page, max_megapixels / first.pages, indices=True)
            for page in range(2, first.pages + 1)
        ]
        return [label_map(first), *(label_map(decode(file, request)) for request in requests)]


def read_mask(mask: Any, max_megapixels: float = 500) -> Picture:
    """Read a path, a Pillow image or an array as an H×W picture that is true where it is set."""
    stored = read_stored(mask, Request(max_megapixels=max_megapixels, indices=True))
    if stored is None:
        values = np.asarray(mask)
        if values.dtype.kind not in "buif" or values.ndim not in (2, 3) or not values.size:
            raise InputError("the mask is no picture; give a path, or height × width numbers")
        stored = Stored(np.atleast_3d(values))
    if not harden(stored) and stored.lossy and stored.samples.min() < stored.samples.max():
        stored.warnings.append(
            "is a JPEG of many shades, so only pure black is masked; save it as a two-colour PNG"
        )
    used = mask_of(stored)
    if stored.pages > 1:
        stored.warnings.append(f"has {stored.pages} pages or frames, and page 1 was used")
    if stored.gaps is not None and not used.any():  # a no-data tag on the value that means "use"
        stored.gaps = None
        if (used := mask_of(stored)).any():
            stored.warnings.append("has no data wherever it is not 0, so the tag was set aside")
    if _is_shown_otherwise(stored):
        stored.warnings.append(
            "was read by its stored values, not by the colours that it shows: pixels that hold 0 "
            "are masked; to go by the colours, save it as plain grey"
        )
    warnings = tuple(stored.warnings)
    return Picture(used, warnings=warnings, geo=stored.geo, orientation=stored.orientation)


def harden(stored: Stored) -> bool:
    """Snap soft colours and soft alpha to their main values, with a notice if there were any."""
    bands = list(range(stored.samples.shape[2]))
    alpha = [bands.pop(stored.alpha_band)] if stored.has_alpha else []
    changed = False
    for part in filter(None, (bands, alpha)):
        values = stored.samples if part is bands and not alpha else stored.samples[..., part]
        if len(part) > 1 and (values == values[..., :1]).all():
            values = values[..., :1]
        if (hard := hardened(values, lossy=stored.lossy)) is not None:
            stored.samples, changed = stored.samples.copy(), True
            stored.samples[..., part] = hard
    stored.warnings += [HARDENED] * changed
    return changed


def mask_of(stored: Stored) -> Mask:
    """Mark where a picture holds neither 0 nor no data, and is not transparent."""
    colours, valid = _colours(stored), _valid(stored)
    used = np.asarray(((colours > 0) | (colours < 0)).any(axis=2))  # NaN is neither
    if stored.has_alpha:
        used &= stored.samples[..., stored.alpha_band] > 0
    return upright(used if valid is None else used & valid, stored.orientation)


def _is_shown_otherwise(stored: Stored) -> bool:
    """Test whether the pixels shown black or transparent differ from those that store 0."""
    if stored.palette is None:
        return stored.colours == "inverted"
    indices = np.flatnonzero(np.bincount(stored.samples[..., 0].ravel()))
    colours = stored.palette.take(indices, axis=0, mode="clip")
    return bool(((colours[:, :3].any(axis=1) & (colours[:, 3] > 0)) != (indices > 0)).any())


def _colours(stored: Stored) -> Array:
    return np.delete(stored.samples, stored.alpha_band, 2) if stored.has_alpha else stored.samples


def _valid(stored: Stored) -> Mask | None:
    if stored.gaps is None:
        return stored.valid
    present = ~stored.gaps.all(axis=2)
    return np.asarray(present if stored.valid is None else present & stored.valid)


def label_map(stored: Stored) -> LabelMap:
    """Convert a picture's numbers or colours to labels."""
    soft = harden(stored)
    if stored.lossy and not soft and (stored.samples != stored.samples[0, 0]).any():
        raise InputError("is a JPEG, which blurs labels; give a PNG, TIFF or .npy label map")
    colours, valid = _colours(stored), _valid(stored)
    if colours.dtype.kind == "f":  # whose no-data value may fit no integer
        missing = np.asarray(np.isnan(colours).any(axis=2))
        valid = ~missing if valid is None else valid & ~missing
        colours = np.where(valid[..., None] | (colours == 0), colours, -1)
    is_grey = colours.shape[2] == 1 or (colours == colours[..., :1]).all()
    if is_grey:
        labels, shown = whole_numbers(colours[..., 0]), stored.palette
        entries = [] if shown is None else list(enumerate(shown[:, :3]))
        palette = {as_hex(rgb): index for index, rgb in reversed(entries)}
    elif colours.shape[2] == 3 and colours.dtype.name in ("uint8", "uint16"):
        labels, palette = _numbered_colours(colours)
    else:
        raise InputError(f"has {colours.shape[2]} bands; give one label or colour for each pixel")
    if stored.has_alpha:
        labels = np.where(stored.samples[..., stored.alpha_band] > 0, labels, 0)
    valid = None if valid is None or valid.all() else upright(valid, stored.orientation)
    labels = upright(labels, stored.orientation)
    return LabelMap(labels, valid, stored.geo, (HARDENED,) * soft, palette, not is_grey)


def _numbered_colours(colours: Array) -> tuple[Ints, dict[str, int]]:
    """Number the distinct colours, and list the first few hundred. Black is 0, as in grey maps."""
    codes = colours @ np.array([1 << 32, 1 << 16, 1])
    distinct, labels = np.unique(codes, return_inverse=True)
    first, depth = int(distinct[0] > 0), 8 * (colours.itemsize - 1)
    rows = distinct[: 2 * MOST_CLASSES, None] >> (np.array([32, 16, 0]) + depth) & 255
    palette = {as_hex(rgb): label for label, rgb in enumerate(rows, first)}
    return np.asarray(labels.reshape(codes.shape) + first, dtype=np.int32), palette


def whole_numbers(values: Array) -> Ints:
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), 0, values)
        if not (np.isfinite(values) & (values == np.rint(values))).all():
            raise InputError("holds fractions, so it is no label map; give whole numbers")
    fits = values.min().item() >= -(2**31) and values.max().item() < 2**31
    return values.astype(np.int32 if fits else np.int64)


def _matlab_maps(file: BinaryIO) -> list[Array]:
    """Load BSDS's `groundTruth` structures or `segs` cells, or else the file's only matrix."""
    from scipy.io import loadmat

    if peek(file, 10) == b"MATLAB 7.3":
        raise InputError("is a MATLAB 7.3 file; save it again with the option -v7")
    variables = loadmat(file)
    if "groundTruth" in variables:
        return [cell["Segmentation"].item() for cell in variables["groundTruth"].flat]
    if "segs" in variables:
        return list(variables["segs"].flat)
    arrays = [value for value in variables.values() if isinstance(value, np.ndarray)]
    maps = [a for a in arrays if a.ndim == 2 and a.size > 1 and a.dtype.kind in "buif"]
    if len(maps) != 1:
        raise InputError("has no variable groundTruth or segs; save one label matrix on its own")
    return maps
