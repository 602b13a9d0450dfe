"""Which jobs are finished, so that --skip-existing can be trusted after any kind of stop.

Each file is written atomically, but a job has several. While it runs, a hidden marker lies beside
its outputs. A marker that outlives its run says that the outputs may be a mix of old and new.
"""

from __future__ import annotations

import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from segtool.batch.command import load
from segtool.batch.work import Task
from segtool.io.atomic import remove_stale_drafts


class _Started(NamedTuple):
    task: Task
    before: list[int] | None
    """When its outputs were last changed; None if an earlier run left it unfinished."""


def planned(task: Task) -> list[tuple[Path, ...]]:
    """Each output's possible names."""
    return [x if isinstance(x, tuple) else (x,) for x in load(task.module).planned(task.job)]


def finished_outputs(task: Task) -> list[Path]:
    """All the outputs, or none if the job still has to run."""
    return [] if os.path.exists(_marker(task)) else _all_outputs(task)


class Ledger:
    def __init__(self, *, sweep_all: bool) -> None:
        """`sweep_all` is for runs in which a writer may die unnoticed."""
        self._sweep_all = sweep_all
        self._running: dict[Path, _Started] = {}
        self._created: list[Path] = []
        self._littered: set[Path] = set()

    def start(self, task: Task) -> None:
        """This also finds out, before any work, whether the folder can be written to."""
        if not planned(task):
            return
        marker = _marker(task)
        if unfinished := os.path.exists(marker):
            for folder in _folders(task):
                remove_stale_drafts(folder)
        self._running[marker] = _Started(task, None if unfinished else _changes(task))
        self._created += [x for x in reversed(marker.parents) if not os.path.lexists(x)]
        try:
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.touch()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(marker.parent)) from error

    def finish(self, task: Task, *, succeeded: bool) -> None:
        marker = _marker(task)
        if (started := self._running.pop(marker, None)) is None:
            return
        if self._sweep_all or not succeeded:
            self._littered.update(_folders(task))
        # After a failure the marker stays only if something would pass for finished without it.
        deceptive = _all_outputs(task) or any(map(os.path.isdir, _existing(task)))
        if succeeded or not deceptive or started.before == _changes(task):
            with suppress(OSError):
                marker.unlink()

    def close(self) -> None:
        """Tidy up, once nothing is running any more."""
        for started in list(self._running.values()):
            self.finish(started.task, succeeded=False)
        for folder in self._littered:
            remove_stale_drafts(folder)
        for folder in reversed(self._created):
            with suppress(OSError):
                folder.rmdir()  # only if it stayed empty


def _marker(task: Task) -> Path:
    digest = zlib.crc32(os.fsencode(f"{task.module}/{task.job.stem.name}"))
    return task.job.stem.parent / f".segtool-{digest:08x}.unfinished"


def _existing(task: Task) -> list[Path]:
    return [path for names in planned(task) for path in names if os.path.exists(path)]


def _all_outputs(task: Task) -> list[Path]:
    found = [next(filter(os.path.exists, names), None) for names in planned(task)]
    return [path for path in found if path] if all(found) else []


def _changes(task: Task) -> list[int]:
    return [path.stat().st_mtime_ns for path in _existing(task)]


def _folders(task: Task) -> list[Path]:
    return [task.job.stem.parent, *filter(os.path.isdir, _existing(task))]
