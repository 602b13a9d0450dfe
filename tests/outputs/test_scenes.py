"""The table of scenes."""

import csv

import pytest

from segtool import scenes
from segtool.outputs.scenes import write
from segtool.parameters.scenes import SceneFiles
from tests.clips import shot, write_clip

PICTURES = [picture for seed in range(3) for picture in shot(seed, 30)]


def test_the_table(tmp_path):
    found = scenes(write_clip(tmp_path / "a.mp4", PICTURES))
    (path,), _ = write(found, tmp_path / "out", SceneFiles(write=("table",)))
    rows = list(csv.reader(path.read_text().splitlines()))
    assert rows[0][:6] == ["scene", "first", "last", "start", "end", "transition"]
    assert rows[2][:10] == [
        "2",
        "30",
        "59",
        "1.2",
        "2.4",
        "cut",
        "",
        "",
        "00:00:01.200",
        "00:00:02.400",
    ]
    assert [row[10] for row in rows[:3]] == ["confidence", "", str(found[1].confidence)]


def test_the_scores_have_a_row_for_each_frame_that_was_read(tmp_path):
    found = scenes(write_clip(tmp_path / "a.mp4", PICTURES), start=0.4)
    (path,), _ = write(found, tmp_path / "out", SceneFiles(write=("scores",)))
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert list(rows[0]) == ["frame", "time", "scene", "cut", "gradual", "clean"]
    assert [(int(x["frame"]), float(x["time"])) for x in rows] == [
        (n, n / 25) for n in range(10, 90)
    ]
    assert [x["scene"] for x in rows] == ["1"] * 20 + ["2"] * 30 + ["3"] * 30
    cuts = {int(x["frame"]): float(x["cut"]) for x in rows if float(x["cut"]) > 0.5}
    assert cuts == pytest.approx({x.first: x.confidence for x in found[1:]}, abs=0.002)
    assert all(float(x["gradual"]) < 0.5 and x["clean"] == "1" for x in rows)
