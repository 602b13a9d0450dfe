"""Any sequence of runs, edits, faults and kills keeps the user's bytes and a truthful record."""

import errno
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
        "start": st.sampled_from([0, 0, 0, 1]),
        "write": st.lists(st.sampled_from(list(scribe.KINDS)), min_size=1, unique=True),
    }
).map(lambda options: options | {"end": options["start"] + 1})
POLICIES = st.sampled_from(["", "", "skip_existing", "no_clobber", "overwrite"])


def is_current(name, text):
    return text.startswith("made") and "~" not in name


class Folder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.top = Path(self.scratch.name)
        self.out, self.serial = self.top / "out", count()
        self.users = set()
        for day in ("mon", "tue"):
            (self.top / day).mkdir()
            self.change_the_input(day, fault="", large=day == "mon")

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

    @rule(day=SOURCES, fault=st.sampled_from(["", "", "spoilt", "truncated"]), large=st.booleans())
    def change_the_input(self, day, fault, large):
        (source := self.top / day / "x.txt").write_text(f"{fault} {day} {next(self.serial)}")
        if large:
            os.truncate(source, 5 << 20)

    @rule(day=SOURCES)
    def touch_the_input(self, day):
        os.utime(self.top / day / "x.txt", (date := next(self.serial), date))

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
        before, text = self.files(), scribe.text_of(self.top / day / "x.txt")

        def made(name):
            return scribe.content(text, options["count"], name[1:], options["start"])

        names = (f"x{x}" for x in scribe.suffixes(options["write"], options["count"]))
        wanted = {name: made(name) for name in names}
        recorded = bool(read_record(str(self.out / "x"), "scribe"))
        code, report = self.launch(day, options, policy)
        after, notices = self.files(), " ".join(report["warnings"])
        if code:
            assert after == before
        elif policy == "overwrite":
            self.users -= {before.get(name) for name in wanted}
        else:
            self.check_other_sources(day, options, before)
        if policy == "no_clobber":
            assert not any("~" in name for name in after.keys() - before.keys())
        elif "spoilt" not in text:
            assert code == 0
        if after.keys() - before.keys() - wanted.keys():
            assert "moved " in notices
        if gone := before.keys() - after.keys():
            assert "moved " in notices or "removed " in notices
            assert not {made(name) for name in gone} & {*before.values()} - {*after.values()}
        if code == 0 and (recorded or "skipped" not in report):
            assert wanted.items() <= after.items()
            assert all(x == made(name) for name, x in after.items() if is_current(name, x))
            assert "skipped" in report or not list(self.out.rglob("*.part"))
            if "truncated" not in text:
                assert self.launch(day, options, "skip_existing")[1]["skipped"]

    @rule(day=SOURCES, options=OPTIONS, step=st.integers(0, 30))
    def kill(self, day, options, step):
        before, die = self.files(), lambda: os.kill(os.getpid(), signal.SIGKILL)
        self.disturb(day, options, "", step, die, "os.remove")
        self.check_other_sources(day, options, before)

    @rule(day=SOURCES, options=OPTIONS, policy=POLICIES, step=st.integers(0, 30))
    def fill_the_disk(self, day, options, policy, step):
        def fail():
            raise OSError(errno.ENOSPC, "No space left on device")

        before = self.files()
        if self.disturb(day, options, policy, step, fail):
            assert self.files() == before
        elif policy == "overwrite":
            self.users &= set(self.files().values())

    def disturb(self, day, options, policy, step, disturbance, *more):
        """Run in a child, disturbed just before some change to the file system. The exit code."""
        steps, code = count(), 99

        def watch(event, arguments):
            writes = event == "open" and arguments[2] & os.O_CREAT
            if (writes or event in ("os.rename", "os.link", *more)) and next(steps) == step:
                disturbance()

        if not (child := os.fork()):
            try:
                sys.addaudithook(watch)
                code = self.launch(day, options, policy)[0]
            finally:
                os._exit(code)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, 1, -signal.SIGKILL)
        return code

    def check_other_sources(self, day, options, before):
        """Another part of the same input counts as another source."""
        later = bool(options["start"])
        others = {x for x in before.values() if f" {day} " not in x or (" from " in x) != later}
        assert others <= set(self.files().values())

    @invariant()
    def the_user_loses_nothing(self):
        assert self.users <= set(self.files().values())

    @invariant()
    def each_output_is_true_to_its_record(self):
        runs = read_record(str(self.out / "x"), "scribe")
        for name, text in self.files().items():
            if is_current(name, text):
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
