"""Cleanup after failed and stopped jobs: stale drafts, empty records and empty folders."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from segtool.batch.task import Task
from segtool.io.atomic import remove_stale_drafts
from segtool.io.record import remove_if_empty


class Cleanup:
    def __init__(self, *, sweep_all: bool) -> None:
        """`sweep_all` is for runs in which a writer may die unnoticed."""
        self._sweep_all = sweep_all
        self._running: dict[str, Task] = {}
        self._seen: set[str] = set()
        self._created: list[Path] = []
        self._folders_to_sweep: set[Path] = set()

    def start(self, task: Task) -> None:
        self._running[task.stem] = task
        if (folder := os.path.dirname(task.stem)) not in self._seen:
            self._seen.add(folder)
            self._created += [x for x in Path(task.stem).parents[::-1] if not os.path.lexists(x)]

    def finish(self, task: Task, *, succeeded: bool) -> None:
        del self._running[task.stem]
        if (self._sweep_all or not succeeded) and task.planned:
            self._folders_to_sweep.update(task.folders())
            if not succeeded:
                remove_if_empty(task.stem, task.command)

    def close(self) -> None:
        """Remove stale drafts and unused new folders, once no job is running."""
        for task in list(self._running.values()):
            self.finish(task, succeeded=False)
        for folder in self._folders_to_sweep:
            remove_stale_drafts(folder)
        for folder in reversed(self._created):
            with suppress(OSError):
                folder.rmdir()  # only if it stayed empty
