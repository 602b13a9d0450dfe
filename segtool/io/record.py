"""The record of outputs: what a command wrote under one stem, from what, and whether it finished.

`.segtool/STEM.COMMAND.jsonl`, beside the outputs, is a journal with a JSON object on each line:

    {"version": 1, "source": PATH, "fingerprint": …, "folder": PATH, "parameters": {…},
     "undated": {…}}
    {"file": NAME, "fingerprint": …}
    {"complete": true, "summary": […]}

A run appends the first line before its first output, and each file's line before that file gets
its name. So wherever a run is killed, the record knows all that it wrote. A stem has a file of its
own, because appends to a shared one are not atomic on a network file system.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from segtool.errors import InputError
from segtool.io.fingerprints import fingerprint
from segtool.registry.outputs import OUTPUTS

FOLDER = ".segtool"
_VERSION = 1
_FLAGS = os.O_RDWR | os.O_CREAT | os.O_APPEND
_FLAGS |= getattr(os, "O_BINARY", 0) | getattr(os, "O_NOFOLLOW", 0)


@dataclass
class Run:
    source: str
    """The input's real path."""
    fingerprint: str | None
    """The input's; None for a pipe."""
    folder: str
    """The output folder's real path, which tells a moved project from another source."""
    parameters: dict[str, Any]
    files: dict[str, str] = field(default_factory=dict)
    """Each output's fingerprint, by its name from the output folder."""
    complete: bool = False
    undated: dict[str, Any] = field(default_factory=dict)
    """Fingerprints that ignore dates, of the inputs that consist of several files. Optional."""
    summary: list[dict[str, Any]] = field(default_factory=list)
    """The rows for `--summary`. Optional."""

    def lines(self) -> Iterator[dict[str, Any]]:
        start: dict[str, Any] = {"version": _VERSION, "source": self.source}
        start |= {
            "fingerprint": self.fingerprint,
            "folder": self.folder,
            "parameters": self.parameters,
        }
        yield start | ({"undated": self.undated} if self.undated else {})
        yield from ({"file": name, "fingerprint": x} for name, x in self.files.items())
        if self.complete:
            yield self.last_line()

    def last_line(self) -> dict[str, Any]:
        return {"complete": True} | ({"summary": self.summary} if self.summary else {})


def record_path(stem: str, command: str) -> str:
    folder, name = os.path.split(stem)
    return os.path.join(folder, FOLDER, f"{name}.{command}.jsonl")


def is_under(name: str, stem: str) -> bool:
    """Whether an output of `stem` can have this name. A record has no say over other files."""
    top, *rest = name.replace("\\", "/").removeprefix(stem.replace("\\", "/")).split("/")
    return name.startswith(stem) and top[:1] in ("", ".") and {"", ".", ".."}.isdisjoint(rest)


def read_record(stem: str, command: str) -> list[Run]:
    """The runs on record, oldest first. This takes no lock."""
    path = record_path(stem, command)
    try:
        return _parse(Path(path).read_bytes(), os.path.basename(stem), path)
    except OSError:
        return []


def is_output(path: Path | str) -> bool:
    """Whether a command wrote this file or folder, and nobody has changed it since."""
    folder, name = os.path.split(path)
    if not os.path.isdir(os.path.join(folder, FOLDER)):
        return False
    now = fingerprint(os.fspath(path))
    return any(
        (file == name and then == now) or file.startswith(f"{name}/")
        for stem in (*stems_of(name), name)
        for command in OUTPUTS
        for run in read_record(os.path.join(folder, stem), command)
        for file, then in run.files.items()
    )


def stems_of(name: str) -> list[str]:
    """The stems that an output of this name may have."""
    return [name[:end] for end, letter in enumerate(name) if letter == "." and end]


