"""A job's inputs and options, compared with those of the runs on record."""

from __future__ import annotations

import math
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
from segtool.io.fingerprints import (
    combined,
    fingerprint,
    fingerprint_input,
    is_of_one_file,
    prove_a_change,
)
from segtool.io.record import Run, read_record
from segtool.io.suffixes import (
    IMAGE_SUFFIXES,
    is_backup,
    split_name,
)
from segtool.io.volumes.kinds import is_dicom
from segtool.parameters.clip import ClipParameters
from segtool.parameters.files import FILE, SUCCEEDED

# These choose among the outputs, or their form. They leave the result as it is.
_PRESENTATION = ("write", "labels_format", "links", "max_megapixels")
# The suffixes of Zarr's chunks, such as 0.0.1, and of the slices that scanners write.
_PART = re.compile(r"\.?\d*|\.ima")
# Keys among the options: the input's fingerprint, and the names of pooled inputs.
_INPUT, _POOLED = "input", "sources"


class Provenance:
    def __init__(self, task: Task) -> None:
        self._task = task
        source = os.fspath(task.job.source)
        piped = is_stream(source)
        self.run = Run(
            source if piped else os.path.realpath(source),
            None if piped else self._fingerprint(_INPUT, source, dated=True),
            os.path.realpath(os.path.dirname(task.stem)),
            _parameters(task),
        )

    def with_undated(self) -> Run:
        """The run to record, with the fingerprints that a skipped job can do without."""
        self.run.undated = self._undated
        return self.run

    def has_source_of(self, old: Run) -> bool:
        """Whether `old` read the same path, or the same content before it was moved or copied."""
        new = self.run
        if not (old.fingerprint and new.fingerprint):
            return False
        if old.source == new.source or old.fingerprint != new.fingerprint:
            return old.source == new.source
        with suppress(ValueError):  # on different drives
            if os.path.relpath(old.source, old.folder) == os.path.relpath(new.source, new.folder):
                return True
        return not os.path.exists(old.source)

    def covers_another_part(self, old: Run) -> bool:
        """Whether `old` read another stream, or times or pooled inputs not nested with ours."""
        before, now = old.parameters, self.run.parameters
        pooled, new_pooled = (set(map(str, _listed(x.get(_POOLED, [])))) for x in (before, now))
        if pooled - new_pooled and new_pooled - pooled:
            return True
        if not isinstance(self._task.job.parameters, ClipParameters):
            return False
        (start, end), (new_start, new_end) = _times(before), _times(now)
        shifted = (start < new_start and end < new_end) or (start > new_start and end > new_end)
        return shifted or before.get("stream") != now.get("stream")

    def outdates(self, old: Run, suffix: str) -> bool:
        """Whether an output of `old` is known to come from other data or options."""
        changes = self._changes(old, self._irrelevant(old, suffix))
        return not self.has_source_of(old) or any(self._is_certain(old, x) for x in changes)

    def agrees_with(self, old: Run, suffix: str) -> bool:
        """Whether an output of `old` is known to come from the same data and options."""
        return self.has_source_of(old) and not self._changes(old, self._irrelevant(old, suffix))

    def finished_run(self, runs: list[Run]) -> Run | None:
        """Find the last run that made all that the job would, and whose files are as they were."""
        wanted, folder = self.run.parameters.get("write", []), os.path.dirname(self._task.stem)
        matching = (
            run
            for run in reversed(runs)
            if run.complete
            and self.has_source_of(run)
            and not self._changes(run, ("write", "max_megapixels"))
            and all(kind in _listed(run.parameters.get("write")) for kind in _listed(wanted))
            and all(fingerprint(os.path.join(folder, x)) == then for x, then in run.files.items())
        )
        return next(matching, None) if runs[-1].complete else None

    def _irrelevant(self, old: Run, suffix: str) -> set[str]:
        """The options that have no bearing on the output of `old` with this suffix."""
        free, files = [*load(self._task.module).independent(suffix)], self._task.job.files
        if "write" in files.options():  # some options shape only outputs that `old` did not write
            with suppress(UsageError):
                free += replace(
                    files, **files._parse({"write": old.parameters.get("write")})
                )._unused()
        return {*_PRESENTATION, *free}

    def _changes(self, old: Run, ignored: Collection[str]) -> list[str]:
        """The options that differ. One that is newer than the record had its default then."""
        before, now = _values(old), _values(self.run)
        keys = {*before, *now} - {*ignored, *self._task.job.files._unused()}
        return [x for x in keys if before.get(x, self._defaults.get(x)) != now.get(x)]

    def _is_certain(self, old: Run, key: str) -> bool:
        """Whether a change is more than one of an input's dates."""
        before, now = _values(old).get(key), _values(self.run).get(key)
        if key not in self._inputs or not (isinstance(before, str) and isinstance(now, str)):
            return True
        if key in old.undated:
            return bool(old.undated[key] != self._undated.get(key))
        gained_side_files = is_of_one_file(before) and not is_of_one_file(now)
        return gained_side_files or prove_a_change(before, now)

    @cached_property
    def _inputs(self) -> dict[str, str]:
        """The paths of the input and the side inputs."""
        job = self._task.job
        return {_INPUT: os.fspath(job.source)} | _side_inputs(self._task)

    @cached_property
    def _undated(self) -> dict[str, str | None]:
        dated = _values(self.run)
        return {
            key: self._fingerprint(key, path, dated=False)
            for key, path in self._inputs.items()
            if dated[key] and not is_of_one_file(dated[key])
        }

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        job = self._task.job
        options = job.parameters.options() | job.files.options()
        return {x: plain(options[x].default) for x in self.run.parameters if x in options}

    def _fingerprint(self, key: str, path: str, *, dated: bool) -> str | None:
        if key != _INPUT:
            return fingerprint_input(path, dated=dated)
        if sources := self._task.job.sources:
            return combined(
                fingerprint_input(str(x), self._is_sample, dated=dated) for x in sources
            )
        return fingerprint_input(path, self._is_sample, dated=dated)

    def _is_sample(self, path: str) -> bool:
        """Whether a file in an input folder counts. The job's own outputs may lie there too."""
        suffix = split_name(path)[1]
        if not (suffix in IMAGE_SUFFIXES or _PART.fullmatch(suffix) or is_dicom(Path(path))):
            return False
        path = os.path.join(os.path.abspath(path), "")
        return not path.startswith(self._outputs) and not any(map(is_backup, path.split(os.sep)))

    @cached_property
    def _outputs(self) -> tuple[str, ...]:
        stem = os.path.abspath(self._task.stem)
        return tuple(stem + suffix + os.sep for suffix in self._task.suffixes)


