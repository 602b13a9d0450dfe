"""Runs that follow each other into one folder."""

import json
import os
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from segtool.batch.jobs import Job
from segtool.batch.provenance import Provenance
from segtool.batch.task import Task
from segtool.cli import root
from segtool.errors import InputError, UsageError
from segtool.io.atomic import write_bytes
from segtool.io.fingerprints import fingerprint
from segtool.io.record import is_output, read_record
from tests.batch import scribe
from tests.cli.shell import TOY, Shell

FIXTURE = Path(__file__).parents[1] / "fixtures" / "record-v1.jsonl"
TABLE = "x,y,kind\n1.5,2,a\n1.2,2.5,a\n8.5,9,b\n8.1,9.5,b\n"


@pytest.fixture(autouse=True)
def top(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Shell([], tmp_path).write({"mon/x.txt": "Monday", "tue/x.txt": "Tuesday"})
    return Shell([], tmp_path)


@pytest.fixture
def run(capsys):
    """The JSON lines of a batch. What it says on standard error is in `run.said`."""

    def run(*names, command=None, code=0, **options):
        module = {"module": f"segtool.cli.{command}"} if command else {}
        assert scribe.run(*names, json=True, **module, **options) == code, capsys.readouterr()
        printed, run.said = capsys.readouterr()
        return [json.loads(line) for line in printed.splitlines()]

    return run


def picture(name, seed=0):
    blocks = np.random.default_rng(seed).integers(0, 256, (3, 3, 3), "u1")
    Image.fromarray(blocks.repeat(12, 0).repeat(12, 1)).save(name)


def visible(folder="."):
    return sorted(x.name for x in Path(folder).iterdir() if x.is_file())


@pytest.mark.parametrize("skip", [False, True])
def test_a_namesake_from_another_folder_is_backed_up(run, top, skip):
    run("mon/x.txt", output="out", write="main,table")
    monday = top.read("out")
    (record,) = run("tue/x.txt", output="out", skip_existing=skip)
    backups = {f"{name}.~1~": data for name, data in monday.items()}
    assert top.read("out") == backups | {"x.main": b"made|Tuesday|2|.main"}
    assert "out/x.main.~1~" in record["warnings"][0] and "mon/x.txt" in record["warnings"][0]


def test_the_two_policies(run, top):
    run("mon/x.txt", output="out")
    before = top.read("out")
    (record,) = run("tue/x.txt", output="out", write="frames,main", no_clobber=True, code=1)
    assert "--no-clobber" in record["error"] and top.read("out") == before
    run("mon/x.txt", output="out", count=3, no_clobber=True)
    run("tue/x.txt", output="out", overwrite=True)
    assert top.read("out") == {"x.main": b"made|Tuesday|2|.main"}
    with pytest.raises(UsageError, match="--overwrite has no effect"):
        run("mon/x.txt", overwrite=True, no_clobber=True)


def test_more_kinds_of_the_same_result_add_up(run):
    run("mon/x.txt", write="main,table")
    assert "skipped" in run("mon/x.txt", write="table", skip_existing=True)[0]
    assert run("mon/x.txt", write="pieces", skip_existing=True)[0]["warnings"] == []
    assert visible() == ["x.main", "x.piece1", "x.piece2", "x.table"]


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_a_project_may_be_moved_or_copied(run, top, move):
    run("mon/x.txt", output="mon/out")
    move("mon", "archive")
    os.utime("archive/x.txt")
    assert "skipped" in run("archive/x.txt", output="archive/out", skip_existing=True)[0]
    assert run("archive/x.txt", output="archive/out", count=3)[0]["warnings"] == []


def test_a_strange_file_among_the_frames_stays_and_is_named(run, top):
    top.write({"x.frames/20240101": "mine"})
    run("mon/x.txt", write="frames", count=3)
    (record,) = run("mon/x.txt", write="frames", count=1)
    assert visible("x.frames") == ["1", "20240101"] and "20240101" in record["warnings"][1]
    assert record["warnings"][0].startswith("removed x.frames/2 and 1 more")


def test_outputs_without_a_record_are_skipped_with_one_notice(run, top):
    top.write({"a.txt": "", "b.txt": "", "c.txt": "", "a.main": "", "b.main": "", "c.main": "old"})
    marker = Path(f".segtool-{zlib.crc32(b'tests.batch.scribe/c'):08x}.unfinished")
    marker.touch()
    records = run("a.txt", "b.txt", "c.txt", skip_existing=True, jobs=1)
    assert ["skipped" in x for x in records] == [True, True, False]
    assert run.said.count("have no record") == 1 and not marker.exists()
    assert Path("c.main.~1~").read_text() == "old"


def test_a_cutout_never_lands_on_another_input(run):
    picture("a.png")
    picture("a.cutout2.png", seed=1)
    precious = Path("a.cutout2.png").read_bytes()
    options = {"segments": 3, "write": "cutouts", "overwrite": True, "jobs": 1}
    first, second = run("a.png", "a.cutout2.png", command="image", code=1, **options)
    assert "would replace the input" in first["error"] and "error" not in second
    assert Path("a.cutout2.png").read_bytes() == precious


def test_cuts_replace_what_they_outdate_and_no_more(run):
    picture("a.png")
    run("a.png", command="image", segments=5, write="cutouts,table,tree")
    run("a.png", command="image", segments="3,4", write="labels")
    assert visible() == ["a.n3.labels.png", "a.n4.labels.png", "a.png", "a.tree.npz"]
    run("a.png", command="image", segments=5, write="cutouts")
    (record,) = run("a.png", command="image", segments=2, write="cutouts")
    assert "removed a.cutout3.png and 2 more" in record["warnings"][0] and len(visible()) == 6
    picture("a.png", seed=1)
    run("a.png", command="image", segments=2, write="labels", skip_existing=True)
    assert visible() == ["a.labels.png", "a.png"]


def test_a_changed_mask_is_a_changed_option(run):
    picture("a.png")
    for edge, skipped in [(5, False), (5, True), (9, False)]:
        Image.fromarray(np.pad(np.full((36 - edge, 36), 255, "u1"), ((edge, 0), (0, 0)))).save(
            "m.png"
        )
        (record,) = run("a.png", command="image", mask="m.png", skip_existing=True)
        assert ("skipped" in record) == skipped


def test_a_second_shell_pattern_passes_over_the_outputs(run):
    picture("a.png")
    run("a.png", command="image", write="labels,mean")
    assert len(run(*visible(), command="image", write="labels,mean")) == 1
    assert "left out a.labels.png and 1 more" in run.said
    assert run("a.mean.png", command="image")[0]["input"] == "a.mean.png"
    assert is_output("a.labels.png") and not is_output("a.png")
    picture("a.labels.png")
    assert not is_output("a.labels.png")


def test_a_named_model_destroys_nothing(run, top):
    top.write({"a.csv": TABLE, "notes.csv": "mine"})
    train = {"command": "train", "label": "kind"}
    run("a.csv", model="notes.csv", **train)
    assert Path("notes.csv.~1~").read_text() == "mine"
    run("a.csv", model="a.v1.npz", **train)
    run("a.csv", model="a.v2.npz", clusters=3, **train)
    first = Path("a.v1.npz").read_bytes()
    run("a.csv", model="a.v1.npz", start="a.v1.npz", **train)
    assert Path("a.v1.npz.~1~").read_bytes() == first
    os.mkfifo("pipe")
    for name, cause in [("pipe", "a device or a pipe"), ("mon", "is a folder")]:
        assert cause in run("a.csv", model=name, overwrite=True, code=1, **train)[0]["error"]
    assert Path("pipe").is_fifo() and visible("mon") == ["x.txt"]
    with pytest.raises(InputError, match="pipe"):
        write_bytes(Path("pipe"), b"")


def test_the_model_decides_what_a_mixed_folder_holds(run, top):
    top.write({"in/a.csv": TABLE})
    picture("in/chart.png")
    run("in", command="train", label="kind")
    (record,) = run("in", command="predict", model="a.model.npz")
    assert record["input"] == "in/a.csv" and record["accuracy"] == 1


def test_a_link_in_the_way_is_moved_and_not_followed(run):
    os.symlink("tue/x.txt", "x.main")
    run("mon/x.txt")
    assert Path("x.main.~1~").is_symlink() and Path("tue/x.txt").read_text() == "Tuesday"


def test_a_pipe_is_never_the_same_source(tmp_path):
    toy = Shell(TOY, tmp_path)
    for text in ("one", "two"):
        toy.records("/dev/stdin", "-o", "out", "--skip-existing", input=text)
    assert toy.read("out")["stdin.second.txt.~1~"] == b"one"


def test_parallel_runs_of_one_stem_take_turns(tmp_path):
    toy = Shell(TOY, tmp_path)
    toy.write({"mon/x.txt": "hold"})
    with toy.start("mon/x.txt", "-o", "out") as first:
        toy.holders(1)
        with toy.start("tue/x.txt", "-o", "out") as second:
            said = second.stderr.readline()
            toy.write({"go": ""})
            second.communicate()
        first.communicate()
    assert "waiting for another run" in said and first.returncode == second.returncode == 0
    assert toy.read("out") == {
        "x.first.txt": b"Tuesday 1.0",
        "x.second.txt": b"Tuesday",
        "x.first.txt.~1~": b"hold 1.0",
        "x.second.txt.~1~": b"hold",
    }


def test_a_large_file_is_known_by_its_date_and_ends(tmp_path):
    (path := tmp_path / "large").write_bytes(bytes(5 << 20))
    before, date = fingerprint(str(path)), path.stat().st_mtime_ns
    os.utime(path, ns=(date, date + 10**9))
    assert fingerprint(str(path)) != before
    path.write_bytes(bytes((5 << 20) - 1) + b"x")
    os.utime(path, ns=(date, date))
    assert fingerprint(str(path)) != before


def test_a_record_of_version_1(run, top):
    made = {
        f"out/x{x}": scribe.content("Monday", 2, x) for x in (".main", ".frames/1", ".frames/2")
    }
    top.write(made | {"out/.segtool/x.scribe.jsonl": FIXTURE.read_text()})
    options = {"output": "out", "write": "main,frames", "skip_existing": True}
    assert "skipped" in run("mon/x.txt", **options)[0] and "no record" not in run.said
    (notice,) = run("mon/x.txt", count=1, **options)[0]["warnings"]
    assert notice.startswith("removed out/x.frames/2,")
    assert set(top.read("out")) == {"x.main", "x.frames/1"}


def test_a_newer_record_is_left_alone(run, top):
    top.write({".segtool/x.scribe.jsonl": '{"version": 2}\n'})
    assert "upgrade" in run("mon/x.txt", code=1)[0]["error"]
    assert Path(".segtool/x.scribe.jsonl").read_text() == '{"version": 2}\n'


@pytest.mark.parametrize(
    "name", ["../tue/x.txt", "x./../../tue/x.txt", "xy", "x./.", "{}/tue/x.txt"]
)
def test_a_record_has_no_say_over_other_files(run, top, name):
    run("mon/x.txt", output="out")
    top.write({"out/xy": "Tuesday", "out/x./a": ""})
    line = {"file": name.format(top.folder), "fingerprint": fingerprint("tue/x.txt")}
    with open("out/.segtool/x.scribe.jsonl", "a") as record:
        print(json.dumps(line), file=record)
    run("mon/x.txt", output="out", count=3, overwrite=True)
    assert Path("tue/x.txt").exists() and Path("out/xy").exists()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 600), st.integers(0, 40), st.binary(max_size=4))