class Record:
    """A record, open for writing. Any other run of that command and stem waits until it closes."""

    def __init__(self, stem: str, command: str, waiting: Callable[[], object]) -> None:
        self._path = record_path(stem, command)
        while True:
            self._file = _open(self._path)
            try:
                if not _lock(self._file, wait=False):
                    waiting()
                    _lock(self._file, wait=True)
                status = os.fstat(self._file)
                if status.st_nlink:  # or the last holder replaced or removed it
                    data = os.read(self._file, status.st_size) if status.st_size else b""
                    self.runs = _parse(data, os.path.basename(stem), self._path)
                    break
            except BaseException:
                self.close()
                raise
            self.close()
        self._size_at_opening = len(data)
        self._torn = bool(data) and not data.endswith(b"\n")

    def begin(self, run: Run) -> None:
        self.runs.append(run)
        self._append(*run.lines())

    def add(self, name: str, fingerprint: str) -> None:
        self._append({"file": name, "fingerprint": fingerprint})
        self.runs[-1].files[name] = fingerprint

    def complete(self) -> None:
        self._append(self.runs[-1].last_line())
        self.runs[-1].complete = True

    def revert(self) -> None:
        """Drop all that was appended, as the last step. This needs no room on the disk."""
        if self._size_at_opening:
            with suppress(OSError):
                os.ftruncate(self._file, self._size_at_opening)
        else:
            self.keep_only([])

    def keep_only(self, runs: Sequence[Run]) -> None:
        """Shorten the journal, as the last step. If that fails, the long one is still true."""
        draft = Path(self._path).with_suffix(".part")
        with suppress(OSError):
            draft.unlink(missing_ok=True)
            if runs:
                try:
                    draft.write_bytes(_encoded([line for run in runs for line in run.lines()]))
                    draft.replace(self._path)
                except BaseException:
                    draft.unlink()
                    raise
            else:
                os.unlink(self._path)
                os.rmdir(os.path.dirname(self._path))

    def close(self) -> None:
        os.close(self._file)

    def _append(self, *lines: dict[str, Any]) -> None:
        data, self._torn = b"\n" * self._torn + _encoded(lines), True
        try:
            while data:
                data = data[os.write(self._file, data) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._path) from error
        self._torn = False


def remove_if_empty(stem: str, command: str) -> None:
    """Remove the record of a run that was killed before it wrote anything."""

    def give_up() -> None:
        raise BlockingIOError

    with suppress(OSError, InputError):
        if os.path.exists(record_path(stem, command)):
            with closing(Record(stem, command, give_up)) as record:
                if all(run.source and not run.files for run in record.runs):
                    record.keep_only([])


def _encoded(lines: Sequence[dict[str, Any]]) -> bytes:
    return "".join([json.dumps(line) + "\n" for line in lines]).encode()


def _parse(data: bytes, stem: str, path: str) -> list[Run]:
    """Parse a journal. A damaged line starts an unfinished run of unknown source."""
    runs: list[Run] = []
    for text in data.splitlines():
        try:
            line = json.loads(text)
        except (ValueError, RecursionError):
            line = None
        match line:
            case {"version": int(version)} if version > _VERSION:
                raise InputError(
                    f"{path} has the newer format {version}; upgrade segtool, or use another -o"
                )
            case {
                "source": str(source),
                "fingerprint": str() | None as then,
                "folder": str(folder),
                "parameters": dict(parameters),
            } if source and folder:
                runs.append(Run(source, then, folder, parameters))
                if isinstance(undated := line.get("undated"), dict):
                    runs[-1].undated = undated
            case {"file": str(name), "fingerprint": str(then)} if runs and is_under(name, stem):
                runs[-1].files[name] = then
            case {"complete": True} if runs:
                runs[-1].complete = bool(runs[-1].source)
                rows = line.get("summary")
                if isinstance(rows, list) and all(isinstance(row, dict) for row in rows):
                    runs[-1].summary = rows
            case _:
                runs.append(Run("", None, "", {}))
    return runs


def _open(path: str) -> int:
    """Open a record, making its folders. An error names whichever of them is at fault."""
    records = os.path.dirname(path)
    try:
        for _ in range(100):  # a failed run beside this one may remove the empty folders again
            with suppress(FileNotFoundError):
                return os.open(path, _FLAGS, 0o666)
            with suppress(FileNotFoundError, FileExistsError):
                os.makedirs(records)
        return os.open(path, _FLAGS, 0o666)
    except OSError as error:
        if os.path.isdir(records):
            raise
        if os.path.lexists(records):
            raise InputError(
                f"{records} is not a folder, and the record of outputs belongs there; "
                "move it away, or use another -o"
            ) from error
        raise OSError(error.errno, error.strerror, os.path.dirname(records) or ".") from error


def _lock(file: int, *, wait: bool) -> bool:
    """Lock a file; False if another process holds it. The system frees a killed one's lock."""
    if sys.platform == "win32":
        import msvcrt

        while True:  # LK_LOCK gives up after ten seconds
            with suppress(OSError):
                msvcrt.locking(file, msvcrt.LK_LOCK if wait else msvcrt.LK_NBLCK, 1)
                return True
            if not wait:
                return False
    else:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:  # any other error is that of a file system without locks
            return not isinstance(error, BlockingIOError)
        return True
