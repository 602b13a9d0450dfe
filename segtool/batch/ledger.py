"""One job's outputs as a transaction, journalled in the record of outputs.

Where a stem has earlier outputs, the new ones stay drafts until the job has succeeded, so that no
failure or kill changes the old ones. A first run's outputs appear as they are written.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from segtool.batch.command import load
from segtool.batch.earlier import EarlierOutputs
from segtool.batch.jobs import Rows, describe
from segtool.batch.provenance import Provenance
from segtool.batch.task import Task
from segtool.errors import InputError
from segtool.interrupts import signals_deferred
from segtool.io import atomic
from segtool.io.fingerprints import fingerprint
from segtool.io.record import Record, is_under
from segtool.io.transaction import Transaction


class Ledger:
    """The guard of `io.atomic` while a job runs."""

    def __init__(self, task: Task) -> None:
        self._task, self._origin, self._changes = task, Provenance(task), Transaction()
        self._folder, self._stem = os.path.split(task.stem)
        self._mutex = threading.Lock()
        self._irreplaceable: set[Path] = set()
        self._piped = self._origin.run.fingerprint is None
        self._keeps_unfinished = load(task.module).live(task.job)
        self._live = self._keeps_unfinished and self._piped
        self._begun = self._ended = False
        self.notices: list[str] = []

    @contextmanager
    def guarding(self, notify: Callable[[str], None]) -> Iterator[None]:
        """Lock the record, check that outputs can be written, and undo a block that fails."""
        task = self._task
        present = [x for names in task.planned for x in names if os.path.lexists(x)]
        for path in present:
            atomic.refuse_special(path)
        waiting = f"waiting for another run that writes {task.stem}.*"
        with closing(Record(task.stem, task.command, lambda: notify(waiting))) as self._record:
            self._runs = runs = list(self._record.runs)
            self._earlier = EarlierOutputs(task, self._origin, runs, self._changes)
            self.is_first = not (present or self._earlier.exist())
            """Whether there are no earlier outputs to protect."""
            try:
                marked = present and not runs and task.old_marker.exists()
                if marked or not all(run.complete for run in runs):
                    task.remove_drafts()
                if task.no_clobber:
                    self._earlier.refuse_backups(list(filter(None, map(self._name, present))))
                with atomic.guarded(self):
                    yield
            except BaseException as error:
                if not self._ended:
                    self._abandon(stopped=is_stop(error))
                raise

    def prepare(self, path: Path) -> None:
        if self._name(path):
            with self._mutex:
                self._begin()
                self._changes.make_folder(path.parent)

    def adopt(self, draft: Path, path: Path, *, keep_old: bool) -> bool:
        if not self._name(path):
            return False
        with self._mutex:
            if keep_old:
                self._irreplaceable.add(path)
            if self._live or (self.is_first and not os.path.lexists(path)):
                self._publish(draft, path)
            else:
                self._changes.defer(draft, path)
        return True

    def keep_unfinished(self) -> None:
        self._keeps_unfinished = True

    def finish(self, summary: Rows = (), *, complete: bool) -> None:
        """Publish the new outputs, and retire what they outdate."""
        with signals_deferred():
            self._begin()
            self._origin.run.summary = list(map(dict, summary))
            self._publish_pending()
            self._earlier.retire_outdated()
            self._commit()
            if complete:  # only now, since the next run looks for drafts if this is missing
                with suppress(OSError):
                    self._record.complete()
            if self._runs and self._origin.run.complete:  # forget the runs that have no file left
                wanted = set(map(id, self._earlier.last_writers()))
                kept = [run for run in self._runs if id(run) in wanted]
                self._record.keep_only([*kept, self._origin.run])

    def roll_back(self) -> None:
        """Leave the outputs and their record as the job found them."""
        with signals_deferred():
            self._ended = True
            self._changes.roll_back()
            self._record.revert()

    def _abandon(self, *, stopped: bool) -> None:
        """End a job that did not finish. What came from a pipe cannot be made again, and stays."""
        with signals_deferred():
            if stopped and self._keeps_unfinished:
                self._earlier.run_was_stopped = True
                try:
                    self._publish_pending()
                except (OSError, InputError) as error:
                    self.notices = [f"kept only the earlier outputs: {describe(error)}"]
                    return self.roll_back()
            elif not ((self.is_first or self._live) and (stopped or self._piped)):
                return self.roll_back()
            return self._commit() if self._origin.run.files else self.roll_back()

    def _begin(self) -> None:
        if not self._begun:
            self._begun = True
            self._record.begin(self._origin.with_undated())

    def _publish_pending(self) -> None:
        for path, draft in list(self._changes.pending.items()):
            self._publish(draft, path)

    def _publish(self, draft: Path, path: Path) -> None:
        name = self._name(path)
        self._earlier.make_way(name, keep_old=path in self._irreplaceable)
        self._record.add(name, fingerprint(os.fspath(draft)) or "")
        self._changes.put(draft, path)

    def _commit(self) -> None:
        self._ended = True
        self._changes.commit()
        self.notices = self._earlier.notices()
        if self._earlier.moved or self._task.overwrite:
            atomic.discard(self._task.old_marker)

    def _name(self, path: Path) -> str:
        """An output's name in the record; empty for other files, such as those of a cache."""
        name = os.fspath(path).removeprefix(os.path.join(self._folder, "")).replace(os.sep, "/")
        return name if is_under(name, self._stem) else ""


def is_stop(error: BaseException) -> bool:
    """Whether a signal or a closed pipe ended the job, as opposed to a fault."""
    return isinstance(error, BrokenPipeError) or not isinstance(error, Exception)
