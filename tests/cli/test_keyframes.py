import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests import clips
from tests.cli.shell import SEGTOOL, Shell, rows_of
from tests.clips import difference, shot, write_clip

PICTURES = [*shot(1, 30), *shot(2, 40), *shot(3, 30)]
EXAMPLE = Path(__file__).parents[2] / "examples" / "clip.mp4"


@pytest.fixture
def keyframes(tmp_path):
    write_clip(tmp_path / "in.mp4", PICTURES, muxer={"movflags": "faststart"})
    return Shell([*SEGTOOL, "keyframes"], tmp_path)


def test_the_list_the_table_and_the_frames_agree(keyframes, tmp_path):
    (record,) = keyframes.records("in.mp4", "-o", "out")
    assert record["outputs"] == ["out/in.keyframes", "out/in.sheet.jpg", "out/in.keyframes.csv"]
    assert [key["share"] for key in record["keyframes"]] == [0.3, 0.4, 0.3]
    table = rows_of(tmp_path / "out/in.keyframes.csv")
    for key, row in zip(record["keyframes"], table, strict=True):
        assert key["file"] == f"out/{row['file']}" == f"out/in.keyframes/{key['frame']:06}.jpg"
        assert key["timecode"] == row["timecode"] == f"00:00:{key['frame'] / 25:06.3f}"
        assert (key["frame"], key["time"]) == (int(row["frame"]), float(row["time"]))
        assert (
            difference(np.asarray(Image.open(tmp_path / key["file"])), PICTURES[key["frame"]]) < 6
        )
    assert Image.open(tmp_path / "out/in.sheet.jpg").width > 900


def test_the_example_has_five_shots_of_which_one_returns(keyframes, tmp_path):
    done = keyframes(EXAMPLE, "--unique", "--write", "shots")
    assert done.stdout.splitlines()[0].endswith("clip.mp4: 4 key frames")
    table = rows_of(tmp_path / "clip.shots.csv")
    firsts = [int(row["first_frame"]) for row in table]
    assert firsts == [0, 50, pytest.approx(100, abs=4), 150, 190]
    assert table[0]["keyframe"] == table[4]["keyframe"]
    assert table[4]["end_timecode"] == "00:00:09.600"
    assert {path.name for path in tmp_path.iterdir()} - {".segtool"} == {"in.mp4", "clip.shots.csv"}


def test_another_run_replaces_its_own_frames_and_no_other_file(keyframes, tmp_path):
    keyframes.records("in.mp4", "-n", 9)
    keyframes.write({"in.keyframes/20240101.jpg": "my photo", "in.keyframes.csv": "my table"})
    (record,) = keyframes.records("in.mp4", "-n", 2)
    listed = {Path(key["file"]).name for key in record["keyframes"]}
    assert set(keyframes.read("in.keyframes")) == listed | {"20240101.jpg"}
    assert {b"my photo", b"my table"} <= set(keyframes.read(".").values())


@pytest.mark.parametrize(("name", "kind"), [("jpg", "JPEG"), ("png", "PNG"), ("webp", "WEBP")])
def test_frames_are_saved_in_the_format_width_and_crop_asked_for(keyframes, tmp_path, name, kind):
    flags = ["--format", name, "--crop", "16,0,80,40", "--width", 40]
    key = keyframes.records("in.mp4", *flags)[0]["keyframes"][1]
    saved = Image.open(tmp_path / key["file"])
    assert (saved.format, saved.size, key["file"][-len(name) :]) == (kind, (40, 20), name)
    expected = Image.fromarray(PICTURES[key["frame"]][:40, 16:]).reduce(2)
    assert difference(np.asarray(saved), np.asarray(expected)) < 8


def test_scenes_lists_them_and_replaces_its_own_clips(keyframes, tmp_path):
    scenes = Shell([*SEGTOOL, "scenes"], tmp_path)
    (record,) = scenes.records("in.mp4", "--write", "table,clips,edl,otio,chapters")
    assert [[x[key] for x in record["scenes"]] for key in ("first", "last", "transition")] == [
        [0, 30, 70],
        [29, 69, 99],
        [None, "cut", "cut"],
    ]
    assert (record["scenes"][1]["start"], record["scenes"][1]["end"]) == (1.2, 2.8)
    suffixes = ["scenes.csv", "clips", "edl", "otio", "chapters.txt"]
    assert record["outputs"] == [f"in.{suffix}" for suffix in suffixes]
    assert scenes("in.mp4", "--end", 2, "--write", "clips").stdout.startswith("in.mp4: 2 scenes")
    assert sorted(scenes.read("in.clips")) == ["001.mp4", "002.mp4"]


def test_a_folder_of_frames_is_one_video(keyframes, tmp_path):
    (tmp_path / "кадры").mkdir()
    for number, picture in enumerate(PICTURES[::4]):
        Image.fromarray(picture).save(tmp_path / "кадры" / f"{number}.png")
    (record,) = keyframes.records("кадры")
    assert [key["spans"][0]["first"] for key in record["keyframes"]] == [0, 8, 18]
    assert (tmp_path / "кадры.sheet.jpg").exists()


def test_a_truncated_video_is_partial_and_a_bad_one_fails_alone(keyframes, tmp_path):
    whole = tmp_path / "in.mp4"
    (tmp_path / "cut.mp4").write_bytes(whole.read_bytes()[: clips.packet_places(whole)[60][0] + 9])
    keyframes.write({"text.mp4": "no video"})
    records = keyframes.records("text.mp4", "cut.mp4", "-o", "out", "-j", 1, code=1)
    assert "not a video" in records[0]["error"]
    assert (records[1]["partial"], len(records[1]["keyframes"])) == (True, 2)
    assert "partial" in records[1]["warnings"][0]
    assert all(name.startswith("cut.") for name in keyframes.read("out"))


def test_a_flag_without_effect_is_one_line_and_exit_2(keyframes):
    done = keyframes("in.mp4", "--online", "-n", 3)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    ("ending", "rerun"), [(None, False), (signal.SIGINT, True), (signal.SIGTERM, False)]
)
def test_online_reports_while_the_pipe_is_open(keyframes, tmp_path, ending, rerun):
    if rerun:
        with keyframes.start("-", "--online", stdin=subprocess.PIPE) as process:
            process.stdin.buffer.write((tmp_path / "in.mp4").read_bytes())
            process.stdin.close()
            assert process.wait(60) == 0
    pictures = [picture for seed in range(4) for picture in shot(seed, 100 + seed // 3 * 60)]
    data = write_clip(tmp_path / "live.mkv", pictures).read_bytes()
    with keyframes.start("-", "--online", stdin=subprocess.PIPE) as process:
        process.stdin.buffer.write(data)
        process.stdin.flush()
        early = [int(process.stdout.readline().split()[-1]) for _ in range(3)]
        assert [frame // 100 for frame in early] == [0, 1, 2]
        assert all((tmp_path / f"stdin.keyframes/{frame:06}.jpg").exists() for frame in early)
        if ending:
            process.send_signal(ending)
        else:
            process.stdin.close()
        assert process.wait(60) == (128 + ending if ending else 0)
    listed = [int(row["frame"]) for row in rows_of(tmp_path / "stdin.keyframes.csv")]
    assert listed[:3] == early and len(listed) == 4
    saved = sorted(keyframes.read("stdin.keyframes"))
    assert [x for x in saved if x.endswith(".jpg")] == [f"{frame:06}.jpg" for frame in listed]
    assert len(saved) == len(listed) + 3 * rerun  # the earlier run's frames, as backups
    assert (tmp_path / "stdin.sheet.jpg").exists()