def finished_outputs(task: Task) -> tuple[list[Path], Run | None]:
    """Find a job's finished outputs (none if it must run), and their run if it is on record."""
    found = [next(filter(os.path.exists, names), None) for names in task.planned]
    if not all(found):
        return [], None
    runs = read_record(task.stem, task.command)
    run = Provenance(task).finished_run(runs) if runs else None
    done = run is not None if runs else not os.path.exists(task.old_marker)
    return [path for path in found if path and done], run


def _parameters(task: Task) -> dict[str, Any]:
    """The options to record. A side input, such as a mask, is given by its fingerprint."""
    job = task.job
    values = _in_use(job.parameters, job.files)[0]
    values = values | {key: fingerprint_input(x) or x for key, x in _side_inputs(task).items()}
    if job.sources:
        values[_POOLED] = [os.path.relpath(x, job.source) for x in job.sources]
    return values | ({"second": os.path.realpath(job.second)} if job.second else {})


def _side_inputs(task: Task) -> dict[str, str]:
    values, keys = _in_use(task.job.parameters, task.job.files)
    own = load(task.module).own_side_inputs(task.job)
    return {key: os.fspath(own.get(key, values[key])) for key in keys}


@lru_cache(maxsize=1)
def _in_use(parameters: Any, files: Any) -> tuple[dict[str, Any], list[str]]:
    values = plain(parameters.in_use() | files.in_use())
    options = parameters.options() | files.options()
    return values, [x for x in values if options[x].kind in (FILE, SUCCEEDED) or x == "weights"]


def _values(run: Run) -> dict[str, Any]:
    return run.parameters | {_INPUT: run.fingerprint}


def _times(parameters: dict[str, Any]) -> tuple[float, float]:
    start, end = parameters.get("start"), parameters.get("end")
    return start if isinstance(start, float) else 0, end if isinstance(end, float) else math.inf


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
