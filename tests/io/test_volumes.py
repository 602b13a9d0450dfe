"""Every format gives the same voxels, in the same order and at the same size."""

import sys

import nibabel
import numpy as np
import pydicom
import pytest
import tifffile

import segtool
from segtool.cli import root
from segtool.errors import InputError
from segtool.io.formats.stored import Request
from segtool.io.images import read_image
from segtool.io.volumes import tiff
from segtool.io.volumes.reading import read_stack
from tests.volumes import SPACING, dicom_dataset, save_dicom, save_zarr, solids

VOLUME = solids((6, 20, 24), noise=30)[0]
FIVE = np.stack([np.stack([VOLUME + 10 * t + c for c in range(2)]) for t in range(3)])  # TCZYX


def read(source, **request):
    stored, depth = read_stack(source, Request(**request))
    samples = stored.samples.reshape(depth, -1, *stored.samples.shape[1:])
    return samples[..., 0] if samples.shape[-1] == 1 else samples, stored


def imagej(path, array, axes):
    metadata = {"axes": axes, "spacing": 2, "unit": "micron"}
    tifffile.imwrite(path, array, imagej=True, resolution=(2, 1.25), metadata=metadata)


def ome(path, array, axes):
    sizes = {f"PhysicalSize{axis}": size for axis, size in zip("ZYX", SPACING, strict=True)}
    tifffile.imwrite(path, array, ome=True, metadata={"axes": axes, **sizes})


def nifti(path, array):
    image = nibabel.Nifti1Image(array, np.diag([-0.5, 0.8, 2, 1]))
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path)


def page_by_page(path):
    with tifffile.TiffWriter(path) as writer:
        for plane in VOLUME:
            writer.write(plane)


def enhanced_dicom(path):
    def item(**values):
        dataset = pydicom.Dataset()
        dataset.update(values)
        return dataset

    dataset = dicom_dataset(VOLUME[::-1].copy())
    dataset.SharedFunctionalGroupsSequence = [
        item(
            PixelMeasuresSequence=[item(PixelSpacing=[0.8, 0.5])],
            PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
        )
    ]
    dataset.PerFrameFunctionalGroupsSequence = [
        item(PlanePositionSequence=[item(ImagePositionPatient=[0, 0, -2 * z])]) for z in range(6)
    ]
    dataset.save_as(path, enforce_file_format=True)


MIXED_UNITS = ("nanometer", "micrometer", "micrometer")
SAVERS = {
    "a.npy": (None, lambda path: np.save(path, np.asfortranarray(VOLUME.astype(">f4")))),
    "plain.tif": (None, lambda path: tifffile.imwrite(path, VOLUME, metadata=None)),
    "pages.tif": (None, page_by_page),
    "imagej.tif": ("um", lambda path: imagej(path, VOLUME, "ZYX")),
    "times.tif": ("um", lambda path: imagej(path, VOLUME, "TYX")),
    "channels.tif": ("um", lambda path: imagej(path, VOLUME, "CYX")),
    "a.ome.tif": ("um", lambda path: ome(path, VOLUME, "ZYX")),
    "a.nii": ("mm", lambda path: nifti(path, VOLUME.T)),
    "a.nii.gz": ("mm", lambda path: nifti(path, VOLUME.T[..., None])),
    "series": ("mm", lambda path: save_dicom(path, VOLUME)),
    "frames.dcm": ("mm", enhanced_dicom),
    "2.zarr": ("um", lambda path: save_zarr(path, VOLUME, "zyx", SPACING)),
    "3.zarr": ("um", lambda x: save_zarr(x, VOLUME.T, "xyz", [0.5, 0.8, 2000], 3, MIXED_UNITS)),
}


@pytest.mark.parametrize("name", SAVERS)
def test_each_format_gives_the_voxels_and_their_size(tmp_path, name):
    unit, save = SAVERS[name]
    save(tmp_path / name)
    samples, stored = read(tmp_path / name)
    assert np.array_equal(samples, VOLUME)
    assert (stored.spacing, stored.unit) == (unit and SPACING, unit)
    assert bool(stored.warnings) == (name in ("times.tif", "channels.tif"))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("imagej.tif", lambda path: imagej(path, FIVE.swapaxes(1, 2), "TZCYX")),
        ("a.ome.tif", lambda path: ome(path, FIVE, "TCZYX")),
        ("a.nii", lambda path: nifti(path, FIVE.transpose(4, 3, 2, 0, 1))),
        ("a.zarr", lambda path: save_zarr(path, FIVE, "tczyx", [1, 1, *SPACING])),
    ],
)
def test_channels_are_bands_and_a_time_point_is_chosen(tmp_path, name, save):
    save(tmp_path / name)
    samples, stored = read(tmp_path / name, time=3)
    assert np.array_equal(samples, np.moveaxis(FIVE[2], 0, -1)) and not stored.warnings
    assert "--time" in read(tmp_path / name)[1].warnings[0]
    with pytest.raises(InputError, match="no time point 4"):
        read(tmp_path / name, time=4)


def test_a_dicom_folder_may_hold_several_series_and_time_points(tmp_path):
    save_dicom(tmp_path, VOLUME[:2] + 7, series=1)
    save_dicom(tmp_path, VOLUME, series=2)
    save_dicom(tmp_path, VOLUME + 1, series=2, start=6)
    (tmp_path / "notes.txt").write_text("no image")
    samples, stored = read(tmp_path)
    assert np.array_equal(samples, VOLUME)
    assert "--series" in stored.warnings[0] and "--time" in stored.warnings[1]
    assert np.array_equal(read(tmp_path, time=2)[0], VOLUME + 1)
    assert np.array_equal(read(tmp_path, series=2)[0], VOLUME[:2] + 7)


