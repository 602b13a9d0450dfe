import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat

from segtool.errors import InputError
from segtool.io.labels import read_labels, write_labels

LABELS = np.array([[0, 1, 2], [3, 3, 1]], np.int32)


@pytest.mark.parametrize(
    ("labels_format", "suffix", "dtype"),
    [(None, "png", "uint16"), ("tiff", "tif", "uint16"), ("npy", "npy", "int32")],
)
def test_round_trip(tmp_path, labels_format, suffix, dtype):
    labels = LABELS * 21845  # up to 65,535
    path, warnings = write_labels(tmp_path / "a.b.labels", labels, labels_format)
    assert (path.name, warnings) == (f"a.b.labels.{suffix}", [])
    written = np.load(path) if suffix == "npy" else np.asarray(Image.open(path))
    assert written.dtype == dtype and np.array_equal(written, labels)
    assert np.array_equal(read_labels(path), [labels])


@pytest.mark.parametrize("labels_format", [None, "png"])
def test_many_labels_go_to_a_deep_tiff(tmp_path, labels_format):
    path, warnings = write_labels(tmp_path / "a", LABELS + 65533, labels_format)
    assert path.name == "a.tif" and "32-bit TIFF" in warnings[0]
    assert np.array_equal(Image.open(path), LABELS + 65533)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.bmp"])
def test_a_palette_gives_its_indices(tmp_path, name):
    image = Image.fromarray(LABELS.astype(np.uint8))
    image.putpalette([255, 0, 0, 9, 9, 9, 9, 9, 9, 0, 0, 0])
    image.save(tmp_path / name)
    assert np.array_equal(read_labels(tmp_path / name), [LABELS])


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (LABELS > 1, LABELS > 1),
        (np.dstack([LABELS * 9] * 3).astype(np.uint8), LABELS * 9),
        (np.array([[0, 0, 0], [0, 0, 9], [0, 9, 0], [9, 0, 0]], np.uint8)[LABELS], LABELS),
        (np.array([[0, 0, 1], [0, 0, 9], [0, 9, 0], [9, 0, 0]], np.uint8)[LABELS], LABELS + 1),
        (np.dstack([LABELS, (LABELS < 3) * 255]).astype(np.uint8), LABELS % 3),
    ],
    ids=["1-bit", "grey as RGB", "colours with black", "colours", "transparent"],
)
def test_drawn_label_maps(tmp_path, array, expected):
    Image.fromarray(array).save(tmp_path / "a.png")
    assert np.array_equal(read_labels(tmp_path / "a.png"), [expected])


def test_each_page_is_a_segmentation(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([LABELS, -LABELS]), photometric="minisblack")
    assert np.array_equal(read_labels(tmp_path / "a.tif"), [LABELS, -LABELS])


def test_matlab_files(tmp_path):
    cells = np.empty((1, 2), object)
    cells[0] = [{"Segmentation": LABELS + n, "Boundaries": LABELS > 0} for n in (1, 2)]
    savemat(tmp_path / "a.mat", {"groundTruth": cells})
    assert np.array_equal(read_labels(tmp_path / "a.mat"), [LABELS + 1, LABELS + 2])
    savemat(tmp_path / "a.mat", {"mine": LABELS.astype(float), "count": 3})
    assert np.array_equal(read_labels(tmp_path / "a.mat"), [LABELS])
    savemat(tmp_path / "a.mat", {"one": LABELS, "other": LABELS})
    with pytest.raises(InputError, match="groundTruth"):
        read_labels(tmp_path / "a.mat")


def test_what_is_no_label_map(tmp_path):
    np.save(tmp_path / "fractions.npy", LABELS / 2)
    np.save(tmp_path / "pickle.npy", LABELS.astype(object))
    Image.fromarray(LABELS.astype(np.uint8).repeat(9, 0).repeat(9, 1)).save(tmp_path / "a.jpg")
    for name, cause in {
        "fractions.npy": "fractions",
        "pickle.npy": "objects",
        "a.jpg": "JPEG",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_labels(tmp_path / name)
