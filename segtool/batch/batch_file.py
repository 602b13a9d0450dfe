"""A file for a whole batch, such as that of `--summary`, made of each input's rows in their order.

It can be written only after the last input, so the rows wait in a temporary file.
"""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from segtool.batch.command import BatchOutput
from segtool.batch.earlier import backup_name
from segtool.batch.plan import Plan
from segtool.batch.work import Outcome
from segtool.errors import InputError, UsageError
from segtool.interrupts import signals_deferred
from segtool.io import atomic
from segtool.io.fingerprints import fingerprint
from segtool.io.record import Record, Run, read_record
from segtool.io.transaction import Transaction
from segtool.parameters.files import side_inputs

_RECORDED_AS = "summary"


class BatchFile:
    """Checked before any work, and written after the last input.

    An earlier one is replaced only if it is unchanged and all its inputs were measured again.
    """

    def __init__(self, output: BatchOutput, plan: Plan) -> None:
        path, self._output = output.path, output
        self._path, self._settings = path, plan.settings
        self._folder = os.path.realpath(path.parent)
        self._measured: list[str] = []
        _refuse_taken(path, output.flag, plan)
        if plan.settings.no_clobber:
            inputs = [self._key(each.source) for each in plan.inputs]
            self._why_kept(read_record(os.fspath(path), _RECORDED_AS), inputs)
        nearest = next(x for x in path.absolute().parents if os.path.lexists(x))
        try:
            self._rows = tempfile.TemporaryFile("w+", dir=nearest, prefix=".segtool-")  # noqa: SIM115
        except OSError as error:
            raise UsageError(
                f"{path}: {error.strerror}; give {output.flag} another place"
            ) from None
        self._fault: OSError | None = None

    def add(self, source: str, outcome: Outcome) -> None:
        report = outcome.report
        start = {"file": source, "status": outcome.status}
        if not report.error:
            self._measured.append(self._key(source))
        for row in (report.summary or [{}]) if self._output.needs_rows else ():
            try:
                print(json.dumps({**start, **row, "error": report.error}), file=self._rows)
            except OSError as error:  # the other inputs go on, as after any failure
                self._fault = error

    def write(self, say: Callable[[str], None], notify: Callable[[str], None]) -> None:
        if not (self._measured or self._output.lists_failures):
            return
        path, changes = self._path, Transaction()
        changes.make_folder(path.parent)
        atomic.remove_stale_drafts(path.parent)
        draft = atomic.draft_beside(path)
        try:
            with atomic.errors_naming(path, draft):
                self._write_draft(draft)
            waiting = f"waiting for another run that writes {path}"
            with closing(Record(os.fspath(path), _RECORDED_AS, lambda: notify(waiting))) as record:
                with signals_deferred():
                    notice = self._publish(draft, record, changes)
                if notice:
                    notify(notice)
        finally:
            changes.roll_back()
            atomic.discard(draft)
        say(f"{self._output.name} -> {path}")

    def close(self) -> None:
        with suppress(OSError):  # after a failed write, closing tries it again
            self._rows.close()

    def _write_draft(self, draft: Path) -> None:
        if self._fault:
            raise self._fault
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            self._output.write(file, self._read_rows)

    def _read_rows(self) -> Iterator[dict[str, Any]]:
        self._rows.seek(0)
        return map(json.loads, self._rows)

    def _publish(self, draft: Path, record: Record, changes: Transaction) -> str | None:
        """Give the draft its name, and return the notice of any backup."""
        path, notice = self._path, None
        run = Run(self._folder, None, self._folder, {"sources": self._measured})
        try:
            reason = self._why_kept(record.runs, self._measured)
            record.begin(run)
            record.add(path.name, fingerprint(os.fspath(draft)) or "")
            record.complete()
            if reason:
                changes.move(path, backup := Path(backup_name(os.fspath(path))))
                notice = f"moved {path}, which {reason}, to {backup}"
            changes.put(draft, path)
        except BaseException:
            record.revert()
            raise
        changes.commit()
        record.keep_only([run])
        return notice

    def _why_kept(self, runs: list[Run], inputs: list[str]) -> str | None:
        """Why the file in the way needs a backup, if it does. With --no-clobber, raise that."""
        path = self._path
        if not os.path.lexists(path) or self._settings.overwrite:
            return None
        now = None if path.is_symlink() else fingerprint(os.fspath(path))
        own = next((run for run in runs[::-1] if now and run.files.get(path.name) == now), None)
        if own is None:
            reason = "was changed since it was written" if runs else "is not on record"
        elif (before := own.parameters.get("sources")) != inputs and not (
            isinstance(before, list) and set(map(str, before)) <= set(inputs)
        ):
            reason = "holds the measures of other inputs"
        else:
            return None
        if self._settings.no_clobber:
            raise InputError(
                f"would move {path}, which {reason}; move it, name another {self._output.flag}, "
                "or drop --no-clobber"
            )
        return reason

    def _key(self, source: str) -> str:
        """An input's path from the summary's folder, which survives a move of the whole project."""
        with suppress(ValueError):  # on different drives
            return os.path.relpath(os.path.realpath(source), self._folder)
        return source


def _refuse_taken(path: Path, flag: str, plan: Plan) -> None:
    """Refuse a file that would replace a folder, an input or another output."""
    if os.path.isdir(path):
        raise UsageError(f"{path} is a folder; give {flag} a file to write")
    atomic.refuse_special(path)
    place = os.path.join(os.path.realpath(path.parent), path.name)
    read = [*(x.source for x in plan.inputs), *side_inputs(plan.files), plan.settings.from_file]
    if os.path.lexists(path) and any(
        x and os.path.realpath(x) == os.path.realpath(path) for x in read
    ):
        raise UsageError(f"{path} is an input; give {flag} another name")
    for each in plan.inputs:
        if not each.error and path.name.casefold().startswith(Path(each.stem).name.casefold()):
            planned = (x for names in plan.task(each).planned for x in names)
            if any(os.path.realpath(x).casefold() == place.casefold() for x in planned):
                raise UsageError(f"{path} is an output of {each.source}; give {flag} another name")
