"""Real commands that follow each other into one folder, and end in every way."""

import json
import os
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from PIL import Image

import segtool
from segtool.batch.jobs import Job
from segtool.batch.provenance import Provenance
from segtool.batch.task import Task
from segtool.cli import root
from segtool.errors import InputError
from segtool.io.atomic import atomic_path, write_bytes
from segtool.io.fingerprints import fingerprint_input
from tests.batch import scribe
from tests.batch.test_every_command import album, blocks, clip, files, label_map, picture, tree
from tests.cli.shell import SEGTOOL, Shell, disk_with_room_for, wait_until
from tests.clips import decode_plainly, shot, write_clip


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        found = root.main([*line.split(), "-o", "out", "--json"], standalone_mode=False)
        printed = capsys.readouterr()
        assert found == code, printed.err
        return json.loads(printed.out)

    return run


def test_a_photo_outlives_the_reuse_of_its_name(run):
    album(Path("card"), 0)
    first = Path("card/0.png").read_bytes()
    run("group card -n 2 --write folders")
    picture("card/0.png", 99)
    assert (
        "exist nowhere else" in run("group card -n 2 --write folders --overwrite")["warnings"][-1]
    )
    assert first in files().values()


def test_marks_for_a_frame_that_never_comes_change_nothing(run):
    write_clip(Path("x.mp4"), shot(0, 3))
    Path("marks").mkdir()
    marks = np.pad(np.full((24, 36), 255, "u1"), ((20, 20), (30, 30)))
    Image.fromarray(marks).save("marks/999.png")
    run("video x.mp4 --follow marks", code=1)
    assert not Path("out").exists()
    run("video x.mp4")
    before = tree()
    run("video x.mp4 --follow marks", code=1)
    with pytest.raises(InputError, match="999"):
        segtool.write(segtool.video("x.mp4", follow="marks"), "out/x")
    assert tree() == before


def test_a_partly_failed_evaluation_keeps_the_earlier_scores(run):
    for name in ("found/a.png", "found/b.png", "truth/a.png", "truth/b.png"):
        Path(name).parent.mkdir(exist_ok=True)
        label_map(name, 1)
    run(line := "evaluate found truth --write table")
    before = tree()
    Path("found/b.png").write_text("damaged")
    assert "--overwrite" in run(line, code=1)["warnings"][-1] and tree() == before
    assert run(f"{line} --overwrite", code=1)["outputs"] and tree() != before


@pytest.mark.parametrize("side_file", [False, True])
def test_a_new_date_alone_outdates_nothing(run, side_file):
    def save(seed):
        tifffile.imwrite("big.tif", blocks(seed))
        os.truncate("big.tif", 5 << 20)

    save(0)
    if side_file:
        Path("big.tfw").write_text("10\n0\n0\n-10\n500\n900\n")
    run("image big.tif --write table")
    os.utime("big.tif", (1, 1))
    assert "kept out/big.table.csv" in run("image big.tif --write overlay")["warnings"][-1]
    assert set(files()) == {"big.table.csv", "big.overlay.png"}
    save(1)
    run("image big.tif --write overlay")
    assert set(files()) == {"big.overlay.png"}


def test_new_dates_in_a_folder_outdate_nothing(run):
    album(Path("x"), 0)
    run("group x -n 2 --write table")
    os.utime("x/1.png", (1, 1))
    run("group x -n 2 --write sheet")
    assert set(files()) == {"x.groups.csv", "x.sheet.jpg"}
    picture("x/1.png", 99)
    run("group x -n 2 --write sheet")
    assert set(files()) == {"x.sheet.jpg"}


