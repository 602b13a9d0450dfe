import json
import os
import pty
import signal
import subprocess
import termios

import pytest

from segtool.io.atomic import atomic_path, remove_stale_drafts
from tests.cli.shell import TOY, Shell, disk_with_room_for, has_ended, wait_until


@pytest.fixture
def toy(tmp_path):
    return Shell(TOY, tmp_path)


def test_the_json_line(toy):
    toy.write({"a.txt": "odd"})
    assert toy.records("a.txt", "-o", "out", "--threads", 3) == [
        {
            "input": "a.txt",
            "outputs": ["out/a.first.txt", "out/a.second.txt"],
            "parameters": {"seed": 0, "method": "loud", "volume": 1},
            "threads": 3,
            "undefined": None,
            "warnings": ["is odd"],
        }
    ]


def test_quiet_keeps_results_and_errors(toy):
    toy.write({"a.txt": "odd", "b.txt": "bad"})
    assert toy("a.txt").stderr == "segtool: a.txt: is odd\n"
    done = toy(".", "-q")
    assert done.stdout == "a.txt\n"
    assert done.stderr == "segtool: ./b.txt: is bad; mend it\nsegtool: 1 done, 1 failed\n"


@pytest.mark.parametrize("jobs", [1, 3])
def test_no_failure_stops_the_rest(toy, jobs):
    texts = ["fine", "crash", "bad", "bug", "greedy", "crash", "fine"]
    toy.write({f"{n}.txt": text for n, text in enumerate(texts)})
    records = toy.records(".", "missing.txt", "-o", "out", "-j", jobs, code=1)
    causes = ["", "killed", "is bad", "KeyError", "memory", "killed", "", "missing.txt"]
    for record, cause in zip(records, causes, strict=True):
        assert cause in record["error"] if cause else "error" not in record
    assert set(toy.read("out")) == {f"{n}.{x}.txt" for n in (0, 6) for x in ("first", "second")}


def test_results_keep_the_order_of_the_inputs_and_jobs_share_the_threads(toy):
    toy.write({"a.txt": "hold", "b.txt": "", "c.txt": "release"})
    records = toy.records("a.txt", "b.txt", "c.txt", "-j", 2, "--threads", 6)
    assert [(x["input"], x["threads"]) for x in records] == [(f"{x}.txt", 3) for x in "abc"]


def test_a_pipe_among_the_inputs(toy):
    toy.write({"a.txt": "file"})
    toy.records("/dev/stdin", "a.txt", "-o", "out", input="piped")
    assert toy.read("out")["stdin.second.txt"] == b"piped"


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_is_finished_by_skip_existing(toy, stop, count):
    toy.write({f"in/{n}.txt": "hold" for n in range(count)} | {"go": ""})
    toy.records("in", "-o", "out")
    toy.records("in", "-o", "wanted", "--volume", 2)
    for leftover in [toy.folder / "go", *toy.folder.glob("*.holding")]:
        leftover.unlink()

    line = ("in", "-o", "out", "--volume", 2, "-j", 3)
    with toy.start(*line) as run:
        workers = toy.holders(count)
        (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
        errors = run.communicate()[1]
    wait_until(lambda: all(map(has_ended, workers)))
    assert run.returncode == (-9 if stop == signal.SIGKILL else 128 + stop)
    assert errors.strip() == ("segtool: interrupted" if stop == signal.SIGINT else "")
    halves = [name for name, data in toy.read("out").items() if data == b"half"]
    assert len(halves) == (count if stop == signal.SIGKILL else 0)
    assert all(name.endswith(".part") for name in halves)

    toy.write({"go": ""})
    assert not any("skipped" in record for record in toy.records(*line, "--skip-existing"))
    assert toy.read("out") == toy.read("wanted")
    assert all(record["skipped"] for record in toy.records(*line, "--skip-existing"))


def test_a_living_writer_keeps_its_draft(tmp_path):
    with atomic_path(tmp_path / "a") as draft:
        draft.write_text("whole")
        remove_stale_drafts(tmp_path)
    assert (tmp_path / "a").read_text() == "whole"


def test_a_write_that_runs_out_of_room_leaves_nothing(toy):
    toy.write({"big.txt": "x" * 10_000, "small.txt": "x"})
    big, _ = toy.records(".", "-o", "out", code=1, **disk_with_room_for(5000))
    assert big["error"].startswith("out/big.first.txt: File too large")
    assert set(toy.read("out")) == {"small.first.txt", "small.second.txt"}
    records = toy.records(".", "-o", "out", "--skip-existing")
    assert ["skipped" in record for record in records] == [False, True]


def test_a_failure_leaves_no_folder_behind(toy):
    toy.write({"a.txt": "bad"})
    assert toy("a.txt", "-o", "new/out").returncode == 1
    assert os.listdir(toy.folder) == ["a.txt"]


@pytest.mark.parametrize("inputs", ["a.txt", "."])
def test_a_closed_pipe_is_quiet(toy, inputs):
    toy.write({"a.txt": "", "b.txt": ""})
    reader, writer = os.pipe()
    os.close(reader)
    done = toy(inputs, "-o", "out", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_odd_names_neither_crash_nor_steer_the_terminal(toy):
    toy.write({"caf\udce9\x1b[2J.txt": "odd"})
    done = toy(".")
    assert done.returncode == 0 and "\x1b" not in done.stdout + done.stderr
    assert json.loads(toy(".", "--json").stdout)["input"] == "./caf\udce9\x1b[2J.txt"


def test_slow_work_shows_a_bar_on_a_terminal(toy):
    toy.write({"a.txt": "hold", "b.txt": ""})
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with toy.start(".", "-o", "out", stderr=terminal, stdout=subprocess.DEVNULL) as run:
        with pytest.raises(subprocess.TimeoutExpired):
            toy.holders(1)
            run.wait(0.6)
        toy.write({"go": ""})
    assert b"inputs:" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
