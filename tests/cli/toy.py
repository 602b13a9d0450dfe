"""A command whose inputs say how to behave, for testing the framework around it."""

import os
import signal
import time
from pathlib import Path

from segtool.batch.command import Command
from segtool.batch.jobs import Report
from segtool.errors import InputError
from segtool.io.atomic import atomic_path, write_bytes
from segtool.parallel import spreader
from segtool.parameters.base import Declared, Parameters, option
from segtool.parameters.files import FILE
from segtool.parameters.values import choice, number

SUFFIXES = (".first.txt", ".second.txt")


class ToyParameters(Parameters):
    method: str = option("loud", choice("loud", "mute"), "How to go about it.")
    volume: float = option(1.0, number(), "How loud, in decibels.", "--max-level")

    def _unused(self):
        return {"volume": "with --method mute"} if self.method == "mute" else {}


class ToyFiles(Declared):
    mask: str | None = option(None, FILE, "A side input.")


def shout(part):
    if part[1] == "bad":
        raise InputError("has a bad part; mend it")
    return part[1].upper()


def run(job):
    text = job.source.read_text()
    first, second = map(job.output, SUFFIXES)
    if text == "bad":
        raise InputError("is bad; mend it")
    if text == "bug":
        raise KeyError("oops")
    if text == "greedy":
        raise MemoryError
    if text == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if text.startswith("spread"):
        parts = [(str, part) for part in text.split()]
        text = " ".join(spreader.get()(shout, parts))
    write_bytes(first, f"{text} {job.parameters.volume}".encode())
    with atomic_path(second) as draft:
        draft.write_text("half")
        if text == "hold":
            Path(f"{os.getpid()}.holding").touch()
            while not Path("go").exists():
                time.sleep(0.01)
        draft.write_text(text)
    if text == "more":
        write_bytes(job.output(".third.txt"), b"")
    if text == "release":
        Path("go").touch()
    details = {"threads": job.parameters.threads, "undefined": float("nan")}
    warnings = ["is odd"] if text == "odd" else []
    return Report([first, second], job.parameters.in_use(), details, [str(job.source)], warnings)


command = Command(
    help="Play.",
    argument="NOTE",
    parameters=ToyParameters,
    files=ToyFiles,
    run=run,
    planned=lambda job: [job.output(suffix) for suffix in SUFFIXES],
    spreads=lambda job: job.source.stem == "parts",
    suffixes={".txt", ".text"},
    own_outputs=[f"*{suffix}" for suffix in SUFFIXES],
)
