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
from segtool.io.formats.colour import from_ycbcr
from segtool.io.formats.dicom_frames import (
    attribute,
    by_series,
    by_time,
    chosen_time,
    frame_count,
    frames_of,
)
from segtool.io.formats.jpeg2000 import decodes_to_rgb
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
_RETIRED_COLOURS = ("YBR_PARTIAL_422", "HSV", "CMYK", "ARGB")


def decode(file: BinaryIO, request: Request) -> Stored:
    """Decode a frame, or a projection. Frames are pages; `--z` and `--time` choose by metadata."""
    dataset = read_dataset(file)
    if "Rows" not in dataset:
        raise InputError("is a DICOM file without an image; give one of its series' images")
    count = frame_count(dataset)
    if count > 1 and "TotalPixelMatrixColumns" in dataset and request.page is None:
        raise InputError(
            "is a DICOM whole slide, whose frames are tiles; convert it to OME-TIFF, "
            "or choose a tile with --page"
        )
    request.check_size(dataset.Rows, dataset.Columns, dataset.get("SamplesPerPixel", 1))
    notices: list[str] = []
    first, *others = _chosen_frames(dataset, request, notices)
    stored = frame_of(dataset, first, request.indices)
    stored.pages, stored.warnings = 1 if request.z or request.time else count, notices
    for other in others:
        stored.samples = np.fmax(stored.samples, frame_of(dataset, other, request.indices).samples)
    return stored


def _chosen_frames(dataset: Any, request: Request, notices: list[str]) -> list[int]:
    """List the frames to project. Where they have only one axis, any option chooses along it."""
    axis = "z" if request.z else "time" if request.time else "page"
    frames = list(range(frame_count(dataset)))
    series = by_series(list(frames_of(dataset))) if axis != "page" else [[]]
    times = by_time(series[request.choose("series", len(series), notices)]) if series[0] else []
    if len(series) > 1 or (len(times) > 1 and max(map(len, times)) > 1):
        frames = sorted(frame.number for frame in chosen_time(times, request, notices))
        index = request.choose("z", len(frames), notices)
    else:
        replace(request, **{axis: None}).page_index(1)  # type: ignore[arg-type]
        index = request.index(axis, len(frames))
    return frames if request.z == "max" else [frames[index]]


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
    """Parse a DICOM file, with or without a preamble."""
    warnings.filterwarnings("ignore", module="pydicom")  # of departures from the standard
    dataset = pydicom.dcmread(file, force=True, stop_before_pixels=not pixels)
    if "TransferSyntaxUID" not in dataset.file_meta:
        implicit = dataset.original_encoding[0]
        syntax = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    return dataset


def _stored_values(dataset: Any, frame: int) -> Array:
    syntax, kind = dataset.file_meta.TransferSyntaxUID, dataset.get("PhotometricInterpretation")
    if kind in _RETIRED_COLOURS:
        raise InputError(f"has its colours as {kind}, which cannot be read; export it as RGB")
    if syntax not in _DECODERS:
        try:
            return np.asarray(pixels.pixel_array(dataset, index=frame))
        except NotImplementedError as error:
            raise InputError(
                f"has a compression that cannot be read ({syntax.name}); export it uncompressed"
            ) from error
    data = get_frame(dataset.PixelData, frame, number_of_frames=frame_count(dataset))
    codec, colour = _DECODERS[syntax], dataset.get("SamplesPerPixel") == 3
    # A lossless JPEG's own markers may suggest a colour transform that was never made.
    as_stored = {"colorspace": "RGB", "outcolorspace": "RGB"} if codec == "jpeg_decode" else {}
    values = np.asarray(getattr(imagecodecs, codec)(data, **as_stored if colour else {}))
    if colour and values.shape[2] != 3:  # JPEG-LS by planes
        values = np.moveaxis(values, 0, 2)
    if kind in ("YBR_FULL", "YBR_FULL_422"):
        converted = codec == "jpeg8_decode" or (codec == "jpeg2k_decode" and decodes_to_rgb(data))
        return values if converted else from_ycbcr(values, int(dataset.BitsStored))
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
