"""Tiles give what the whole image gives."""

import json
import os
import signal
from contextlib import closing

import numpy as np
import pytest
import rasterio
import shapely.geometry
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import segtool
from segtool.io.scratch import Scratch
from segtool.outputs import image as whole_outputs
from segtool.outputs import tiled as tiled_outputs
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.segmentation.tiled.seams import Seams
from segtool.tasks.tiled import measures, source
from segtool.tasks.tiled.run import segment_tiles
from tests.cli.shell import SEGTOOL, Shell, rows_of, wait_until
from tests.cli.test_dask import cluster  # noqa: F401
from tests.pictures import EXAMPLES
from tests.specimens import balls, micrograph, mosaic

COFFEE = np.asarray(Image.open(EXAMPLES / "coffee.jpg"))
PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)}


def geotiff(path, picture, **profile):
    height, width, count = picture.shape
    size = {"height": height, "width": width, "count": count, "dtype": picture.dtype}
    with rasterio.open(path, "w", driver="GTiff", **size, **PLACE, **profile) as file:
        file.write(np.moveaxis(picture, 2, 0))
    return path


def tiled(path, side, write=(), **flags):
    files = ImageFiles(write=write, tile=side)
    with closing(Scratch(path.parent)) as scratch:
        result = segment_tiles(path, ImageParameters.fill(flags), files, side, scratch)
        tiled_outputs.write(result, path.with_name("tiled"), files)
        return result.mosaic.window(result.source.raster), result


@given(
    seed=st.integers(0, 9999),
    side=st.integers(4, 50),
    kind=st.sampled_from(["photo", "flat", "deep", "gaps"]),
    bandwidth=st.sampled_from([0.7, 2, 3]),
    tau=st.sampled_from([1.5, 4, 12]),
    more=st.sampled_from(
        [{}, {"raw": True}, {"min_size": 0}, {"min_size": 150}, {"window": "flat"}, {"smooth": 1}]
    ),
)
def test_quick_shift_gives_exactly_the_labels_of_the_whole_image(
    tmp_path_factory, seed, side, kind, bandwidth, tau, more
):
    random = np.random.default_rng(seed)
    (height, width), (top, left) = random.integers(5, 44, 2), random.integers(0, 300, 2)
    picture = COFFEE[top : top + height, left : left + width].clip(1)
    if kind == "flat":  # plateaus, whose links run through many tiles and tie everywhere
        blocks = random.integers(0, 3, (15, 15, 1)) * [40, 30, 9] + [9, 1, 1]
        picture = blocks.astype(np.uint8).repeat(3, 0).repeat(3, 1)[:height, :width]
    if kind == "deep":  # each tile alone would choose another range
        picture = (picture[..., :2] * np.arange(1, width + 1)[:, None]).astype(np.uint16)
    if kind == "gaps":
        picture = picture * (random.random((height, width, 1)) > 0.2)
    path = geotiff(tmp_path_factory.mktemp("tiles") / "a.tif", picture, nodata=0)
    flags = {"method": "quickshift", "bandwidth": bandwidth, "tau": tau, **more}
    assert (tiled(path, side, **flags)[0] == segtool.segment(path, **flags).labels).all()


def test_the_label_map_is_tiled_placed_and_has_overviews(tmp_path):
    path = geotiff(tmp_path / "a.tif", COFFEE)
    labels, _ = tiled(path, 200, ("labels",), method="quickshift", bandwidth=2, tau=4)
    with rasterio.open(tmp_path / "tiled.labels.tif") as file:
        assert (file.crs, file.transform) == tuple(PLACE.values())
        assert (file.block_shapes, file.overviews(1), file.nodata) == ([(256, 256)], [2, 4], 0)
        assert (file.read(1) == labels).all()
    assert (tifffile.imread(tmp_path / "tiled.labels.tif", key=2) == labels[::4, ::4]).all()


