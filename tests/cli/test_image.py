import csv

import numpy as np
import pytest
from PIL import Image

import segtool
from segtool.parameters.config import presets
from tests.cli.shell import SEGTOOL, Shell
from tests.pictures import EXAMPLES, assert_tidy, photo, quarters, read, refines, same_partition


@pytest.fixture
def image(tmp_path):
    Image.fromarray(photo()).save(tmp_path / "in.png")
    return Shell([*SEGTOOL, "image"], tmp_path)


def test_quick_shift_writes_labels_and_an_overlay(image, tmp_path):
    (record,) = image.records("in.png", "--method", "quickshift", "--max-dist", 8)
    expected = segtool.segment(photo(), method="quickshift", tau=8)
    assert record["outputs"] == ["in.labels.png", "in.overlay.png"]
    assert (record["segments"], record["parameters"]["tau"]) == (expected.count, 8)
    assert read(tmp_path / "in.labels.png").dtype == np.uint16
    assert np.array_equal(read(tmp_path / "in.labels.png"), expected.labels)
    assert np.array_equal(read(tmp_path / "in.overlay.png"), expected.overlay())


def test_a_list_of_tau_gives_a_file_for_each(image, tmp_path):
    image.records("in.png", "--method", "quickshift", "--tau", "5,7.5,20", "--write", "labels")
    for tau in (5, 7.5, 20):
        expected = segtool.segment(photo(), method="quickshift", tau=tau).labels
        assert np.array_equal(read(tmp_path / f"in.tau{tau}.labels.png"), expected)


def test_a_list_of_counts_gives_nested_cuts(image, tmp_path):
    (record,) = image.records("in.png", "-n", "5,10,400,2000")
    assert [cut["segments"] for cut in record["cuts"]] == [5, 10, 400, 2000]
    cuts = [read(tmp_path / f"in.n{count}.labels.png") for count in (5, 10, 400, 2000)]
    assert_tidy(cuts[2], 400)
    assert all(map(refines, cuts[1:], cuts))


def test_the_table_and_the_mean_picture_describe_the_segments(image, tmp_path):
    picture, truth = quarters()
    Image.fromarray(picture).save(tmp_path / "four.png")
    image.records("four.png", "--write", "table,mean,contours")
    with open(tmp_path / "four.table.csv") as file:
        header, *rows = csv.reader(file)
    assert ",".join(header[:11]) == (
        "label,area,centroid_x,centroid_y,left,top,width,height,mean_r,mean_g,mean_b"
    )
    colour = picture[truth == 2].mean(axis=0)
    assert len(rows) == 4
    assert np.float64(rows[1][:11]) == pytest.approx(
        [2, 400, 29.5, 9.5, 20, 0, 20, 20, *colour], abs=0.01
    )
    assert (read(tmp_path / "four.mean.png")[truth == 2] == np.rint(colour)).all()
    contours = read(tmp_path / "four.contours.png")
    assert contours[:, 19].min() > contours[:19, :19].max()


def test_a_saved_tree_is_cut_again_without_its_image(image, tmp_path):
    image.records("in.png", "--method", "quickshift", "--bandwidth", 3, "--write", "tree")
    (tmp_path / "in.png").unlink()
    for flag, value in [("segments", 6), ("tau", 20), ("threshold", 0.01)]:
        image.records("in.tree.npz", f"--{flag}", value)
        run = segtool.segment(photo(), method="quickshift", bandwidth=3)
        assert np.array_equal(
            read(tmp_path / "in.tree.labels.png"), run.cut(**{flag: value}).labels
        )
    (record,) = image.records("in.tree.npz", "--bandwidth", 4, code=1)
    assert "--bandwidth cannot change" in record["error"]


def test_more_labels_than_a_png_holds_go_to_a_tiff(image, tmp_path):
    Image.fromarray(photo(shrink=1)).save(tmp_path / "in.png")
    flags = ["--method", "quickshift", "--tau", 0.5, "--raw", "--write", "labels"]
    (record,) = image.records("in.png", *flags)
    assert "32-bit TIFF" in record["warnings"][-1]
    assert same_partition(read(tmp_path / "in.labels.tif"), np.arange(400 * 600))


@pytest.mark.parametrize("preset", presets())
def test_presets_work_by_name_and_yield_to_flags(image, preset):
    (record,) = image.records("in.png", "--config", preset, "--method", "meanshift", "-n", 3)
    assert (record["segments"], record["parameters"]["method"]) == (3, "meanshift")
    assert image.records("in.png", "--config", preset)[0]["segments"] > 1


@pytest.mark.parametrize("name", ["missing.png", "empty.png", "short.jpg", "text.png", "text.npz"])
def test_an_unreadable_file_gets_one_line(image, tmp_path, name):
    image.write({"empty.png": "", "text.png": "words", "text.npz": "words"})
    (tmp_path / "short.jpg").write_bytes((EXAMPLES / "coffee.jpg").read_bytes()[:9000])
    done = image(name, "-o", "out")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout, image.read("out")) == (1, "", {})
    assert name in line
    assert "internal" not in line


@pytest.mark.parametrize(
    "flags",
    [
        "--tau nan",
        "--bandwidth 0",
        "-n 0",
        "--write nothing",
        "--method kmeans --tau 3",
        "--scribbles in.png -n 3",
        "--tile 1",
        "--scribbles in.png --write html",
    ],
)
def test_wrong_usage_gets_one_line(image, flags):
    done = image("in.png", *flags.split())
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def test_a_finished_job_is_skipped_whatever_it_writes(image, tmp_path):
    kinds = "labels,overlay,mean,table,geojson,coco,cutouts,tree,contours,html"
    flags = ["in.png", "-n", "2,3", "--write", kinds, "-o", "out", "--skip-existing"]
    image.records(*flags)
    times = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/in.*")}
    image.records(*flags)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/in.*")} == times
    assert len(times) == 3 + 2 * 6 + 5


def test_colour_classes_have_one_overlay_in_python_and_in_the_file(image, tmp_path):
    image.records("in.png", "--method", "kmeans")
    found = segtool.segment(photo(), method="kmeans")
    assert np.array_equal(read(tmp_path / "in.overlay.png"), found.overlay("fill"))
    assert np.array_equal(read(tmp_path / "in.overlay.png"), found.overlay())


def test_the_line_names_only_a_few_of_many_files(image):
    done = image("in.png", "-n", "30", "--write", "cutouts")
    assert done.stdout.strip().endswith("in.cutout3.png and 27 more")


@pytest.mark.parametrize("flags", [(), ("--tile", "32")])
def test_the_overlay_s_style_can_be_chosen(image, tmp_path, flags):
    unchanged = {}
    for style in ("fill", "borders"):
        image.records("in.png", "-n", "3", "--overlay", style, *flags)
        unchanged[style] = (read(tmp_path / "in.overlay.png") == photo()).all(axis=2).mean()
    assert unchanged["fill"] < 0.1 and unchanged["borders"] > 0.7
