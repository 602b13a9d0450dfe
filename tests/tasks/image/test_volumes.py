"""`segment(volume=True)` and `segtool image --volume`."""

from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from skimage.measure import label
from skimage.morphology import erosion
from sklearn.metrics import adjusted_rand_score

import segtool
from segtool.errors import InputError, UsageError
from tests.cli.shell import SEGTOOL, Shell, rows_of
from tests.pictures import refines
from tests.volumes import SPACING, save_dicom, solids

VOLUME, TRUTH = solids()


def segment(volume=VOLUME, **options):
    return segtool.segment(volume, volume=True, **{"spacing": SPACING} | options)


@pytest.mark.parametrize("noise", [0, 12, 70])
def test_auto_finds_the_objects(noise):
    found = segment(solids(noise=noise)[0].astype(np.int16), range=(0, 1023))
    assert found.count == 3 and found.labels.shape == TRUTH.shape
    assert adjusted_rand_score(found.labels.ravel(), TRUTH.ravel()) > 0.93


def test_auto_tells_colours_of_one_lightness_apart():
    colours = np.array([[200, 90, 90], [90, 140, 90], [110, 120, 220]], np.uint8)
    assert adjusted_rand_score(segment(colours[TRUTH - 1]).labels.ravel(), TRUTH.ravel()) > 0.93


@pytest.mark.parametrize("options", [{}, {"method": "quickshift", "bandwidth": 2}])
def test_supervoxels_are_exact_connected_and_nested(options):
    found, coarser = segment(segments=[2000, 2], **options), np.ones_like(TRUTH)
    for count in (2, 7, 100, 2000):
        labels = found.cut(count).labels
        assert labels.min() == 1 and labels.max() == label(labels, connectivity=1).max() == count
        assert refines(labels, coarser)
        coarser = labels
    table = np.zeros((101, 4))
    np.add.at(table, (found.cut(100).labels, TRUTH), 1)
    assert table.max(axis=1).sum() / TRUTH.size > 0.98


@settings(max_examples=25)
@given(st.tuples(st.integers(2, 9), st.integers(1, 9), st.integers(1, 9)), st.integers(0, 99))
def test_any_small_volume_can_be_cut_to_any_count(shape, seed):
    random = np.random.default_rng(seed)
    volume = random.integers(0, random.choice([1, 256]), shape, np.uint8)
    count = random.integers(1, volume.size + 1)
    found = segment(volume, segments=count, spacing=random.choice([0.5, 1, 7], 3))
    assert found.labels.max() == label(found.labels, connectivity=1).max() == count


def test_only_the_proportions_of_the_spacing_matter():
    options = {"method": "quickshift", "bandwidth": 1.5, "tau": 3.5, "smooth": 1}
    found = segment(**options).labels
    assert np.array_equal(found, segment(spacing=np.multiply(SPACING, 1e3), **options).labels)
    assert found.max() > 1.5 * segment(spacing=(1, 1, 1), **options).count


def test_the_result_does_not_depend_on_threads():
    assert np.array_equal(*(segment(segments=50, threads=n).labels for n in (1, 3)))


@pytest.mark.parametrize("options", [{}, {"method": "quickshift"}, {"merge": "persistence"}])
def test_voxels_without_data_get_label_0(options):
    volume, mask = VOLUME.astype(np.float32), np.indices(VOLUME.shape)[0] > 1
    volume[5, :9] = np.nan
    found = segment(volume, mask=mask, bandwidth=1, segments=5, **options)
    assert np.array_equal(found.labels > 0, mask & ~np.isnan(volume)) and found.count == 5


