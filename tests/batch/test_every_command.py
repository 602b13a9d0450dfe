"""The promises of the record of outputs hold for every command, and for each kind of output."""

import errno
import json
import resource
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import tifffile
from PIL import Image

from segtool.batch.ledger import Ledger
from segtool.cli import SUMMARIES, root
from segtool.io.record import Record
from segtool.io.transaction import Transaction
from segtool.registry.outputs import OUTPUTS
from tests.clips import shot, write_clip


def blocks(seed, side=12):
    colours = np.random.default_rng(seed).integers(0, 256, (3, 3, 3), "u1")
    return colours.repeat(side, 0).repeat(side, 1)


def picture(path, seed):
    Image.fromarray(blocks(seed)).save(path)


def raster(path, seed):
    tifffile.imwrite(path, blocks(seed, 100), tile=(64, 64))


def stack(path, seed):
    tifffile.imwrite(path, np.stack([blocks(seed, 5)[..., 0]] * 6), photometric="minisblack")


def label_map(path, seed):
    Image.fromarray(np.roll(blocks(seed)[..., 0], seed)).save(path)


def clip(path, seed):
    write_clip(path, [x for n in range(3) for x in shot(3 * seed + n, 10)])


def short_clip(path, seed):
    write_clip(path, shot(seed, 3))


def table(path, seed):
    rows = np.random.default_rng(seed).normal(size=(30, 2)) + 9 * (np.arange(30) % 3)[:, None]
    path.write_text("x,y,kind\n" + "".join(f"{x},{y},k{n % 3}\n" for n, (x, y) in enumerate(rows)))


def album(path, seed):
    path.mkdir(exist_ok=True)
    for number in range(4):
        picture(path / f"{number}.png", 10 * seed + number)


class Case(NamedTuple):
    line: str
    """The command, the input's name, and options."""
    make: object
    usual: str
    other: str
    """Options in place of `usual` that give another result, with fewer files if there can be."""


def everything(command, *without):
    return "--write " + ",".join(kind for kind in OUTPUTS[command] if kind not in without)


CASES = {
    "image": Case(f"image x.png {everything('image')}", picture, "-n 5", "-n 5 --mask mask.png"),
    "cutouts": Case("image x.png --write cutouts,table", picture, "-n 5", "-n 2"),
    "tiles": Case(
        "image x.tif --method quickshift --bandwidth 1 --write labels,overlay,table,geojson",
        raster,
        "--tile 256 --tau 3",
        "--tile 256 --tau 4",
    ),
    "volume": Case("image x.tif --volume", stack, "-n 4", "-n 2 --labels-format npy"),
    "select": Case(
        f"select x.png {everything('select')}",
        picture,
        "--box 0,0,12,12 --box 12,12,24,24",
        "--point 5,5",
    ),
    "keyframes": Case(f"keyframes x.mp4 {everything('keyframes')}", clip, "-n 3", "-n 1"),
    "scenes": Case(f"scenes x.mp4 {everything('scenes')}", clip, "", "--end 0.6"),
    "video": Case(f"video x.mp4 {everything('video', 'cutouts')}", short_clip, "", "--end 0.07"),
    "follow": Case(
        f"video x.mp4 --follow marks.png {everything('video')}", short_clip, "", "--end 0.07"
    ),
    "cluster": Case("cluster x.csv --write clusters,modes", table, "-n 3", "-n 2"),
    "group": Case(f"group x {everything('group')}", album, "-n 3", "-n 2"),
    "train": Case("train x.csv --label kind", table, "-n 3", "-n 6"),
    "predict": Case("predict x.csv", table, "--model 0.npz", "--model 1.npz"),
    "evaluate": Case("evaluate x.png truth.png --write table", label_map, "", "--tolerance 3"),
}


def test_every_command_has_a_case():
    assert {case.line.split()[0] for case in CASES.values()} == set(SUMMARIES)


def files(folder="out"):
    """The visible ones."""
    found = (x for x in Path(folder).rglob("*") if x.is_file() and "/." not in str(x))
    return {str(x.relative_to(folder)): x.read_bytes() for x in found}


def backups():
    return {data for name, data in files().items() if "~" in name}


