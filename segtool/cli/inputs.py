"""From the arguments to the inputs, each with the stem of its outputs."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from segtool.cli.command import Command
from segtool.io.suffixes import IMAGE_SUFFIXES
from segtool.io.video_suffixes import VIDEO_SUFFIXES


class Input(NamedTuple):
    source: str
    stem: str


def holds_frames(folder: Path) -> bool:
    """Whether a folder has pictures and no videos."""
    suffixes = {path.suffix.lower() for path in folder.iterdir() if not path.name.startswith(".")}
    return bool(suffixes & (IMAGE_SUFFIXES - {".gif"})) and not suffixes & (
        VIDEO_SUFFIXES - {".gif"}
    )


def holds_images(folder: Path) -> bool:
    """Whether a folder has pictures, at any depth."""
    return any(path.suffix.lower() in IMAGE_SUFFIXES - {".npy"} for path in folder.rglob("*"))


def gather(command: Command, names: Sequence[str]) -> Iterator[Input]:
    for name in names:
        path = Path(name)
        if name == "-":
            yield Input(name, "stdin")
        elif not path.is_dir():
            yield Input(name, path.stem)
        elif command.second_argument or command.whole_folder(path):
            yield Input(name, os.path.basename(os.path.abspath(name)))
        else:
            files = sorted(x for x in path.iterdir() if x.suffix.lower() in command.suffixes)
            yield from (Input(str(x), x.stem) for x in files)
