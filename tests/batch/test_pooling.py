"""A command that makes one job of all its inputs."""

import json
import os
from pathlib import Path

import pytest

from segtool.batch.command import Command
from segtool.batch.jobs import Report
from segtool.errors import UsageError
from segtool.io.atomic import write_bytes
from tests.batch import scribe
from tests.cli.shell import Shell


def _run(job):
    write_bytes(job.output(".all"), b"".join(x.read_bytes() for x in job.sources))
    return Report([job.output(".all")])


command = Command(
    help="",
    argument="NOTE",
    parameters=scribe.Count,
    run=_run,
    planned=lambda job: [job.output(".all")],
    pools=lambda parameters: True,
    suffixes={".txt"},
    standard_input=True,
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Shell([], tmp_path).write({"in/a.txt": "a", "in/b.txt": "b", "in/more/a.txt": "c"})

    def run(*names, **options):
        assert scribe.run(*names, module=__name__, json=True, **options) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_job_is_named_after_the_common_folder(run):
    record = run("in/more/a.txt", "in")
    assert (record["input"], record["warnings"]) == ("in", [])
    assert Path("in.across.all").read_text() == "cab"
    assert run("in/a.txt")["outputs"] == ["a.across.all"]
    with pytest.raises(UsageError, match="pipe"):
        run("in", "-")


def test_every_input_counts_for_skip_existing(run):
    for change in ({}, {"in/b.txt": "B"}, {"in/d.txt": "d"}):
        Shell([], Path()).write(change)
        assert ["skipped" in run("in", skip_existing=True) for _ in range(2)] == [False, True]
    assert Path("in.across.all").read_text() == "aBd" and not os.path.exists("in.across.all.~1~")


def test_the_outputs_of_other_inputs_from_one_folder_are_backed_up(run):
    run("in/a.txt", "in/b.txt")
    run("in/a.txt", "in/more/a.txt")
    assert Path("in.across.all.~1~").read_text() == "ab"
