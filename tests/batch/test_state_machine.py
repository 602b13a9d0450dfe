"""Any sequence of runs, edits, kills and reruns keeps the user's bytes and a truthful record."""

import io
import json
import os
import signal
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from itertools import count
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from segtool.io.fingerprints import fingerprint
from segtool.io.record import read_record
from tests.batch import scribe

SOURCES = st.sampled_from(["mon", "mon", "tue"])
SUFFIXES = st.sampled_from([*scribe.suffixes(scribe.KINDS, 3), ".frames/20240101"])
OPTIONS = st.fixed_dictionaries(
    {
        "count": st.integers(1, 3),
        "write": st.lists(st.sampled_from(list(scribe.KINDS)), min_size=1, unique=True),
    }
)
POLICIES = st.sampled_from(["", "", "skip_existing", "no_clobber", "overwrite"])


class Folder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.top = Path(self.scratch.name)
        self.out, self.serial = self.top / "out", count()
        self.users = set()
        for day in ("mon", "tue"):
            (self.top / day).mkdir()
            self.change_the_input(day, spoilt=False)

    def teardown(self):
        self.scratch.cleanup()

    def files(self):
        found = (x for x in self.out.rglob("*") if x.is_file() and "/." not in str(x))
        return {str(x.relative_to(self.out)): x.read_text() for x in found}

    def launch(self, day, options, policy):
        flags = {policy: True} if policy else {}
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
            source = self.top / day / "x.txt"
            code = scribe.run(source, output=str(self.out), json=True, **options, **flags)
        return code, json.loads(printed.getvalue())

    @rule(day=SOURCES, spoilt=st.sampled_from([False, False, True]))
    def change_the_input(self, day, spoilt):
        (self.top / day / "x.txt").write_text(f"{'spoilt' * spoilt} {day} {next(self.serial)}")

    @rule(suffix=SUFFIXES)
    def save_a_file_of_ones_own(self, suffix):
        """Over an output, it keeps that one's size and date."""
        (path := self.out / f"x{suffix}").parent.mkdir(parents=True, exist_ok=True)
        self.users.discard(self.files().get(f"x{suffix}"))
        old = path.stat() if path.exists() else None
        path.write_text(text := f"mine {next(self.serial)}".ljust(old.st_size if old else 0))
        if old:
            os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
        self.users.add(text)

    @rule(suffix=SUFFIXES)
    def delete(self, suffix):
        self.users.discard(self.files().get(f"x{suffix}"))
        (self.out / f"x{suffix}").unlink(missing_ok=True)

    @rule(day=SOURCES, options=OPTIONS, policy=POLICIES)
    def run(self, day, options, policy):
        before, text = self.files(), (self.top / day / "x.txt").read_text()
        suffixes = scribe.suffixes(options["write"], options["count"])
        wanted = {f"x{x}": scribe.content(text, options["count"], x) for x in suffixes}
        recorded = bool(read_record(str(self.out / "x"), "scribe"))
        code, report = self.launch(day, options, policy)
        after = self.files()
        if policy == "overwrite":
            self.users -= {before.get(name) for name in wanted}
        else:
            self.check_other_sources(day, before)
        if policy == "no_clobber":
            assert not any(name.endswith("~") for name in after.keys() - before.keys())
        elif "spoilt" not in text:
            assert code == 0
        if after.keys() - before.keys() - wanted.keys():
            assert any("moved" in notice for notice in report["warnings"])
        if code == 0 and (recorded or "skipped" not in report):
            assert wanted.items() <= after.items()
            for name, found in after.items():
                if found.startswith("made") and not name.endswith("~"):
                    assert found == scribe.content(text, options["count"], name[1:])
            assert self.launch(day, options, "skip_existing")[1]["skipped"]
            assert "skipped" in report or not list(self.out.rglob("*.part"))

    @rule(day=SOURCES, options=OPTIONS, step=st.integers(0, 24))
    def kill(self, day, options, step):
        """SIGKILL comes just before some change to the file system."""
        before, steps = self.files(), count()

        def die(event, arguments):
            writes = event == "open" and arguments[2] & os.O_CREAT
            if (writes or event in ("os.rename", "os.remove")) and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        if not (child := os.fork()):
            try:
                sys.addaudithook(die)
                self.launch(day, options, "")
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        self.check_other_sources(day, before)

    def check_other_sources(self, day, before):
        others = {text for text in before.values() if f" {day} " not in text}
        assert others <= set(self.files().values())

    @invariant()
    def the_user_loses_nothing(self):
        assert self.users <= set(self.files().values())

    @invariant()
    def each_output_is_true_to_its_record(self):
        runs = read_record(str(self.out / "x"), "scribe")
        for name, text in self.files().items():
            if text.startswith("made") and not name.endswith("~"):
                now = fingerprint(str(self.out / name))
                run = [run for run in runs if run.files.get(name) == now][-1]
                _, origin, number, _ = text.split("|")
                assert f" {Path(run.source).parent.name} " in origin
                assert run.parameters["count"] == int(number)


# Shrinking would fork for minutes.
Folder.TestCase.settings = settings(
    max_examples=30, stateful_step_count=20, phases=[Phase.generate]
)
TestFolder = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")(Folder.TestCase)
