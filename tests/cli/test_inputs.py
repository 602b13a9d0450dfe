import os
from glob import glob

import pytest

from segtool.batch.inputs import Finder, Input, holds_frames, read_list
from segtool.batch.naming import separate_stems
from tests.cli.shell import TOY, Shell
from tests.cli.toy import command


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell(TOY, tmp_path)


def found(*names, recursive=False):
    return {x.source: x.error or x.stem for x in Finder(command, recursive).find(names)}


def test_a_folder_gives_its_visible_inputs_and_mirrors_on_request(toy):
    names = ["b.TXT", "a.txt", "a.first.txt", ".c.txt", "d.md", "sub/e.txt", ".git/f.txt"]
    toy.write({f"in/{name}": "" for name in names})
    os.symlink("..", "in/sub/loop")
    os.mkfifo("in/pipe.txt")
    assert list(found("in").items()) == [("in/a.txt", "a"), ("in/b.TXT", "b")]
    assert list(found("in", recursive=True).values()) == ["a", "b", "sub/e"]


def test_patterns_expand_unless_they_name_a_file(toy):
    toy.write(dict.fromkeys(["a[1].txt", "a1.txt", "a1.first.txt", "x/y/b.txt", "c.md"], ""))
    assert list(found("a[1].txt")) == ["a[1].txt"]
    assert list(found("**/*.txt")) == ["a1.txt", "a[1].txt", "x/y/b.txt"]
    assert "matches no input" in found("*.text")["*.text"]
    assert "--recursive" in found("x")["x"]


def test_an_input_that_is_named_twice_counts_once(toy):
    toy.write({"in/a.txt": ""})
    os.symlink("in", "link")
    assert list(found("in/a.txt", "./in/../in/a.txt", "in", "link")) == ["in/a.txt"]


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (b"a b\n\nc\n", ["a b", "c"]),
        (b"\xef\xbb\xbfa\r\nc\r\n", ["a", "c"]),
        ("é\r\nc\r\n".encode("utf-16"), ["é", "c"]),
        (b"a\nb\0caf\xe9\0", ["a\nb", "caf\udce9"]),
    ],
)
def test_lists(tmp_path, data, names):
    (tmp_path / "list").write_bytes(data)
    assert read_list(str(tmp_path / "list")) == names


def test_a_list_on_standard_input(toy):
    toy.write({"a\nb.txt": "", "c.txt": ""})
    records = toy.records("--from-file", "-", input="a\nb.txt\0c.txt\0")
    assert [record["input"] for record in records] == ["a\nb.txt", "c.txt"]
    assert toy.records("--from-file", "-", input="") == []


@pytest.mark.parametrize(
    ("sources", "stems"),
    [
        ("a.jpg a.png b.png", "a.jpg a.png b"),
        ("in/x/a.png in/y/a.png", "x/a y/a"),
        ("x/a.png x/a.jpg y/a.png", "x/a.png x/a.jpg y/a.png"),
        ("a.png A.png", "a.png A.png-2"),
        ("a.jpg a.png a.jpg.png", "a.jpg-2 a.png a.jpg"),
    ],
)
def test_shared_stems_are_told_apart(sources, stems):
    inputs = [Input(x, os.path.basename(x).rpartition(".")[0]) for x in sources.split()]
    separate_stems(inputs)
    assert [each.stem for each in inputs] == stems.split()


def test_a_name_of_dots_stays_in_the_output_folder(toy):
    toy.write({"..txt": ""})
    toy.records("..txt", "-o", "out")
    assert len(toy.read("out")) == 2


def test_a_second_run_over_a_folder_does_the_same(toy):
    toy.write({"a.txt": "1", "a.text": "2", "sub/a.txt": "3"})
    first = toy.records(".", "-r", "-o", "out")
    files = toy.read("out")
    assert sorted(files[x] for x in files if "second" in x) == [b"1", b"2", b"3"]
    assert toy.records(".", "-r", "-o", "out") == first


@pytest.mark.parametrize("arguments", ["a.first.txt", "--mask a.first.txt", "link.txt"])
def test_an_input_is_never_overwritten(toy, arguments):
    toy.write({"a.txt": "", "a.first.txt": "precious"})
    os.symlink("a.first.txt", "link.txt")
    before = toy.read(".")
    done = toy("a.txt", *arguments.split())
    assert done.returncode == 2 and "would replace it" in done.stderr
    assert toy.read(".") == before


def test_an_unplanned_output_spares_a_side_input(toy):
    toy.write({"a.txt": "more", "a.third.txt": "precious"})
    assert "would replace" in toy.records("a.txt", "--mask", "a.third.txt", code=1)[0]["error"]
    assert toy.read(".")["a.third.txt"] == b"precious"


def test_resuming_with_a_shell_pattern_leaves_out_the_outputs(toy):
    toy.write({"a.txt": "", "b.txt": ""})
    toy.records("a.txt")
    records = toy.records(*sorted(glob("*")), "--skip-existing")
    assert [(x["input"], "skipped" in x) for x in records] == [("a.txt", True), ("b.txt", False)]


@pytest.mark.parametrize(
    ("names", "frames"),
    [
        ("1.png 2.PNG", True),
        ("1.png out/a.overlay.mp4", True),
        *((x, False) for x in ("a.mp4 a.jpg", "a.gif", "a.sheet.jpg", "cover.jpg sub/a.mp4")),
    ],
)
def test_a_folder_of_frames(toy, names, frames):
    toy.write(dict.fromkeys(names.split(), ""))
    assert holds_frames(toy.folder) == frames