class Runner:
    def __init__(self, case, capsys):
        self.case, self._capsys = case, capsys
        self.command, self.name, *self._options = case.line.split()

    def make(self, day, seed):
        Path(day).mkdir(exist_ok=True)
        self.case.make(Path(day, self.name), seed)

    def __call__(self, *flags, day="mon", other=False, out="out", code=0):
        options = [*self._options, *(self.case.other if other else self.case.usual).split()]
        line = [self.command, f"{day}/{self.name}", *options, *flags, "-o", out, "--json"]
        self._capsys.readouterr()
        found = root.main([*line, "--threads", "1"], standalone_mode=False)
        printed = self._capsys.readouterr()
        assert found == code, printed.err
        return json.loads(printed.out)


@pytest.fixture(params=CASES)
def run(request, tmp_path, monkeypatch, capsys):
    """After a first run, on Monday's input."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.pad(np.full((24, 36), 255, "u1"), ((12, 0), (0, 0)))).save("mask.png")
    Image.fromarray(np.pad(np.full((24, 36), 255, "u1"), ((20, 20), (30, 30)))).save("marks.png")
    label_map("truth.png", 5)
    for seed in range(2 * (request.param == "predict")):
        table(Path("known.csv"), seed)
        line = f"train known.csv --label kind --model {seed}.npz"
        root.main(line.split(), standalone_mode=False)
    runner = Runner(CASES[request.param], capsys)
    runner.make("mon", 0)
    runner()
    assert files()
    return runner


def test_a_rerun_leaves_what_a_first_run_would(run):
    skip = ["--skip-existing"] * (run.command != "evaluate")
    assert not skip or run(*skip)["skipped"]
    assert "skipped" not in run(*skip, other=True)
    run(other=True, out="fresh")
    assert files().keys() == files("fresh").keys()
    run.make("mon", 1)
    assert "skipped" not in run(*skip, other=True)
    assert not backups() or run.command == "group"  # whose copies outlived their originals


def test_the_outputs_of_a_namesake_are_kept(run):
    run.make("tue", 1)
    monday = files()
    assert "--no-clobber" in run("--no-clobber", day="tue", code=1)["error"]
    assert files() == monday
    assert any("moved" in notice for notice in run(day="tue", other=True)["warnings"])
    assert backups() == set(monday.values())


def test_edited_outputs_are_kept(run):
    for name in files():
        Path("out", name).write_text(f"my {name}")
    mine = files()
    shutil.copytree("out", "copy")
    run(other=True)
    assert backups() == set(mine.values())
    run("--overwrite", out="copy")
    assert not [name for name in files("copy") if "~" in name and ".groups" not in name]


def test_files_with_no_record_are_kept(run):
    shutil.rmtree("out/.segtool")
    for name in files():
        Path("out", name).write_text(f"my {name}")
    mine = files()
    run()
    assert backups() == set(mine.values())


def tree(folder="out"):
    """Everything, with hidden files and empty folders, and the dates of the outputs."""
    dates = {name: Path(folder, name).stat().st_mtime_ns for name in files(folder)}
    return dates, {x: x.is_file() and x.read_bytes() for x in Path(folder).rglob("*")}


@pytest.mark.parametrize("owner", [Ledger, Transaction])
def test_a_failed_run_changes_nothing(run, monkeypatch, owner):
    """The disk is full as the last output is written, or as it is renamed."""
    method = {Ledger: "adopt", Transaction: "put"}[owner]
    real, calls, last = getattr(owner, method), [], None

    def failing(*arguments, **keywords):
        calls.append(None)
        if len(calls) == last:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments, **keywords)

    monkeypatch.setattr(owner, method, failing)
    run(other=True, out="fresh")
    last, before = len(calls), tree()
    for out in ("out", "new"):
        calls.clear()
        record = run("--overwrite", other=True, out=out, code=1)
        assert "make room" in record["error"] and not record["warnings"]
    assert tree() == before and not Path("new").exists()


def test_an_output_that_is_too_large_is_named(run, monkeypatch):
    """The record is spared, so that each kind of output is in turn the one to fail."""
    monkeypatch.setattr(Record, "_append", lambda *lines: None)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    before, usual = tree(), resource.getrlimit(resource.RLIMIT_FSIZE)
    sizes = sorted({len(data) for data in files().values()})
    for size in {sizes[0], sizes[len(sizes) // 2], sizes[-1]}:
        resource.setrlimit(resource.RLIMIT_FSIZE, (size * 3 // 4, usual[1]))
        try:
            error = run(code=1)["error"]
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert error.startswith("out") and "too large; make room" in error and ".part" not in error
        assert tree() == before
