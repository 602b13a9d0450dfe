"""The table of scenes."""

import csv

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
    assert rows[2] == ["2", "30", "59", "1.2", "2.4", "cut", "", "", "00:00:01.200", "00:00:02.400"]
