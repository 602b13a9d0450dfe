"""One job's dealings with the record of outputs: what to skip, replace, remove and back up.

A file is the job's own if the record has it, unchanged, from the same source. Only such a file is
ever destroyed, unless the user asks for more.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from segtool.batch.provenance import Provenance
from segtool.batch.task import Task
from segtool.errors import InputError
from segtool.io import atomic
from segtool.io.fingerprints import fingerprint
from segtool.io.record import Record, Run, is_under


class Ledger:
    """The guard of `io.atomic` while a job runs."""

    def __init__(self, task: Task) -> None:
        self._task, self._origin = task, Provenance(task)
        self._folder, self._stem = os.path.split(task.stem)
        self._mutex = threading.Lock()
        self._earlier: list[Run] = []
        self._writers: dict[str, list[Run]] = {}
        self._folders: set[str] = set()
        self._moved: list[str] = []
        self._removed: list[str] = []
        self._strangers: list[str] = []
        self._begun = False

    @contextmanager
    def guarding(self, notify: Callable[[str], None]) -> Iterator[None]:
        """This also finds out, before any work, whether the outputs can be written."""
        task = self._task
        present = [x for names in task.planned for x in names if os.path.lexists(x)]
        for path in present:
            atomic.refuse_special(path)
        waiting = f"waiting for another run that writes {task.stem}.*"
        try:
            self._record = Record(task.stem, task.command, lambda: notify(waiting))
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._folder or ".") from error
        try:
            self._earlier = list(self._record.runs)
            for run in self._earlier:
                for name in run.files:
                    self._writers.setdefault(name, []).append(run)
            marked = present and not self._earlier and task.old_marker.exists()
            if marked or not all(run.complete for run in self._earlier):
                task.remove_drafts()
            if task.no_clobber:
                self._refuse_to_move(present)
            with atomic.guarded(self):
                yield
        finally:
            self._shorten()
            self._record.close()

    def prepare(self, path: Path) -> None:
        with self._mutex:
            if not self._begun and self._name(path):
                self._begun = True
                self._record.begin(self._origin.run)

    def admit(self, draft: Path, path: Path, *, keep_old: bool) -> None:
        if not (name := self._name(path)):
            return
        with self._mutex:
            top, inside, _ = name.partition("/")
            if inside and top not in self._folders:
                # A folder is one output. Old frames go at once, so that no stop can mix two runs.
                self._folders.add(top)
                old = [x for x in self._writers if x.startswith(f"{top}/")]
                if self._task.overwrite:  # an edited one is replaced in its turn, or else kept
                    old = list(filter(self._writer, old))
                self._retire(old, quietly=True)
            if os.path.lexists(path):
                self._make_way(name, keep_old)
            self._record.add(name, fingerprint(os.fspath(draft)) or "")

    def finish(self, *, complete: bool) -> None:
        """Retire what the new outputs outdate."""
        self.prepare(Path(self._task.stem))
        written = self._origin.run.files
        self._retire([x for x in self._writers if x not in written and self._is_outdated(x)])
        for top in sorted(self._folders):
            names = (f"{top}/{x}" for x in sorted(os.listdir(self._path(top))) if x[0] != ".")
            ours = {"/".join(name.split("/")[:2]) for name in written}
            self._strangers += [self._path(x) for x in names if x not in ours and x[-1] != "~"]
        if complete:
            self._record.complete()
        if self._moved or self._task.overwrite:
            self._task.old_marker.unlink(missing_ok=True)

    @property
    def notices(self) -> list[str]:
        told = {
            "moved {}": self._moved,
            "removed {}, which the new results outdate": self._removed,
            "left {} alone, which this run did not write": self._strangers,
        }
        return [text.format(_some(items)) for text, items in told.items() if items]

    def _make_way(self, name: str, keep_old: bool) -> None:
        path = self._path(name)
        if self._task.reads(path):
            raise InputError(f"an output would replace the input {path}; use another -o")
        reason = "holds files that exist nowhere else" if keep_old else self._why_foreign(name)
        if reason and (keep_old or not self._task.overwrite):
            self._back_up(path, reason)

    def _retire(self, names: Sequence[str], *, quietly: bool = False) -> None:
        for name in names:
            path = self._path(name)
            if os.path.lexists(path) and not self._task.reads(path):
                if reason := self._why_kept(name):
                    self._back_up(path, reason)
                else:
                    os.unlink(path)
                    self._removed += [] if quietly else [path]
                    if "/" in name and not quietly:
                        with suppress(OSError):
                            os.rmdir(os.path.dirname(path))
            del self._writers[name]

    def _is_outdated(self, name: str) -> bool:
        return self._origin.outdates(self._writers[name][-1], name[len(self._stem) :])

    def _why_kept(self, name: str) -> str | None:
        """Why an outdated output must be moved, if it may not be removed."""
        if os.path.isdir(self._path(name)):  # it may hold the last copy of a photo
            return "is outdated"
        return None if self._task.overwrite and self._writer(name) else self._why_foreign(name)

    def _why_foreign(self, name: str) -> str | None:
        if (run := self._writer(name)) is None:
            return (
                "was changed since it was written" if name in self._writers else "is not on record"
            )
        if run is not self._origin.run and not self._origin.has_source_of(run):
            return f"came from {run.source if run.fingerprint else 'a pipe or an unknown source'}"
        return "is an input too" if self._task.succeeds(self._path(name)) else None

    def _writer(self, name: str) -> Run | None:
        """The last run that left the file as it is now."""
        runs = [
            x for x in (self._origin.run, *self._writers.get(name, ())[::-1]) if name in x.files
        ]
        if not runs or os.path.islink(self._path(name)):
            return None
        now = fingerprint(self._path(name))
        return next((run for run in runs if run.files[name] == now), None)

    def _back_up(self, path: str, reason: str) -> None:
        if self._task.no_clobber:
            raise InputError(f"{path} {reason}; move it, use another -o, or drop --no-clobber")
        backup = next(x for n in count(1) if not os.path.lexists(x := f"{path}.~{n}~"))
        os.rename(path, backup)
        self._moved.append(f"{path}, which {reason}, to {backup}")

    def _refuse_to_move(self, present: Sequence[Path]) -> None:
        """Fail at the start for all that can be foreseen."""
        planned = list(filter(None, map(self._name, present)))
        for name in planned:
            whole = name in self._writers or not os.path.isdir(self._path(name))
            if whole and (reason := self._why_foreign(name)):
                self._back_up(self._path(name), reason)
        for name in self._writers:
            goes = name.partition("/")[0] in planned or self._is_outdated(name)
            if goes and os.path.lexists(self._path(name)) and (reason := self._why_foreign(name)):
                self._back_up(self._path(name), reason)

    def _shorten(self) -> None:
        """Forget the runs of which no file is left."""
        run = self._origin.run
        if not self._earlier and run.files:
            return
        if run.complete:  # each file that is left belongs to its last writer
            last = (self._writers[x][-1] for x in self._writers if x not in run.files)
            wanted = set(map(id, last))
            self._record.keep_only([x for x in self._earlier if id(x) in wanted] + [run])
        elif not run.files:
            self._record.keep_only([x for x in self._earlier if x.files or not x.source])

    def _name(self, path: Path) -> str | None:
        """An output's name in the record. Other files, such as those of a cache, have none."""
        name = os.fspath(path).removeprefix(os.path.join(self._folder, "")).replace(os.sep, "/")
        return name if is_under(name, self._stem) else None

    def _path(self, name: str) -> str:
        return os.path.join(self._folder, name)


def _some(items: Sequence[str]) -> str:
    return items[0] + f" and {len(items) - 1:,} more" * (len(items) > 1)
