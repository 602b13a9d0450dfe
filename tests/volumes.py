"""A small volume with known truth, and its copies in each format."""

import numpy as np
import pydicom
import zarr
from pydicom import uid

SPACING = (2.0, 0.8, 0.5)


def solids(shape=(14, 30, 44), spacing=SPACING, noise=12):
    """A ball and a bar on a ground, in uint16, and their labels from 1."""
    z, y, x = np.moveaxis(np.moveaxis(np.indices(shape), 0, -1) * spacing, -1, 0)
    truth = np.ones(shape, np.int32)
    truth[(z - 14) ** 2 + (y - 10) ** 2 + (x - 8) ** 2 < 42] = 2
    truth[(z > 5) & (y > 15) & (x > 14)] = 3
    values = np.random.default_rng(0).normal(np.choose(truth - 1, [400, 900, 120]), noise)
    return values.round().astype(np.uint16), truth


def save_dicom(folder, volume, series=1, places=None, start=0, name="{}"):
    """Sagittal slices, whose names and instance numbers are both out of order."""
    folder.mkdir(exist_ok=True)
    places = np.arange(len(volume)) * SPACING[0] if places is None else places
    numbers = start + np.random.default_rng(1).permutation(len(volume))
    for number, plane, place in zip(numbers.tolist(), volume, places, strict=True):
        dataset = dicom_dataset(plane, series)
        dataset.InstanceNumber, dataset.PixelSpacing = number, list(SPACING[1:])
        dataset.ImageOrientationPatient = [0, 1, 0, 0, 0, 1]
        dataset.ImagePositionPatient = [float(place) - 9, 5, -3]
        dataset.save_as(folder / name.format(f"{series}-{number}"), enforce_file_format=True)


def dicom_dataset(values, series=1):
    """Stored 1000 above its real values."""
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = uid.CTImageStorage, f"1.2.3.{series}"
    dataset.set_pixel_data(values + np.uint16(1000), "MONOCHROME2", 16)
    dataset.RescaleSlope, dataset.RescaleIntercept, dataset.SliceThickness = 1, -1000, 7
    return dataset


def save_zarr(path, array, axes, scale, version=2, units=("micrometer",) * 3):
    """`units` are those of z, y and x."""
    group = zarr.open_group(path, mode="w", zarr_format=version)
    group.create_array("full", shape=array.shape, dtype=array.dtype)[...] = array
    kinds = {"t": {"type": "time"}, "c": {"type": "channel"}}
    kinds |= {x: {"type": "space", "unit": unit} for x, unit in zip("zyx", units, strict=True)}
    level = {"path": "full", "coordinateTransformations": [{"type": "scale", "scale": scale}]}
    pyramid = {"axes": [{"name": x, **kinds[x]} for x in axes], "datasets": [level]}
    found = {"multiscales": [pyramid]}
    group.attrs.update(found if version == 2 else {"ome": {"version": "0.5", **found}})
