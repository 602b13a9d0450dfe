import signal

import av
import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage.measure import regionprops

from tests.cli.shell import SEGTOOL, Shell, disk_with_room_for, rows_of, wait_until
from tests.clips import decode_plainly, shot, write_clip
from tests.pictures import noise, read

QUICK = ("--method", "quickshift", "--bandwidth", "1")


@pytest.fixture
def video(tmp_path):
    write_clip(tmp_path / "in.mp4", [*shot(1, 8), *shot(2, 8)])
    return Shell([*SEGTOOL, "video"], tmp_path)


def names(folder):
    return sorted(path.name for path in folder.iterdir() if path.name != ".segtool")


def test_the_maps_the_table_and_the_overlay_agree(video, tmp_path):
    times = [0, 40, 60, 200, 240, 250, 400, 440]
    pictures = [*shot(1, 4, (97, 63)), *shot(2, 4, (97, 63))]
    write_clip(tmp_path / "odd.mkv", pictures, pix_fmt="yuv444p", times=times)
    (record,) = video.records("odd.mkv", "-o", "out", "-n", 6)
    assert record["outputs"] == ["out/odd.labels", "out/odd.overlay.mp4", "out/odd.tracks.csv"]
    assert (record["frames"], record["cuts"], record["parameters"]["segments"]) == (8, [4], 6)

    expected = []
    for frame, time in enumerate(times):
        labels = read(tmp_path / f"out/odd.labels/{frame:06}.png")
        assert (labels.shape, labels.dtype) == ((63, 97), np.uint16)
        for region in regionprops(labels):
            top, left, bottom, right = region.bbox
            where = [*region.centroid[::-1], left, top, right - left, bottom - top]
            expected.append([frame, time / 1000, region.label, region.area, *where])
    table = rows_of(tmp_path / "out/odd.tracks.csv")
    assert ",".join(table[0]) == "frame,time,id,area,centroid_x,centroid_y,left,top,width,height"
    assert np.allclose([list(map(float, row.values())) for row in table], expected, atol=0.006)
    assert record["ids"] == len({row["id"] for row in table})
    with av.open(tmp_path / "out/odd.overlay.mp4") as container:
        assert [round(1000 * frame.time) for frame in container.decode(video=0)] == times


def test_a_shorter_run_leaves_nothing_of_the_one_before(video, tmp_path):
    video.records("in.mp4", *QUICK, "--labels-format", "tiff")
    video.write({"in.labels/notes.txt": "mine"})
    video.records("in.mp4", *QUICK, "--start", 0.2, "--end", 0.28)
    assert names(tmp_path / "in.labels") == ["000005.png", "000006.png", "notes.txt"]
    assert {row["frame"] for row in rows_of(tmp_path / "in.tracks.csv")} == {"5", "6"}
    assert len(decode_plainly(tmp_path / "in.overlay.mp4")) == 2

    before = video.read("in.labels")
    (failed,) = video.records("in.mp4", "--start", 9, code=1)
    assert "no frame between" in failed["error"]
    assert video.read("in.labels") == before


def test_a_pipe_with_a_preset_and_one_output(video, tmp_path):
    with write_clip(tmp_path / "in.mkv", shot(1, 5)).open("rb") as pipe:
        done = video("-", "--config", "fast", "--write", "tracks", "-o", "out", stdin=pipe)
    assert done.stdout.startswith("-: 2 frames, 1 shot, ")
    assert names(tmp_path / "out") == ["stdin.tracks.csv"]


def test_more_ids_than_a_png_holds_survive(video, tmp_path):
    pictures = [noise(120, 160, seed=seed) for seed in range(8)]
    write_clip(tmp_path / "noise.mkv", pictures, "ffv1", pix_fmt="bgr0")
    (record,) = video.records("noise.mkv", *QUICK, "--tau", 0.5, "--raw")
    maps = sorted((tmp_path / "noise.labels").iterdir())
    assert (maps[0].suffix, maps[-1].suffix, len(maps)) == (".png", ".tif", 8)
    last = tifffile.imread(maps[-1])
    assert last.max() == record["ids"] > 65_535
    table = rows_of(tmp_path / "noise.tracks.csv")
    assert [int(row["id"]) for row in table if row["frame"] == "7"] == np.unique(last).tolist()
    (warning,) = record["warnings"]
    assert "32-bit TIFF" in warning


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_whole_files_of_the_same_frames(video, tmp_path, stop):
    write_clip(tmp_path / "long.mp4", shot(1, 1000))
    with video.start("long.mp4", "-o", "out") as process:
        wait_until((tmp_path / "out/long.labels/000003.png").exists)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + stop
    maps = [read(path) for path in (tmp_path / "out/long.labels").iterdir()]
    assert 3 < len(maps) < 1000
    assert len(decode_plainly(tmp_path / "out/long.overlay.mp4")) == len(maps)
    areas = [int(row["area"]) for row in rows_of(tmp_path / "out/long.tracks.csv")]
    assert sum(areas) == sum(labels.size for labels in maps)


@pytest.mark.parametrize("write", ["overlay", "tracks"])
def test_a_full_disk_gives_one_line_and_no_half_file(video, tmp_path, write):
    done = video("in.mp4", *QUICK, "--write", write, **disk_with_room_for(3000))
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert f"in.{write}" in line
    assert "make room" in line
    assert names(tmp_path) == ["in.mp4"]


def test_outputs_left_in_a_folder_of_frames_are_no_frames(video, tmp_path):
    (tmp_path / "frames").mkdir()
    for name in ("1.png", "2.png", "1.overlay.png", "1.labels.png", "frames.sheet.jpg"):
        Image.fromarray(noise(40, 40)).save(tmp_path / "frames" / name)
    for _ in range(2):
        (record,) = video.records("frames", "-o", "frames", *QUICK)
        assert record["frames"] == 2
