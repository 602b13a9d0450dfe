"""Changes to several files that take effect together, or are undone."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from weakref import WeakValueDictionary

from segtool.interrupts import signals_deferred
from segtool.io import atomic
from segtool.io.record import is_under

_lock = threading.Lock()
_stem_locks: WeakValueDictionary[tuple[int, str], threading.RLock] = WeakValueDictionary()


class Transaction:
    """Renames with an undo log. What they displace keeps a hidden name until `commit`."""

    def __init__(self) -> None:
        self.pending: dict[Path, Path] = {}
        """The finished drafts that wait for their names."""
        self._undo: list[tuple[Path, Path]] = []
        self._hidden: list[Path] = []
        self._folders: set[Path] = set()

    def make_folder(self, folder: Path) -> None:
        if not os.path.isdir(folder):
            self._folders.update(x for x in (folder, *folder.parents) if not os.path.lexists(x))
            folder.mkdir(parents=True, exist_ok=True)

    def remove_when_empty(self, folder: Path) -> None:
        self._folders.add(folder)

    def defer(self, draft: Path, path: Path) -> None:
        if earlier := self.pending.get(path):
            atomic.discard(earlier)
        self.pending[path] = draft

    def move(self, path: Path, target: Path) -> None:
        os.replace(path, target)
        self._undo.append((target, path))

    def remove(self, path: Path) -> None:
        self.move(path, hidden := atomic.draft_beside(path))
        self._hidden.append(hidden)

    def put(self, draft: Path, path: Path) -> None:
        """Give a draft its name, replacing whatever has it."""
        if os.path.lexists(path):
            try:  # with a hard link, readers never find the name missing
                os.link(path, hidden := atomic.draft_beside(path), follow_symlinks=False)
                self._undo.append((hidden, path))
                self._hidden.append(hidden)
            except (OSError, NotImplementedError):
                self.remove(path)
        with atomic.errors_naming(path, draft):
            self.move(draft, path)
        self.pending.pop(path, None)
        self._hidden.append(draft)  # where `roll_back` returns it to

    def commit(self) -> None:
        """Make the renames final, and drop the drafts that are still pending."""
        self._undo.clear()
        while self.pending:
            atomic.discard(self.pending.popitem()[1])
        while self._hidden:
            atomic.discard(self._hidden.pop())
        for folder in sorted(self._folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()
        self._folders.clear()

    def roll_back(self) -> None:
        while self._undo:
            now, before = self._undo.pop()
            try:
                os.replace(now, before)
            except OSError:
                with suppress(ValueError):  # it may be the only copy of an earlier file
                    self._hidden.remove(now)
        self.commit()


class _Replacements:
    """The guard of `all_or_nothing`: new names appear at once, and replacements wait."""

    def __init__(self, stem: Path) -> None:
        self._stem, self.changes, self.keeps_unfinished = os.fspath(stem), Transaction(), False

    def prepare(self, path: Path) -> None:
        if is_under(os.fspath(path), self._stem) and path.parent != Path(self._stem).parent:
            path.parent.parent.mkdir(parents=True, exist_ok=True)  # other stems may share it
            self.changes.make_folder(path.parent)

    def adopt(self, draft: Path, path: Path, *, keep_old: bool) -> bool:
        if not is_under(os.fspath(path), self._stem):
            return False
        (self.changes.defer if os.path.lexists(path) else self.changes.put)(draft, path)
        return True

    def keep_unfinished(self) -> None:
        self.keeps_unfinished = True

    def close(self, *, succeeded: bool) -> None:
        with signals_deferred():
            try:
                if succeeded or self.keeps_unfinished:
                    for path, draft in list(self.changes.pending.items()):
                        self.changes.put(draft, path)
                    self.changes.commit()
            finally:
                self.changes.roll_back()


@contextmanager
def all_or_nothing(stem: Path) -> Iterator[None]:
    """Write the files of a stem as one transaction. Threads that share the stem take turns."""
    with _lock:
        turn = _stem_locks.setdefault((os.getpid(), os.path.realpath(stem)), threading.RLock())
    guard, succeeded = _Replacements(stem), False
    with turn:
        try:
            with atomic.guarded_locally(guard):
                yield
            succeeded = True
        finally:
            guard.close(succeeded=succeeded)