def test_a_missing_or_damaged_dicom_slice_is_named(tmp_path):
    save_dicom(tmp_path, VOLUME, places=[0, 2, 4, 8, 10, 12])
    stored = read(tmp_path)[1]
    assert stored.spacing == SPACING and "2 to 4 mm apart" in stored.warnings[0]
    whole = (tmp_path / "1-3").read_bytes()
    for length in (len(whole) - 100, 400):
        (tmp_path / "1-3").write_bytes(whole[:length])
        with pytest.raises(InputError, match="1-3: is damaged"):
            read(tmp_path)


@pytest.mark.parametrize("name", [name for name in SAVERS if name[-4:] not in ("ries", "zarr")])
def test_a_file_that_is_cut_short_or_too_large_is_refused(tmp_path, name):
    SAVERS[name][1](path := tmp_path / name)
    with pytest.raises(InputError, match="--max-megapixels"):
        read(path, max_megapixels=0.002)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    nifti(tmp_path / "a.nii", VOLUME)
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(InputError, match=r"segtool\[volumes\]"):
        read(tmp_path / "a.nii")


@pytest.mark.parametrize("top", [9, 70_000])
@pytest.mark.parametrize("shape", [(6, 20, 24), (3, 5, 4), (4, 3, 1)])
def test_a_label_stack_keeps_its_values_and_voxel_size(tmp_path, top, shape):
    labels = np.random.default_rng(0).integers(top - 9, top, shape)
    tiff.write(tmp_path / "a.tif", labels, SPACING, "um")
    samples, stored = read(tmp_path / "a.tif")
    assert np.array_equal(samples, labels) and (stored.spacing, stored.unit) == (SPACING, "um")


@pytest.mark.parametrize("name", ["a.npy", "plain.tif", "imagej.tif", "frames.dcm", "series"])
def test_without_the_flag_a_volume_gets_a_notice(tmp_path, name):
    SAVERS[name][1](path := tmp_path / name)
    if name == "a.npy":
        np.save(path, np.concatenate([VOLUME] * 3))
    found = segtool.segment(path / "1-0" if path.is_dir() else path, method="quickshift")
    assert found.labels.ndim == 2 and any("--volume" in line for line in found.warnings)


@pytest.mark.parametrize("name", ["a.npy", "a.nii.gz", "2.zarr"])
def test_without_the_flag_what_is_no_picture_names_it(tmp_path, name):
    SAVERS[name][1](tmp_path / name)
    with pytest.raises(InputError, match="--volume"):
        segtool.segment(tmp_path / name)


def test_the_command_names_the_flag_for_nifti(tmp_path, capsys):
    nifti(tmp_path / "a.nii.gz", VOLUME.T)
    with pytest.raises(SystemExit):
        root.main(["image", str(tmp_path / "a.nii.gz"), "-o", str(tmp_path)])
    assert "give --volume" in capsys.readouterr().err
    with pytest.raises(InputError, match="give --volume"):
        segtool.evaluate(tmp_path / "a.nii.gz", tmp_path / "a.nii.gz")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.nii", lambda x: nifti(x, VOLUME[0].T)),
        ("b.nii", lambda x: nifti(x, VOLUME[:1].T)),
        ("a.zarr", lambda x: save_zarr(x, VOLUME[0], "yx", SPACING[1:])),
        ("b.zarr", lambda x: save_zarr(x, VOLUME[None, None, :1], "tczyx", [1, 1, *SPACING], 3)),
    ],
)
def test_one_slice_in_a_format_for_volumes_is_a_picture(tmp_path, name, save):
    save(tmp_path / name)
    picture = read_image(tmp_path / name)
    assert np.array_equal(picture.array[..., 0], VOLUME[0]) and not picture.warnings
    assert picture.spacing == SPACING[1:] and picture.unit


@pytest.mark.parametrize("name", ["a.nii.gz", "2.zarr", "3.zarr"])
def test_a_slice_or_a_projection_is_a_picture(tmp_path, name):
    SAVERS[name][1](path := tmp_path / name)
    assert np.array_equal(read_image(path, z=3).array[..., 0], VOLUME[2])
    assert np.array_equal(read_image(path, z="max").array[..., 0], VOLUME.max(axis=0))


@pytest.mark.parametrize(
    "columns",
    [[[1, 0, 0], [0, 1, 0], [0, 0, 2]], [[0, 1, 0], [0, 0, -2], [1, 0, 0]], np.triu([1, 1, 2])],
    ids=["upright", "turned", "sheared"],
)
def test_nifti_s_sform_outranks_pixdim(tmp_path, columns):
    image = nibabel.Nifti1Image(VOLUME.T, None)
    image.header.set_sform(nibabel.affines.from_matvec(np.array(columns)), 2)
    nibabel.save(image, tmp_path / "a.nii")
    stored = read(tmp_path / "a.nii")[1]
    assert stored.spacing == (2, 1, 1) and "pixdim" in stored.spacing_doubt


def test_an_axis_without_a_unit_gets_a_notice(tmp_path):
    save_zarr(path := tmp_path / "a.zarr", VOLUME, "zyx", [1, 0.5, 0.5], units=(None, "um", "um"))
    options = {"volume": True, "method": "quickshift"}
    assert "--spacing" in "".join(segtool.segment(path, **options).warnings)
    assert "--spacing" not in "".join(segtool.segment(path, spacing=SPACING, **options).warnings)