def test_the_outputs_of_a_truncated_video_add_up(run):
    write_clip(Path("x.mkv"), shot(0, 40))
    os.truncate("x.mkv", os.path.getsize("x.mkv") * 4 // 5)
    assert run("scenes x.mkv --write table")["partial"]
    run("scenes x.mkv --write chapters")
    assert set(files()) == {"x.scenes.csv", "x.chapters.txt"}


def test_another_part_of_a_video_is_backed_up_and_a_narrower_one_is_announced(run):
    write_clip(Path("x.mp4"), shot(0, 8))
    run("video x.mp4 --end 0.12")
    first = files()
    assert "another part" in run("video x.mp4 --start 0.12 --end 0.24")["warnings"][-1]
    assert {x.replace(".~1~", ""): data for x, data in files().items() if "~" in x} == first
    assert len(os.listdir("out/x.labels")) == len(os.listdir("out/x.labels.~1~")) == 3
    notices = run("video x.mp4 --start 0.12 --end 0.16")["warnings"]
    assert notices[-1].startswith("removed out/x.labels/000004.png and 1 more")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_video_loses_no_earlier_output(run, tmp_path, stop):
    write_clip(Path("x.mp4"), shot(1, 1000))
    run("video x.mp4 --end 0.12")
    before = files()
    with Shell(SEGTOOL, tmp_path).start("video", "x.mp4", "-o", "out") as process:
        wait_until(lambda: len(os.listdir("out/x.labels")) > 8)
        process.send_signal(stop)
        said = process.communicate()[1]
    if stop == signal.SIGKILL:
        assert files() == before
        run("video x.mp4 --end 0.12")
    else:
        assert {x.replace(".~1~", ""): data for x, data in files().items() if "~" in x} == before
        assert len(decode_plainly("out/x.overlay.mp4")) == len(os.listdir("out/x.labels")) > 3
        assert "moved out/x.labels" in said
    assert not list(Path("out").rglob("*.part"))


@pytest.mark.parametrize("name", [".zattrs", "0/.zarray", "0/zarr.json"])
def test_zarr_metadata_counts_by_its_content(tmp_path, name):
    job = Job(tmp_path / "v.zarr", tmp_path / "v", scribe.Count(), scribe.Files())
    seen = []
    for scale in (1, 1, 2):
        Shell([], job.source).write({name: json.dumps({"scale": scale})})
        os.utime(job.source / name, (0, int(len(seen) == 1)))
        seen.append(Provenance(Task(scribe.__name__, job)).run.fingerprint)
    assert seen[0] == seen[1] != seen[2]


def test_the_other_files_of_an_ome_set_count(tmp_path):
    xml = '<OME><UUID FileName="a.ome.tif"/><UUID FileName="b.ome.tif"/></OME>'
    tifffile.imwrite(tmp_path / "a.ome.tif", blocks(0), description=xml, metadata=None)
    seen = set()
    for seed in (1, 2):
        tifffile.imwrite(tmp_path / "b.ome.tif", blocks(seed), description=xml, metadata=None)
        seen.add(fingerprint_input(str(tmp_path / "a.ome.tif")))
    assert len(seen) == 2


def test_group_takes_the_frames_in_the_output_folder_of_keyframes(run):
    for seed in range(2):
        clip(Path(f"{seed}.mp4"), seed)
        run(f"keyframes {seed}.mp4 -n 3")
    for _ in range(2):
        record = run("group out -n 2 --write table,sheet,folders")
        assert sum(group["size"] for group in record["groups"]) == 6
    for seed in range(3):
        picture(f"out/mine{seed}.png", seed)
    assert "left out out/0.keyframes and 1 more" in run("group out -n 2")["warnings"][0]


def test_group_says_why_it_leaves_out_overlays(run):
    picture("a.png", 0)
    run("image a.png")
    assert "segtool's own, out/a.labels.png and 1 more" in run("group out", code=1)["error"]


@pytest.mark.parametrize("block", [Path.touch, lambda path: path.symlink_to("nowhere")])
def test_a_blocked_record_folder_is_named(run, block):
    picture("a.png", 0)
    Path("out").mkdir()
    block(Path("out/.segtool"))
    assert run("image a.png", code=1)["error"].startswith("out/.segtool is not a folder")


def test_a_disk_too_full_for_the_record_is_left_as_it_was(run, tmp_path):
    picture("a.png", 0)
    run("image a.png --write labels")
    before = tree()
    for room in (50, os.path.getsize("out/.segtool/a.image.jsonl") + 50):
        done = Shell(SEGTOOL, tmp_path)("image", "a.png", "-o", "out", **disk_with_room_for(room))
        assert "a.image.jsonl: File too large" in done.stderr and tree() == before


def test_an_error_inside_a_drafted_folder_gives_the_real_name(tmp_path):
    with pytest.raises(FileNotFoundError) as caught, atomic_path(tmp_path / "x") as draft:
        shutil.copy(__file__, draft / "1" / "a.jpg")
    assert caught.value.filename == str(tmp_path / "x/1/a.jpg")


def test_a_record_without_undated_fingerprints_proves_no_change_of_a_folder(run):
    album(Path("x"), 0)
    run("group x -n 2 --write table")
    start, *rest = (record := Path("out/.segtool/x.group.jsonl")).read_text().splitlines()
    del (released := json.loads(start))["undated"]
    record.write_text("\n".join([json.dumps(released), *rest, ""]))
    assert run("group x -n 2 --write table --skip-existing")["skipped"]
    os.utime("x/1.png", (1, 1))
    run("group x -n 2 --write sheet")
    assert set(files()) == {"x.groups.csv", "x.sheet.jpg"}


def _write_live(job):
    write_bytes(job.output(".frames/1"), str(job.parameters.count).encode())
    assert job.output(".frames/1").read_text() == str(job.parameters.count)
    raise KeyboardInterrupt


command = replace(scribe.command, run=_write_live, live=lambda job: True)


def test_the_frames_of_a_live_stream_appear_at_once(run):
    os.mkfifo("x")
    for count in (1, 2):
        with pytest.raises(KeyboardInterrupt):
            scribe.run("x", module=__name__, output="out", write="frames", count=count)
    assert files() == {"x.frames/1": b"2", "x.frames/1.~1~": b"1"}


def test_the_overlay_of_a_time_lapse_plays_quickly(run):
    frames = np.stack([blocks(0)[..., 0]] * 5)
    tifffile.imwrite("x.tif", frames, imagej=True, metadata={"axes": "TYX", "finterval": 600})
    assert any("times as fast" in x for x in run("video x.tif")["warnings"])
    with av.open("out/x.overlay.mp4") as overlay:
        assert overlay.duration / av.time_base < 2
    assert ",2400" in Path("out/x.tracks.csv").read_text()