def test_a_damaged_record_still_reads(tmp_path_factory, at, cut, noise):
    folder, data = tmp_path_factory.getbasetemp() / ".segtool", FIXTURE.read_bytes()
    folder.mkdir(exist_ok=True)
    (folder / "x.scribe.jsonl").write_bytes(data[: at + 14] + noise + data[at + 14 + cut :])
    runs = read_record(str(folder.parent / "x"), "scribe")
    assert runs and all(name.startswith("x") for run in runs for name in run.files)


def test_a_change_in_a_side_file_is_a_change_of_the_input(run, top):
    picture("a.png")
    band = (
        '<VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        '<SourceFilename relativeToVRT="1">../a.png</SourceFilename></SimpleSource></VRTRasterBand>'
    )
    top.write({"maps/b.vrt": f'<VRTDataset rasterXSize="36" rasterYSize="36">{band}</VRTDataset>'})

    def skipped():
        options = {"command": "image", "skip_existing": True}
        return ["skipped" in run(name, **options)[0] for name in ("a.png", "maps/b.vrt")]

    assert (skipped(), skipped()) == ([False, False], [True, True])
    picture("a.png", seed=1)
    assert skipped() == [False, False]
    top.write({"a.pgw": "10\n0\n0\n-10\n500\n900\n"})
    assert (skipped(), skipped()) == ([False, False], [True, True])
    assert "a.labels.png" not in visible()


@pytest.mark.parametrize("name", ["0/0.0.1", "0/c/0/1", "IM.0001", "1.IMA"])
def test_the_parts_of_a_volume_count_in_its_folder_and_a_log_does_not(top, name):
    job = Job(Path("mon"), Path("mon/x"), scribe.Count(), scribe.Files())
    seen = []
    for change in (name, "log.txt", name):
        top.write({f"mon/{change}": "more " * len(seen)})
        seen.append(Provenance(Task(scribe.__name__, job)).run.fingerprint)
    assert seen[0] == seen[1] != seen[2]


@pytest.mark.parametrize("flags", [[], ["--json"], ["-q"]])
def test_a_newcomer_is_told_once_why_label_maps_look_black(capsys, flags):
    picture("a.png")
    picture("b.png")
    root.main(["image", "a.png", "b.png", "-j", "1", *flags], standalone_mode=False)
    printed = capsys.readouterr()
    notes = [line for line in printed.err.splitlines() if "looks black" in line]
    assert "black" not in printed.out and len(notes) == (not flags)
    assert all("a.labels.png" in x and x.endswith("open a.overlay.png") for x in notes)
