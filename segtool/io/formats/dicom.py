"""DICOM images, in the units of their rescale, with their pixel size."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import pydicom
from pydicom import pixels, uid
from pydicom.encaps import get_frame

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.formats.stored import Request, Stored

# pydicom needs further packages for some or all files of these kinds.
_DECODERS = {
    uid.JPEGExtended12Bit: "jpeg8_decode",
    uid.JPEGLossless: "jpeg_decode",
    uid.JPEGLosslessSV1: "jpeg_decode",
    uid.JPEGLSLossless: "jpegls_decode",
    uid.JPEGLSNearLossless: "jpegls_decode",
    **dict.fromkeys(uid.JPEG2000TransferSyntaxes, "jpeg2k_decode"),
}


def decode(file: BinaryIO, request: Request) -> Stored:
    """Frames are pages. `--z` and `--time` choose among them too."""
    dataset = read_dataset(file)
    if "Rows" not in dataset:
        raise InputError("is a DICOM file without an image; give one of its series' images")
    frames = _frames(dataset)
    request.check_size(dataset.Rows, dataset.Columns, dataset.get("SamplesPerPixel", 1))
    axis = "z" if request.z else "time" if request.time else "page"
    replace(request, **{axis: None}).page_index(1)  # type: ignore[arg-type]
    frame = request.index(axis, frames)
    stored = frame_of(dataset, frame, request.indices)
    stored.pages = frames if axis == "page" else 1
    for other in range(1, frames if request.z == "max" else 0):
        stored.samples = np.fmax(stored.samples, samples(dataset, other))
    return stored


def frame_of(dataset: Any, frame: int, indices: bool = False) -> Stored:
    raw = _stored_values(dataset, frame)
    stored = Stored(_rescaled(dataset, raw, frame))
    kind = dataset.get("PhotometricInterpretation")
    if kind == "MONOCHROME1":
        stored.colours = "inverted"
        if stored.samples.dtype.kind == "u":
            stored.white = 2 ** int(dataset.BitsStored) - 1
    elif kind == "PALETTE COLOR" and not indices:
        stored.samples = pixels.apply_color_lut(raw, dataset)
    if isinstance(padding := dataset.get("PixelPaddingValue"), int) and raw.ndim == 2:
        ends = np.array([padding, dataset.get("PixelPaddingRangeLimit", padding)]).astype(raw.dtype)
        stored.gaps = np.atleast_3d((raw >= ends.min()) & (raw <= ends.max()))
    spacing = attribute(dataset, "PixelMeasuresSequence", "PixelSpacing", frame)
    spacing = spacing or dataset.get("ImagerPixelSpacing")
    if np.shape(spacing) == (2,) and min(spacing) > 0:  # between rows, then between columns
        stored.spacing, stored.unit = tuple(map(float, spacing)), "mm"
    return stored


def read_dataset(file: BinaryIO, *, pixels: bool = True) -> Any:
    """With or without a preamble."""
    warnings.filterwarnings("ignore", module="pydicom")  # of departures from the standard
    dataset = pydicom.dcmread(file, force=True, stop_before_pixels=not pixels)
    if "TransferSyntaxUID" not in dataset.file_meta:
        implicit = dataset.original_encoding[0]
        syntax = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    return dataset


def samples(dataset: Any, frame: int = 0) -> Array:
    """One frame in its real units, such as Hounsfield's."""
    return _rescaled(dataset, _stored_values(dataset, frame), frame)


def attribute(dataset: Any, group: str, name: str, frame: int = 0) -> Any:
    """An enhanced image keeps its attributes in groups: for each frame, or for all of them."""
    own = dataset.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    for groups in (*own, *dataset.get("SharedFunctionalGroupsSequence", [])):
        for item in groups.get(group, []):
            if name in item:
                return item.get(name)
    return dataset.get(name)


def _frames(dataset: Any) -> int:
    return int(dataset.get("NumberOfFrames") or 1)


def _stored_values(dataset: Any, frame: int) -> Array:
    syntax = dataset.file_meta.TransferSyntaxUID
    if syntax not in _DECODERS:
        try:
            return np.asarray(pixels.pixel_array(dataset, index=frame))
        except NotImplementedError as error:
            raise InputError(
                f"has a compression that cannot be read ({syntax.name}); export it uncompressed"
            ) from error
    data = get_frame(dataset.PixelData, frame, number_of_frames=_frames(dataset))
    values = np.asarray(getattr(imagecodecs, _DECODERS[syntax])(data))
    if dataset.get("PixelRepresentation") and values.dtype.kind == "u":  # two's complement
        spare = 8 * values.itemsize - int(dataset.BitsStored)
        return np.asarray((values << spare).view(f"i{values.itemsize}") >> spare)
    return values


def _rescaled(dataset: Any, values: Array, frame: int) -> Array:
    if dataset.get("ModalityLUTSequence"):
        return np.asarray(pixels.apply_modality_lut(values, dataset))
    group = "PixelValueTransformationSequence"
    slope = attribute(dataset, group, "RescaleSlope", frame) or dataset.get("DoseGridScaling") or 1
    intercept = attribute(dataset, group, "RescaleIntercept", frame) or 0
    if (slope, intercept) == (1, 0):
        return values
    return (values * float(slope) + float(intercept)).astype(np.float32)
