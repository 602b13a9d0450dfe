"""A method is one file and one row, and every row names code that exists."""

import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from segtool.registry import resolve
from segtool.registry.merges import MERGES
from segtool.registry.methods import METHODS
from segtool.registry.outputs import OUTPUTS
from tests.cli.shell import ENVIRONMENT

WITH_TOY = """
from segtool.registry.methods import METHODS, Method
METHODS["halve"] = Method("two halves", "tests.registry.toy_method:halve")
from segtool.cli import main
main()
"""


@pytest.fixture
def run(tmp_path):
    def run(line):
        command = [sys.executable, "-c", WITH_TOY, *line.split()]
        return subprocess.run(
            command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True
        )

    return run


def test_a_new_method_segments_an_image_and_takes_any_merge(run, tmp_path):
    Image.new("RGB", (40, 10), "grey").save(tmp_path / "a.png")
    assert run("image a.png --method halve --raw").returncode == 0
    assert np.asarray(Image.open(tmp_path / "a.labels.png"))[0].tolist() == [1] * 20 + [2] * 20
    assert "1 segment " in run("image a.png --method halve --raw --merge peaks -n 1").stdout


def test_a_new_method_clusters_a_table_and_reads_its_config(run, tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n0.1,1.5\n9.2,1.1\n1.3,1.4\n8.4,1.2\n7.5,1.3\n")
    (tmp_path / "c.toml").write_text('[cluster]\nmethod = "halve"')
    assert json.loads(run("cluster t.csv --config c.toml --json").stdout)["sizes"] == [3, 2]


def test_a_new_method_picks_key_frames(run, tmp_path):
    (tmp_path / "frames").mkdir()
    for number in range(8):
        picture = np.full((48, 64, 3), (200, 30, 30) if number < 5 else (30, 30, 200), np.uint8)
        picture[:8] = 255
        Image.fromarray(picture).save(tmp_path / "frames" / f"{number}.png")
    found = json.loads(run("keyframes frames --method halve --json").stdout)["keyframes"]
    assert [key["share"] for key in found] == [0.625, 0.375]


def test_help_and_validation_follow_the_row(run):
    assert "halve: two halves" in " ".join(run("image --help").stdout.split())
    assert "--tau has no effect with --method halve" in run("image a --method halve --tau 3").stderr


def test_every_row_names_code_that_exists():
    references = [row.function for row in MERGES.values()]
    references += [x for row in METHODS.values() for x in (row.function, *row.recipes.values())]
    references += [row.writer for rows in OUTPUTS.values() for row in rows.values()]
    assert all(callable(resolve(reference)) for reference in filter(None, references))
