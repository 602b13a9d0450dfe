"""Runs commands in a process of their own, in a test's folder."""

import csv
import json
import os
import re
import resource
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import psutil

from segtool.cli import SUMMARIES
from segtool.cli.flags import build

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
SEGTOOL = [sys.executable, "-m", "segtool"]
TOY = [
    sys.executable,
    "-c",
    "from segtool.cli import flags, process\n"
    "process.run_program(flags.build('image', 'tests.cli.toy'))",
]


class Shell:
    def __init__(self, program, folder):
        self.program, self.folder = program, folder

    def __call__(self, *arguments, **options):
        """Whatever a test makes a command say, its advice is checked."""
        done = subprocess.run(self._line(arguments), timeout=120, **self._options(options))
        if self.program == SEGTOOL and arguments and isinstance(done.stderr, str):
            said = [
                x for x in done.stderr.splitlines() if not x.startswith("segtool: No such option")
            ]
            typed = flags_in(" ".join(map(str, arguments)))
            if arguments[0] in SUMMARIES and (named := flags_in("\n".join(said)) - typed):
                assert named <= flags_of(arguments[0]), done.stderr
        return done

    def start(self, *arguments, **options):
        options["start_new_session"] = True
        return subprocess.Popen(self._line(arguments), **self._options(options))

    def records(self, *arguments, code=0, **options):
        done = self(*arguments, "--json", **options)
        assert done.returncode == code, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    def write(self, texts):
        for name, text in texts.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)

    def read(self, name):
        """Every file under a folder, hidden ones included, but for the record of outputs."""
        top = self.folder / name
        files = (p for p in top.rglob("*") if p.is_file() and p.parent.name != ".segtool")
        return {str(p.relative_to(top)): p.read_bytes() for p in files}

    def holders(self, count):
        """The processes of the toy command that are in the middle of a write."""
        wait_until(lambda: len(list(self.folder.glob("*.holding"))) >= count)
        return [psutil.Process(int(path.stem)) for path in self.folder.glob("*.holding")]

    def _line(self, arguments):
        return [*self.program, *map(str, arguments)]

    def _options(self, options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return {"cwd": self.folder, "env": ENVIRONMENT, "text": True, **pipes, **options}


def flags_in(text):
    """Those inside backquotes belong to the command line that they are part of."""
    return set(re.findall(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*", re.sub("`.*?`", "", text)))


@cache
def flags_of(command):
    options = build(command, f"segtool.cli.{command}").params
    return {"--help"}.union(*(x.opts + x.secondary_opts for x in options))


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def disk_with_room_for(size):
    """Options under which no file can outgrow `size`. Python would cut its own .pyc files short."""
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        "env": ENVIRONMENT | {"PYTHONDONTWRITEBYTECODE": "1"},
    }


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
