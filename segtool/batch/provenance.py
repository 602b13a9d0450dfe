"""Where a job's outputs come from, set against the runs on record."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from segtool.batch.command import load
from segtool.batch.inputs import is_stream
from segtool.batch.jobs import plain
from segtool.batch.task import Task
from segtool.errors import UsageError
from segtool.io.fingerprints import fingerprint, fingerprint_input
from segtool.io.record import Run, read_record
from segtool.io.suffixes import IMAGE_SUFFIXES, is_backup, split_name
from segtool.parameters.files import FILE, SUCCEEDED

# These choose among the outputs, or their form. They leave the result as it is.
_PRESENTATION = ("write", "labels_format", "links", "max_megapixels")
# The suffixes of Zarr's chunks, such as 0.0.1, and of the slices that scanners write.
_PART = re.compile(r"\.?\d*|\.ima")


class Provenance:
    def __init__(self, task: Task) -> None:
        self._task = task
        source = os.fspath(task.job.source)
        piped = is_stream(source)
        self.run = Run(
            source if piped else os.path.realpath(source),
            None if piped else fingerprint_input(source, self._is_sample),
            os.path.realpath(os.path.dirname(task.stem)),
            _parameters(task),
        )

    def has_source_of(self, old: Run) -> bool:
        """The same path, whatever it holds now; or the same content, moved or in a copied tree."""
        new = self.run
        if not (old.fingerprint and new.fingerprint):
            return False
        if old.source == new.source or old.fingerprint != new.fingerprint:
            return old.source == new.source
        with suppress(ValueError):  # on different drives
            if os.path.relpath(old.source, old.folder) == os.path.relpath(new.source, new.folder):
                return True
        return not os.path.exists(old.source)

    def outdates(self, old: Run, suffix: str) -> bool:
        """Whether an output of `old` would belie the new ones beside it."""
        free, files = [*load(self._task.module).independent(suffix)], self._task.job.files
        if "write" in files.options():  # some options shape only outputs that `old` did not write
            with suppress(UsageError):
                free += replace(
                    files, **files._parse({"write": old.parameters.get("write")})
                )._unused()
        return not self._repeats(old, {*_PRESENTATION, *free})

    def is_done(self, runs: list[Run]) -> bool:
        """Whether one of these runs made all that the job would, and its files are as they were."""
        wanted, folder = self.run.parameters.get("write", []), os.path.dirname(self._task.stem)
        return all(run.complete for run in runs) and any(
            self._repeats(run, ("write", "max_megapixels"))
            and all(kind in _listed(run.parameters.get("write")) for kind in _listed(wanted))
            and all(fingerprint(os.path.join(folder, x)) == then for x, then in run.files.items())
            for run in reversed(runs)
        )

    def _repeats(self, old: Run, ignored: Collection[str]) -> bool:
        before, now = old.parameters, self.run.parameters
        idle = {*ignored, *self._task.job.files._unused()}
        return (
            old.complete
            and old.fingerprint == self.run.fingerprint
            and self.has_source_of(old)
            and all(before.get(key) == now.get(key) for key in {*before, *now} - idle)
        )

    def _is_sample(self, path: str) -> bool:
        """Whether a file in an input folder counts. The job's own outputs may lie there too."""
        if (suffix := split_name(path)[1]) not in IMAGE_SUFFIXES and not _PART.fullmatch(suffix):
            return False
        path = os.path.join(os.path.abspath(path), "")
        return not path.startswith(self._outputs) and not any(map(is_backup, path.split(os.sep)))

    @cached_property
    def _outputs(self) -> tuple[str, ...]:
        stem = os.path.abspath(self._task.stem)
        return tuple(stem + suffix + os.sep for suffix in self._task.suffixes)


def finished_outputs(task: Task) -> tuple[list[Path], bool]:
    """All the outputs, or none if the job has to run; and whether a record vouches for them."""
    found = [next(filter(os.path.exists, names), None) for names in task.planned]
    if not all(found):
        return [], False
    if runs := read_record(task.stem, task.command):
        done = Provenance(task).is_done(runs)
    else:
        done = not os.path.exists(task.old_marker)
    return [path for path in found if path and done], bool(runs)


def _parameters(task: Task) -> dict[str, Any]:
    """The options that matter. A side input, such as a mask, is known by its content."""
    job = task.job
    values, side_inputs = _in_use(job.parameters, job.files)
    values = values | {key: fingerprint_input(values[key]) or values[key] for key in side_inputs}
    return values | ({"second": os.path.realpath(job.second)} if job.second else {})


@lru_cache(maxsize=1)
def _in_use(parameters: Any, files: Any) -> tuple[dict[str, Any], list[str]]:
    values = plain(parameters.in_use() | files.in_use())
    options = parameters.options() | files.options()
    return values, [key for key in values if options[key].kind in (FILE, SUCCEEDED)]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
