"""NIfTI files. Their axes i, j, k become X, Y, Z, whatever the orientation."""

from __future__ import annotations

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError
from segtool.io.atomic import write_bytes
from segtool.io.formats.stored import Request
from segtool.io.volumes.stack import Stack, chosen_slices, extra, voxel_size

_UNITS = {"meter": "m", "mm": "mm", "micron": "um"}
_PLACE = (
    *("pixdim", "xyzt_units", "qform_code", "sform_code", "srow_x", "srow_y", "srow_z"),
    *("quatern_b", "quatern_c", "quatern_d", "qoffset_x", "qoffset_y", "qoffset_z"),
)


def read(path: Path, request: Request) -> Stack:
    """Read one time point. The fourth axis is time, and the fifth holds channels."""
    image, warnings = _load(path), list[str]()
    if len(image.shape) > 5:
        raise InputError(f"has {len(image.shape)} axes; save one volume of it")
    width, height, depth, times, bands = (*image.shape, 1, 1, 1, 1)[:5]
    request.index("series", 1)
    slices = chosen_slices(request, depth)
    request.check_size((slices.stop - slices.start) * height, width, bands)
    time = request.choose("time", times, warnings)
    index = (slice(None), slice(None), slices, time)[: len(image.shape)]
    samples = np.asarray(image.dataobj[index])
    samples = samples.reshape(width, height, -1, bands).transpose(2, 1, 0, 3)
    if samples.dtype.names:
        samples = np.concatenate([samples[colour] for colour in "RGB"], axis=-1)
    spacing, doubt = _voxel_size(image)
    unit = _UNITS.get(image.header.get_xyzt_units()[0])
    colours = "bands" if bands > 1 else "plain"
    facts = {"spacing": spacing, "spacing_doubt": doubt, "unit": unit, "warnings": warnings}
    return Stack.of(samples, colours=colours, **facts)


def _voxel_size(image: Any) -> tuple[tuple[float, ...] | None, str | None]:
    """Measure the voxels in nibabel's choice of affine, and say if `pixdim` disagrees."""
    stated, (i, j, k) = voxel_size(image.header["pixdim"][3:0:-1]), image.affine[:3, :3].T
    normal = np.cross(i, j)
    if not np.abs(k @ normal) > 0:
        return stated, None
    # Heights rather than edges, so that their product is a sheared voxel's volume too.
    width, area = np.linalg.norm(i), np.linalg.norm(normal)
    found = voxel_size((k @ normal / area, area / width, width))
    if not (found and stated) or np.allclose(found, stated, rtol=1e-4, atol=0):
        return stated or found, None
    sizes = ("×".join(f"{step:.4g}" for step in x) for x in (found, stated))
    return found, "has voxels of {} by its affine, which was used, but {} by pixdim".format(*sizes)


def write(path: Path, labels: Ints, source: Path) -> None:
    """Write a label map with the affines and units of `source`."""
    like = _load(source)
    header = type(like.header)()
    values = labels.T.astype(np.int16 if labels.max() <= np.iinfo(np.int16).max else np.int32)
    header.set_data_dtype(values.dtype)
    header.set_data_shape(values.shape)
    for name in _PLACE:
        header[name] = like.header[name]
    header.set_intent("label")
    write_bytes(path, gzip.compress(type(like)(values, None, header).to_bytes(), 1, mtime=0))


def lie_alike(first: Path, second: Path) -> bool:
    return bool(np.allclose(_load(first).affine, _load(second).affine, atol=1e-3))


def _load(path: Path) -> Any:
    nibabel = extra("nibabel", "NIfTI")
    nibabel.imageglobals.logger.disabled = True  # it prints each repair of a header
    image = nibabel.load(path, mmap=False)
    if not isinstance(image, nibabel.Nifti1Image):
        raise InputError("holds surfaces, not voxels; give a NIfTI volume")
    return image