@pytest.mark.parametrize("margin", [512, 6])
def test_the_table_and_polygons_are_those_of_the_whole_image(tmp_path, monkeypatch, margin):
    monkeypatch.setattr(measures, "_MARGIN", margin)
    picture = COFFEE[100:190, 200:300].astype(np.uint16) * 9 + 1
    picture[:20, :30] = picture[40:50, :, 2] = 0
    path = geotiff(tmp_path / "a.tif", picture, nodata=0)
    flags, write = {"method": "quickshift", "bands": (1, 2)}, ("table", "geojson")
    _, result = tiled(path, 32, write, **flags)
    whole_outputs.write(segtool.segment(path, **flags), tmp_path / "whole", ImageFiles(write=write))

    ours, theirs = (rows_of(tmp_path / f"{name}.table.csv") for name in ("tiled", "whole"))
    blank = [row for row in ours if not row["perimeter"]]
    assert bool(blank) == (margin == 6) == any("no measures of shape" in x for x in result.warnings)
    for row, other in zip(ours, theirs, strict=True):
        assert list(row) == list(other)
        names = [x for x in row if row[x] or "_band" in x or "area_" in x or row not in blank]
        values = [[float(each[name] or "nan") for name in names] for each in (row, other)]
        assert values[0] == pytest.approx(values[1], rel=1e-6, nan_ok=True)

    def shapes(name):
        found = json.loads((tmp_path / f"{name}.geojson").read_text())["features"]
        return {x["properties"]["label"]: shapely.geometry.shape(x["geometry"]) for x in found}

    ours, theirs = shapes("tiled"), shapes("whole")
    assert ours.keys() == theirs.keys()
    assert all(x.is_valid and x.exterior.is_ccw and x.equals(theirs[n]) for n, x in ours.items())


def test_blobs_on_a_seam_are_counted_once(tmp_path):
    path = tmp_path / "a.tif"
    path.write_bytes((EXAMPLES / "cells.tif").read_bytes())
    whole = segtool.segment(path, method="blobs")
    labels, result = tiled(path, 50, method="blobs")
    assert result.mosaic.count == whole.count == len(np.unique(labels)) - 1
    assert segtool.evaluate(labels, whole.labels).object_f1 == 1


@pytest.mark.parametrize("options", [{}, {"exclude_border": True, "threshold": 0.6}])
def test_a_sparse_slide_gives_what_the_whole_gives(tmp_path, options):
    truth = np.zeros((500, 4000), np.int32)
    truth[:250, 1850:2250] = balls((260, 400), 40, 16)[10:]
    tifffile.imwrite(path := tmp_path / "a.tif", micrograph(truth).astype("u1"), tile=(256, 256))
    whole = segtool.segment(path, method="blobs", **options)
    labels, result = tiled(path, 1024, method="blobs", **options)
    assert whole.count >= 35 and np.array_equal(labels, whole.labels)
    assert result.specimen_area == truth.size