def test_blobs_parts_balls_that_touch():
    places = np.moveaxis(np.indices((14, 40, 60)), 0, -1) * (3, 1, 1)
    centres = [(12, 12, 12), (12, 12, 27), (27, 12, 20), (24, 28, 46)]
    inside = sum(np.linalg.norm(places - centre, axis=-1) < 8.5 for centre in centres) > 0
    volume = np.random.default_rng(0).normal(0.2 + 0.5 * inside, 0.06).clip(0, 1)
    found = segment(volume, method="blobs", spacing=(3, 1, 1))
    assert sorted(found.labels[z // 3, y, x] for z, y, x in centres) == [1, 2, 3, 4]
    assert found.count == 4 and np.mean((found.labels > 0) == inside) > 0.97


@pytest.mark.parametrize(
    "options",
    [
        {"method": "meanshift"},
        {"merge": "mssc"},
        {"method": "quickshift", "features": "lab"},
        {"method": "quickshift", "bandwidth": "knn"},
        {"z": 2},
    ],
)
def test_what_cannot_work_on_a_volume_says_so(options):
    with pytest.raises(UsageError, match="volume"):
        segment(**options)


def test_bad_input_is_refused():
    for spacing in [(1, 1), (0, 1, 1), "1,x,1", (1, 1, 1, 1)]:
        with pytest.raises(UsageError, match="three numbers"):
            segment(spacing=spacing)
    with pytest.raises(UsageError, match="without --volume"):
        segtool.segment(VOLUME[0], spacing=SPACING)
    for volume in (VOLUME[0], VOLUME[:1]):
        with pytest.raises(InputError, match="leave out --volume"):
            segment(volume)
    with pytest.raises(InputError, match="the mask has 44×30×13"):
        segment(mask=TRUTH[1:])
    for strokes, cause in [(TRUTH[1:], "44 × 30 × 13 voxels"), (TRUTH / 3, "whole class numbers")]:
        with pytest.raises(InputError, match=cause):
            segment(scribbles=strokes)


def test_the_command_writes_labels_a_table_and_three_slices(tmp_path):
    save_dicom(tmp_path / "ct", VOLUME)
    affine = np.array([[0, -0.8, 0, 9], [0.5, 0, 0, -4], [0, 0, 2, 1], [0, 0, 0, 1]])
    (tmp_path / "scans").mkdir()
    nibabel.save(nibabel.Nifti1Image(VOLUME.T, affine), tmp_path / "scans/head.nii.gz")
    shell = Shell(SEGTOOL, tmp_path)
    record, _ = shell.records("image", "ct", "scans", "--volume", "-o", "out", "-j", "1")
    assert (record["depth"], record["parameters"]["spacing"]) == (14, list(SPACING))

    labels = tifffile.imread(tmp_path / "out/ct.labels.tif")
    written = nibabel.load(tmp_path / "out/head.labels.nii.gz")
    assert np.array_equal(np.asarray(written.dataobj).T, labels) and labels.max() == 3
    assert written.affine == pytest.approx(affine)
    for row in rows_of(tmp_path / "out/ct.table.csv"):
        own = labels == int(row["label"])
        assert float(row["volume_mm3"]) == pytest.approx(own.sum() * 0.8)
        assert float(row["centroid_z_mm"]) == pytest.approx(2 * np.nonzero(own)[0].mean())
    width, height = Image.open(tmp_path / "out/ct.overlay.png").size
    assert width / height == pytest.approx((22 + 28) / (24 + 28), abs=0.01)

    refused = shell("image", "ct", "--volume", "--write", "geojson")
    assert refused.returncode == 2 and "labels, overlay, table or tree" in refused.stderr


@pytest.mark.parametrize("method", ["auto", "quickshift"])
def test_ward_s_merge_finds_the_objects(method):
    found = segment(method=method, merge="ward", segments=3)
    assert adjusted_rand_score(found.labels.ravel(), TRUTH.ravel()) > 0.9


def strokes_on_one_slice():
    """The cores of the three classes, in the slice that shows most of the smallest."""
    areas = [np.bincount(x.ravel(), minlength=TRUTH.max() + 1)[np.unique(TRUTH)] for x in TRUTH]
    z, strokes = np.min(areas, axis=1).argmax(), np.zeros(TRUTH.shape, np.uint8)
    for number, value in enumerate(np.unique(TRUTH), 1):
        strokes[z][erosion(TRUTH[z] == value, np.ones((5, 5)))] = number
    return strokes


def test_strokes_on_one_slice_spread_through_the_volume():
    found = segment(scribbles=strokes_on_one_slice())
    truth = np.searchsorted(np.unique(TRUTH), TRUTH) + 1
    for number in (1, 2, 3):
        ours, true = found.labels == number, truth == number
        assert (ours & true).sum() / (ours | true).sum() > 0.8


@pytest.mark.parametrize("options", [{}, {"method": "quickshift", "tau": 4}, {"mask": TRUTH > 0}])
def test_a_saved_tree_gives_the_same_cuts(tmp_path, options):
    found = segment(**options)
    found.save(tmp_path / "tree.npz")
    loaded = segtool.Segmentation.load(tmp_path / "tree.npz")
    assert np.array_equal(loaded.labels, found.labels)
    assert np.array_equal(loaded.overlay(), found.overlay())
    for cut in ({"segments": 2}, {"segments": 900}, {"tau": 2.5}):
        assert np.array_equal(loaded.cut(**cut).labels, found.cut(**cut).labels)


def test_a_tree_of_version_3_opens_whole():
    """Saved from 6×8×10 voxels of 2×1×1 whose last four columns are bright."""
    loaded = segtool.Segmentation.load(Path(__file__).parents[2] / "fixtures" / "tree-v3.npz")
    assert np.array_equal(loaded.labels, 1 + (np.indices((6, 8, 10))[2] >= 6))
    assert loaded.parameters["spacing"] == [2, 1, 1] and loaded.cut(9).labels.max() == 9


def test_the_command_saves_a_tree_and_cuts_it_by_count_or_strokes(tmp_path):
    affine, strokes = np.diag([*SPACING[::-1], 1]), strokes_on_one_slice()
    nibabel.save(nibabel.Nifti1Image(VOLUME.T, affine), tmp_path / "head.nii")
    nibabel.save(nibabel.Nifti1Image(strokes.T.astype("f4"), affine), tmp_path / "marks.nii")
    shell, expected = Shell(SEGTOOL, tmp_path), segment(scribbles=strokes).labels
    shell.records("image", "head.nii", "--volume", "--write", "tree")
    shell.records("image", "head.tree.npz", "-n", "20", "--write", "labels,overlay,table")
    assert np.array_equal(
        tifffile.imread(tmp_path / "head.tree.labels.tif"), segment(segments=20).labels
    )
    shell.records("image", "head.tree.npz", "--scribbles", "marks.nii", "-o", "a")
    assert np.array_equal(tifffile.imread(tmp_path / "a/head.tree.labels.tif"), expected)
    shell.records("image", "head.nii", "--volume", "--scribbles", "marks.nii", "-o", "b")
    (written,) = (tmp_path / "b").glob("head.labels.nii*")
    assert np.array_equal(np.asarray(nibabel.load(written).dataobj).T, expected)
    refused = shell("image", "head.tree.npz", "--write", "geojson")
    assert refused.returncode == 1 and "does not work with --volume" in refused.stderr


@pytest.mark.parametrize("spacing", [(1, 1, 1), (2, 1, 1), (5, 1, 1)])
def test_a_ball_without_noise_keeps_its_exact_volume(spacing):
    z, y, x = np.indices((12, 32, 32))
    ball = np.hypot(np.hypot(2 * z - 11, y - 16), x - 16) < 9
    found = segment(np.where(ball, 1000, 100).astype("i2"), spacing=spacing, segments=2)
    assert np.array_equal(found.labels == 2, ball)
