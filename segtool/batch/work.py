"""Running one job, wherever that is. A Task and its Outcome travel between processes."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from segtool.batch.command import load
from segtool.batch.jobs import Job, Report, describe
from segtool.errors import UsageError
from segtool.io.atomic import protecting
from segtool.parallel import thread_count, using_threads
from segtool.parameters.files import side_inputs


@dataclass(frozen=True)
class Task:
    module: str
    job: Job[Any, Any]


@dataclass(frozen=True)
class Outcome:
    report: Report
    """Of plain values, so that whoever receives it needs no NumPy."""
    wrong_usage: bool = False
    skipped: bool = False


Answer = tuple[list[str], Outcome]
"""The lines that a job said as it ran, and its outcome."""


def failure(message: str) -> Outcome:
    return Outcome(Report(error=message))


def perform(task: Task, say: Callable[[str], None]) -> Outcome:
    job = replace(task.job, say=say)
    try:
        # Planned outputs were checked at the start; this covers those that depend on the result.
        with (
            protecting([job.source, *side_inputs(job.files)]),
            using_threads(job.parameters.threads),
        ):
            os.environ["OPENCV_FOR_THREADS_NUM"] = str(thread_count())
            report = load(task.module).run(job)
        parameters, details = _plain(report.parameters), _plain(report.details)
        return Outcome(replace(report, parameters=parameters, details=details))
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get("SEGTOOL_DEBUG"):
            import traceback

            traceback.print_exc()
        return Outcome(Report(error=describe(error)), isinstance(error, UsageError))


def _plain(value: Any) -> Any:
    """What strict JSON can hold: it has no NaN."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, Iterable) else str(value)
