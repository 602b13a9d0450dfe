"""DICOM's colours, and the sorting of frames into series, time points and slices."""

import imagecodecs
import numpy as np
import pydicom
import pytest
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

from segtool.errors import InputError
from segtool.io.formats.stored import Request
from segtool.io.images import read_image
from segtool.io.volumes.reading import read_stack
from tests.volumes import dicom_dataset

RGB = np.full((16, 24, 3), (200, 30, 30), np.uint8)
RGB[:, 16:] = 20, 90, 220
YBR = np.asarray(Image.fromarray(RGB).convert("YCbCr"))
# Each frame holds 100 × its time point + its slice, both from 1.
FRAMES = [(t, z) for z in range(1, 7) for t in (1, 2)]


def item(**values):
    dataset = pydicom.Dataset()
    dataset.update(values)
    return dataset


def plane(t, z):
    return np.full((8, 10), 100 * t + z, np.uint16)


def slices(path, **request):
    stored, depth = read_stack(path, Request(**request))
    return stored.samples.reshape(depth, -1)[:, 0].tolist(), " ".join(stored.warnings)


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.ExplicitVRLittleEndian, None),
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEG2000Lossless, lambda x: imagecodecs.jpeg2k_encode(x, codecformat="j2k")),
        (uid.JPEGLosslessSV1, lambda x: imagecodecs.jpeg8_encode(x, lossless=True)),
    ],
)
@pytest.mark.parametrize(("kind", "values"), [("RGB", RGB), ("YBR_FULL", YBR)])
def test_colours_become_rgb(tmp_path, syntax, encode, kind, values):
    dataset = item(SOPClassUID=uid.SecondaryCaptureImageStorage)
    dataset.set_pixel_data(values, kind, 8)
    dataset.file_meta.TransferSyntaxUID = syntax
    if encode:
        dataset.PixelData = encapsulate([bytes(encode(values))])
    dataset.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    assert np.abs(read_image(tmp_path / "a.dcm").array - RGB.astype(int)).max() <= 2


def enhanced(group, name, placed=True):
    def groups(t, z):
        found = {"FrameContentSequence": [item(InStackPositionNumber=z)]}
        found.setdefault(group, [item()])[0].update({name: t})
        if placed:
            found["PlanePositionSequence"] = [item(ImagePositionPatient=[0, 0, 2 * z])]
            found["PlaneOrientationSequence"] = [item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])]
        return item(**found)

    return {"PerFrameFunctionalGroupsSequence": [groups(*frame) for frame in FRAMES]}


def nuclear(name):
    times, places = map(list, zip(*FRAMES, strict=True))
    return {name: times, "SliceVector": places, "SpacingBetweenSlices": -2}


@pytest.mark.parametrize(
    "attributes",
    [
        enhanced("FrameContentSequence", "TemporalPositionIndex"),
        enhanced("FrameContentSequence", "TemporalPositionIndex", placed=False),
        enhanced("MREchoSequence", "EffectiveEchoTime"),
        enhanced("FrameContentSequence", "FrameAcquisitionNumber"),
        nuclear("TimeSlotVector"),
        nuclear("EnergyWindowVector"),
    ],
)
def test_the_frames_of_one_file_have_slices_and_time_points(tmp_path, attributes):
    dataset = dicom_dataset(np.stack([plane(*frame) for frame in FRAMES]))
    dataset.update(attributes)
    dataset.save_as(path := tmp_path / "a.dcm", enforce_file_format=True)
    found, notices = slices(path)
    assert found == list(range(101, 107)) and "2 time points" in notices
    assert slices(path, time=2) == (list(range(201, 207)), "")
    first = read_image(path, z="max")
    assert first.array.max() == 106 and "--time" in first.warnings[0]
    assert read_image(path, z="max", time=2).array.max() == 206
    assert read_image(path, z=3, time=2).array.max() == 203
    assert read_image(path, page=2).array.max() == 201


def save(folder, frames, more):
    for number, (t, z) in enumerate(frames):
        dataset = dicom_dataset(plane(t, z))
        dataset.update({"InstanceNumber": number, "ImagePositionPatient": [90, -70, 2 * z]})
        dataset.update({"ImageOrientationPatient": [1, 0, 0, 0, 1, 0]} | more(t, z))
        dataset.save_as(folder / f"{number}.dcm", enforce_file_format=True)


@pytest.mark.parametrize("missing", [1, 4, 6])
@pytest.mark.parametrize(
    "counter", ["TemporalPositionIdentifier", "AcquisitionNumber", "EchoNumbers", "TriggerTime"]
)
def test_a_missing_slice_is_not_taken_from_another_time_point(tmp_path, counter, missing):
    save(tmp_path, [x for x in FRAMES if x != (1, missing)], lambda t, z: {counter: t})
    found, notices = slices(tmp_path, time=1)
    assert found == [100 + z for z in range(1, 7) if z != missing] and "missing" in notices
    assert slices(tmp_path, time=2)[0] == list(range(201, 207))


@pytest.mark.parametrize("frames", [FRAMES, FRAMES[::2]])
@pytest.mark.parametrize("slab", [1, 3])
def test_acquisitions_that_count_slabs_do_not_split_a_volume(tmp_path, frames, slab):
    save(tmp_path, frames, lambda t, z: {"AcquisitionNumber": (z - 1) // slab})
    assert slices(tmp_path)[0] == list(range(101, 107))


def test_rounding_in_the_cosines_does_not_split_a_series(tmp_path):
    def tilted(t, z):
        sine = 0.105 + (-1) ** z * 2e-6 + (t - 1) / 2
        cosine = round((1 - sine**2) ** 0.5, 7)
        return {"ImageOrientationPatient": [cosine, round(sine, 7), 0, -round(sine, 7), cosine, 0]}

    save(tmp_path, [*FRAMES[::2], (2, 1)], tilted)
    found, notices = slices(tmp_path)
    assert found == list(range(101, 107)) and "has 2 series" in notices


def test_the_tiles_of_a_slide_are_not_taken_for_pages(tmp_path):
    dataset = dicom_dataset(np.stack([plane(*frame) for frame in FRAMES]))
    dataset.TotalPixelMatrixColumns = 40
    dataset.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    with pytest.raises(InputError, match="whole slide"):
        read_image(tmp_path / "a.dcm")
