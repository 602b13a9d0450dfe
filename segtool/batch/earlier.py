"""The files in a job's way: which to replace, remove or back up.

A file is the job's own if the record has it, unchanged, from the same source. Only such a file is
ever destroyed, unless the user asks for more.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from segtool.batch.provenance import Provenance
from segtool.batch.task import Task
from segtool.errors import InputError
from segtool.io.fingerprints import fingerprint
from segtool.io.record import Run
from segtool.io.transaction import Transaction


class EarlierOutputs:
    """Files go by their names in the record. Every change is part of `changes`."""

    def __init__(
        self, task: Task, origin: Provenance, runs: Sequence[Run], changes: Transaction
    ) -> None:
        self._task, self._origin, self._changes = task, origin, changes
        self._folder, self._stem = os.path.split(task.stem)
        self._writers: dict[str, list[Run]] = {}
        for run in runs:
            for name in run.files:
                self._writers.setdefault(name, []).append(run)
        self._rewritten_folders: set[str] = set()
        self._backup_folders: dict[str, str] = {}
        self._removed: list[str] = []
        self._doubtful: list[str] = []
        self._unrecorded: list[str] = []
        self.moved: list[str] = []
        self.run_was_stopped = False

    def exist(self) -> bool:
        return any(os.path.lexists(self._path(name)) for name in self._writers)

    def last_writers(self) -> list[Run]:
        """The earlier runs whose files remain."""
        written = self._origin.run.files
        return [self._last_writer(name) for name in self._writers if name not in written]

    def make_way(self, name: str, *, keep_old: bool) -> None:
        """Back up what a new output may not replace."""
        top, inside, _ = name.partition("/")
        if inside and top not in self._rewritten_folders:
            # A folder is one output. Old frames go at once, so that no kill can mix two runs.
            self._rewritten_folders.add(top)
            old = [x for x in self._writers if x.startswith(f"{top}/")]
            if self._task.overwrite:  # an edited one is replaced in its turn, or else kept
                old = list(filter(self._writer, old))
            self._retire(old)
        if not os.path.lexists(path := self._path(name)):
            return
        if self._task.reads(path):
            raise InputError(f"an output would replace the input {path}; use another -o")
        reason = "holds files that exist nowhere else" if keep_old else self._why_kept(name)
        if reason and (keep_old or not self._task.overwrite):
            self._back_up(name, reason)

    def retire_outdated(self) -> None:
        """Remove or back up what the new outputs outdate, and note what stays beside them."""
        written = self._origin.run.files
        others = [x for x in self._writers if x not in written]
        self._retire(list(filter(self._is_outdated, others)))
        self._doubtful = [
            self._path(x)
            for x in others
            if x in self._writers
            and not self._origin.agrees_with(self._last_writer(x), x[len(self._stem) :])
            and os.path.lexists(self._path(x))
        ]
        ours = {"/".join(name.split("/")[:2]) for name in written}
        for top in sorted(self._rewritten_folders):
            names = (f"{top}/{x}" for x in sorted(os.listdir(self._path(top))) if x[0] != ".")
            self._unrecorded += [self._path(x) for x in names if x not in ours and x[-1] != "~"]

    def refuse_backups(self, planned: Sequence[str]) -> None:
        """For --no-clobber: fail before any work if a backup can be foreseen."""
        for name in planned:
            whole = name in self._writers or not os.path.isdir(self._path(name))
            if whole and (reason := self._why_kept(name)):
                self._back_up(name, reason)
        for name in self._writers:
            goes = name.partition("/")[0] in planned or self._is_outdated(name)
            if goes and os.path.lexists(self._path(name)) and (reason := self._why_kept(name)):
                self._back_up(name, reason)

    def notices(self) -> list[str]:
        removed = [self._path(x) for x in self._removed if x not in self._origin.run.files]
        told = {
            "moved {}": self.moved,
            "removed {}, which the new results outdate": removed,
            "left {} alone, which this run did not write": self._unrecorded,
            "kept {}, from before an input's date changed; if its content changed too, "
            "write that again": self._doubtful,
        }
        return [text.format(_first_of(items)) for text, items in told.items() if items]

    def _retire(self, names: Sequence[str]) -> None:
        for name in names:
            path = self._path(name)
            if os.path.lexists(path) and not self._task.reads(path):
                if os.path.isdir(path):  # it may hold the last copy of a photo
                    self._back_up(name, "is outdated")
                elif (reason := self._why_kept(name)) and not (
                    self._task.overwrite and self._writer(name)
                ):
                    self._back_up(name, reason)
                else:
                    self._changes.remove(Path(path))
                    self._removed.append(name)
                if "/" in name:
                    self._changes.remove_when_empty(Path(path).parent)
            del self._writers[name]

    def _is_outdated(self, name: str) -> bool:
        return self._origin.outdates(self._last_writer(name), name[len(self._stem) :])

    def _why_kept(self, name: str) -> str | None:
        """Why a file may not be destroyed, if so."""
        if (run := self._writer(name)) is None:
            return (
                "was changed since it was written" if name in self._writers else "is not on record"
            )
        if run is not self._origin.run and not self._origin.has_source_of(run):
            return f"came from {run.source if run.fingerprint else 'a pipe or an unknown source'}"
        if self._task.succeeds(self._path(name)):
            return "is an input too"
        return self._why_not_superseded(run)

    def _why_not_superseded(self, run: Run) -> str | None:
        if run is self._origin.run:
            return None
        if self._origin.covers_another_part(run):
            return "covers another part of the input"
        return "the stopped run must not replace" if self.run_was_stopped else None

    def _last_writer(self, name: str) -> Run:
        """The run that a file is charged to. A killed one may have recorded it, but not renamed."""
        *others, last = self._writers[name]
        return (self._writer(name) if others else None) or last

    def _writer(self, name: str) -> Run | None:
        """The last run that left the file as it is now."""
        runs = [
            x for x in (self._origin.run, *self._writers.get(name, ())[::-1]) if name in x.files
        ]
        if not runs or os.path.islink(self._path(name)):
            return None
        now = fingerprint(self._path(name))
        return next((run for run in runs if run.files[name] == now), None)

    def _back_up(self, name: str, reason: str) -> None:
        path, (top, _, rest) = self._path(name), name.partition("/")
        if self._task.no_clobber:
            raise InputError(
                f"would move {path}, which {reason}; move it, use another -o, or drop --no-clobber"
            )
        folder, recorded = self._path(top), name in self._writers
        whole_result = recorded and self._why_not_superseded(self._last_writer(name)) == reason
        if rest and whole_result and not os.path.islink(folder):  # its frames stay together
            if top not in self._backup_folders:
                self._backup_folders[top] = backup_name(folder)
                self.moved.append(f"{folder}, which {reason}, to {self._backup_folders[top]}")
            self._changes.make_folder((target := Path(self._backup_folders[top], rest)).parent)
        else:
            target = Path(backup := backup_name(path))
            self.moved.append(f"{path}, which {reason}, to {backup}")
        self._changes.move(Path(path), target)

    def _path(self, name: str) -> str:
        return os.path.join(self._folder, name)


def backup_name(path: str) -> str:
    return next(x for n in count(1) if not os.path.lexists(x := f"{path}.~{n}~"))


def _first_of(items: Sequence[str]) -> str:
    return items[0] + f" and {len(items) - 1:,} more" * (len(items) > 1)
