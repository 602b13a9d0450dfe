"""Expansion of arguments into inputs: files, folders, patterns and lists."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from segtool.batch.command import Command
from segtool.errors import UsageError
from segtool.io.suffixes import (
    IMAGE_SUFFIXES,
    TABLE_SUFFIXES,
    VIDEO_SUFFIXES,
    is_backup,
    is_passed_over,
    split_name,
)


@dataclass(slots=True)
class Input:
    source: str
    stem: str
    """The start of its outputs' names, relative to the output folder."""
    error: str | None = None
    warning: str | None = None
    sources: tuple[str, ...] = ()
    """The inputs that were pooled into this one."""


def pooled(inputs: Sequence[Input]) -> list[Input]:
    """Fold the usable inputs into one, which is named after their common folder."""
    failed = [each for each in inputs if each.error]
    if not (sources := tuple(each.source for each in inputs if not each.error)):
        return failed
    for source in sources:
        if is_stream(source) or (_is_special(source) and not os.path.isdir(source)):
            raise UsageError(f"{source} is a pipe, and cannot be pooled; save it to a file")
    try:
        common = os.path.commonpath([os.path.abspath(source) for source in sources])
    except ValueError:  # on different drives
        common = os.getcwd()
    if not any(map(os.path.isabs, sources)):
        common = os.path.relpath(common)
    return [*failed, Input(common, f"{stem_of(common)}.across", sources=sources)]


def holds_frames(folder: Path) -> bool:
    """Whether a folder has pictures, and no videos at any depth. A GIF may be either."""
    pictures = _holds(folder, IMAGE_SUFFIXES - {".gif"}, deep=False)
    return pictures and not _holds(folder, VIDEO_SUFFIXES - {".gif"}, deep=True)


def holds_images(folder: Path) -> bool:
    """Whether a folder has pictures, at any depth."""
    return _holds(folder, IMAGE_SUFFIXES - {".npy"}, deep=True)


def holds_no_tables(folder: Path) -> bool:
    """Whether a folder has pictures, and no table at any depth."""
    return holds_images(folder) and not _holds(folder, TABLE_SUFFIXES, deep=True)


def _holds(folder: Path, suffixes: frozenset[str], *, deep: bool) -> bool:
    seen: set[str] = set()
    for here, folders, names in os.walk(folder, followlinks=True):
        descend = deep and os.path.realpath(here) not in seen
        seen.add(os.path.realpath(here))
        folders[:] = [name for name in folders if descend and not is_passed_over(name)]
        visible = (x for x in names if not is_passed_over(x))
        if any(split_name(name)[1] in suffixes for name in visible):
            return True
    return False


def is_stream(source: str) -> bool:
    """Whether only this process can read it, as with `-` or the shell's `<(...)`."""
    return source in ("-", "/dev/stdin") or source.startswith(("/dev/fd/", "/proc/self/"))


def stem_of(source: str) -> str:
    if source == "-":
        return "stdin"
    name = os.path.basename(os.path.abspath(source)) or "root"
    return name if os.path.isdir(source) else split_name(name)[0].rstrip(".") or name


def read_list(name: str) -> list[str]:
    try:
        data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise UsageError(f"--from-file {name}: {error.strerror}; check the name") from None
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):  # as PowerShell redirects text
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(b"\xef\xbb\xbf")
    names = data.split(b"\0") if b"\0" in data else data.splitlines()
    return [os.fsdecode(name) for name in names if name.strip()]


class Finder:
    """Expands folders and patterns in order of name, passing over segtool's own outputs."""

    def __init__(self, command: Command, recursive: bool) -> None:
        self._command, self._recursive = command, recursive
        self.passed_over: list[str] = []

    def find(self, names: Sequence[str]) -> list[Input]:
        """Expand names into inputs, without duplicates."""
        found: dict[tuple[str, str], Input] = {}
        for name in names:
            for each in self._expand(name):
                folder, last = os.path.split(os.path.abspath(each.source))
                found.setdefault((sys.intern(os.path.realpath(folder)), last), each)
        return list(found.values())

    def _expand(self, name: str) -> Iterator[Input]:
        if name == "-" and not self._command.standard_input:
            raise UsageError("this command does not read standard input; give a file's name")
        if not name:
            yield Input(name, "", "is an empty name; check the command line")
        elif name != "-" and os.path.isdir(name):
            yield from list(self._walk(name, "", ())) or [self._nothing_in(name)]
        elif os.path.lexists(name) or not set(name) & set("*?["):
            yield Input(name, stem_of(name))
        else:
            yield from list(self._matches(name)) or [
                Input(name, "", "does not exist and matches no input; check the name")
            ]

    def _matches(self, pattern: str) -> Iterator[Input]:
        from glob import glob

        for match in sorted(glob(os.path.expanduser(pattern), recursive=True)):
            if self._is_output(*Path(match).parts[-2:]):
                continue
            if os.path.isdir(match):
                yield from self._walk(match, "", ())
            elif not pattern.endswith("*") or self._has_suffix(match):
                yield Input(match, stem_of(match))

    def _walk(self, folder: str, mirrored: str, above: tuple[str, ...]) -> Iterator[Input]:
        real = os.path.realpath(folder)
        if real in above:  # a link back to an ancestor
            return
        try:
            if self._command.whole_folder(Path(folder)):
                yield Input(folder, mirrored or stem_of(folder))
                return
            names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
        except OSError as error:
            yield Input(folder, "", f"cannot be listed ({error.strerror}); check its permissions")
            return
        for name in names:
            path = os.path.join(folder, name)
            if os.path.isdir(path):
                if self._recursive and not is_backup(name) and not self._is_output(name):
                    yield from self._walk(path, os.path.join(mirrored, name), (*above, real))
            elif self._has_suffix(name) and not self._is_output(name) and not _is_special(path):
                yield Input(path, os.path.join(mirrored, split_name(name)[0]))

    def _has_suffix(self, name: str) -> bool:
        # Excel keeps a lock file, ~$NAME, beside an open workbook.
        wanted = split_name(name)[1] in self._command.suffixes
        return wanted and not name.startswith("~$")

    def _is_output(self, *names: str) -> bool:
        own = any(map(self._command.is_named_like_output, names))
        if own:
            self.passed_over.append(names[-1])
        return own

    def _nothing_in(self, folder: str) -> Input:
        advice = "name the files" if self._recursive else "name the files, or give --recursive"
        return Input(folder, "", f"holds no {self._command.argument.lower()} files; {advice}")


def _is_special(path: str) -> bool:
    """Whether it is a pipe or a device, on which a batch could wait for ever."""
    return os.path.exists(path) and not os.path.isfile(path)