def test_cells_on_a_seam_are_counted_once(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", mosaic((160, 600), 18)[0].astype("u1"))
    whole, (labels, result) = (
        segtool.segment(path, method="cells"),
        tiled(path, 128, method="cells"),
    )
    assert result.mosaic.count == whole.count > 250
    assert segtool.evaluate(labels, whole.labels).object_f1 == 1


def test_tiles_that_differ_about_a_border_do_not_join_its_two_sides():
    seams = Seams([np.arange(10), np.arange(10)])
    labels = [np.array([1] * 9 + [2]), np.array([5] * 10)]
    assert seams.match(labels)[1] == 1
    seams.keep_agreed(labels)
    assert seams.match(labels)[1] == 2


def test_auto_shows_no_seams(tmp_path):
    rows, columns = np.indices((1100, 1300))
    truth = 1 + (np.hypot(rows - 500, columns - 510) < 300) + 2 * (columns > 900 + rows / 5)
    noise = np.random.default_rng(0).normal(0, 3, (*truth.shape, 3))
    colours = np.array([[0, 0, 0], [60, 90, 160], [200, 60, 50], [90, 170, 80]])
    path = geotiff(tmp_path / "a.tif", (colours[truth] + noise).astype(np.uint8))
    labels, result = tiled(path, 256)
    assert result.mosaic.count == 3
    assert segtool.evaluate(labels, truth).covering > 0.998


def test_auto_finds_small_objects_at_full_size_and_once(tmp_path):
    rows, columns = np.indices((1300, 2100))
    truth = np.zeros(rows.shape, np.int32)
    discs = [(100, 100, 4), (512, 300, 5), (700, 1024, 12), (512, 1536, 40), (1024, 512, 20)]
    for number, (y, x, radius) in enumerate(discs, 1):
        truth[np.hypot(rows - y, columns - x) < radius] = number
    for number, y in ((6, 1100), (7, 1200)):  # some tiles see the ground between them as cut off
        truth[(np.abs(rows - y - columns / 30) < 3) & (np.abs(columns - 1050) < 950)] = number
    noise = np.random.default_rng(0).normal(0, 3, (*truth.shape, 3))
    picture = np.where(truth[..., None] > 0, [220, 200, 60], [60, 90, 160]) + noise
    labels, result = tiled(geotiff(tmp_path / "a.tif", picture.astype(np.uint8)), 512)
    assert result.mosaic.count == 8
    assert segtool.evaluate(labels, truth).object_recall == 1


@pytest.fixture
def shell(tmp_path):
    geotiff(tmp_path / "a.tif", COFFEE[:90, :120])
    return Shell(SEGTOOL, tmp_path)


def test_a_raster_too_large_for_memory_is_tiled_by_itself(tmp_path, monkeypatch):
    path, usual = geotiff(tmp_path / "a.tif", COFFEE), ImageParameters.fill({})
    assert source.tile_side(path, usual, ImageFiles()) is None
    monkeypatch.setattr(source, "memory_size", lambda: 1e6)
    assert source.tile_side(path, usual, ImageFiles()) == 2048
    assert source.tile_side(path, usual, ImageFiles(max_megapixels=0.1)) is None
    with pytest.raises(segtool.InputError, match="too large to hold whole, and --method kmeans"):
        source.tile_side(path, ImageParameters.fill({"method": "kmeans"}), ImageFiles())


def test_a_format_without_windows_is_read_whole_with_a_notice(shell, tmp_path):
    Image.fromarray(COFFEE[:90, :120]).save(tmp_path / "b.png")
    one, other = shell.records("image", "a.tif", "b.png", "--method", "quickshift", "--tile", 40)
    assert one["outputs"] == ["a.labels.tif", "a.overlay.png"] and not one["warnings"]
    assert "read whole" in other["warnings"][0]
    assert (shell.read(".")["a.overlay.png"]) == shell.read(".")["b.overlay.png"]


@pytest.mark.parametrize(
    "flags", ["--method meanshift", "--write html", "--method quickshift -n 5", "-n 2,3"]
)
def test_what_cannot_be_tiled_says_so(shell, flags):
    done = shell("image", "a.tif", "--tile", 40, *flags.split())
    assert done.returncode == 2 and "cannot be tiled" in done.stderr


def test_a_raster_that_breaks_off_leaves_one_line_and_no_output(shell, tmp_path):
    data = geotiff(tmp_path / "b.tif", COFFEE, tiled=True, compress="deflate").read_bytes()
    (tmp_path / "b.tif").write_bytes(data[: len(data) // 2])
    done = shell("image", "b.tif", "--method", "quickshift", "--tile", 100, "-o", "out")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "damaged" in done.stderr
    assert not shell.read("out")


def test_tiles_spread_over_a_cluster_and_outlive_a_worker(cluster, shell, tmp_path):  # noqa: F811
    from distributed import Client

    path = geotiff(tmp_path / "b.tif", COFFEE)
    line = ("image", "b.tif", "--method", "quickshift", "--tile", 80, "--scheduler", cluster[0])
    with Client(cluster[0], set_as_default=False) as client:
        client.wait_for_workers(2)
        victim, process = next(iter(client.run(os.getpid).items()))
        os.kill(process, signal.SIGSTOP)  # so that it dies with tiles in hand
        with shell.start(*line) as run:
            try:
                wait_until(lambda: client.processing()[victim])
            finally:
                os.kill(process, signal.SIGKILL)
            assert run.wait(120) == 0, run.stderr.read()
    whole = segtool.segment(path, method="quickshift").labels
    assert (tifffile.imread(tmp_path / "b.labels.tif") == whole).all()
