"""Execution of one job, in the main process or a worker."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

from segtool.batch.command import load
from segtool.batch.jobs import Report, Rows, describe, plain
from segtool.batch.ledger import Ledger, is_stop
from segtool.batch.provenance import finished_outputs
from segtool.batch.task import Task
from segtool.errors import UsageError
from segtool.frozen import Frozen
from segtool.parallel import thread_count, using_threads

Show = Callable[[str], None]


class Outcome(Frozen):
    report: Report
    """Holds only built-in types, so that the receiving process needs no NumPy."""
    wrong_usage: bool = False
    skipped: bool = False
    unchecked: bool = False
    """Whether it was skipped for outputs that have no record."""

    @property
    def status(self) -> str:
        return "failed" if self.report.error else "skipped" if self.skipped else "done"


Answer = tuple[list[str], Outcome]
"""The lines that a job said as it ran, and its outcome."""


def failure(message: str) -> Outcome:
    return Outcome(Report(error=message))


def perform(task: Task, say: Show, notify: Show = lambda notice: None) -> Outcome:
    """Run or skip a task, and turn errors into its outcome. `notify` gets urgent notices."""
    ledger, notices = None, []
    try:
        if task.skip_existing and (skipped := _skip(task)):
            if skipped.report.summary or not task.rows_for:
                return skipped
            notices.append(f"was not skipped, since its outputs lack what {task.rows_for} needs")
        ledger = Ledger(task) if task.planned else None
        with ledger.guarding(notify) if ledger else nullcontext():
            report = _run(task, say)
            outcome = Outcome(_settle(task, ledger, report) if ledger else report)
    except BaseException as error:
        if is_stop(error) or not isinstance(error, Exception):
            for notice in ledger.notices if ledger else ():
                notify(notice)
            raise
        if os.environ.get("SEGTOOL_DEBUG"):
            import traceback

            traceback.print_exc()
        outcome = Outcome(Report(error=describe(error)), isinstance(error, UsageError))
    if notices := notices + (ledger.notices if ledger else []):
        warnings = [*outcome.report.warnings, *notices]
        outcome = replace(outcome, report=replace(outcome.report, warnings=warnings))
    return outcome


def _skip(task: Task) -> Outcome | None:
    """The outcome of a task whose outputs are finished already."""
    outputs, run = finished_outputs(task)
    if not outputs:
        return None
    rows: Rows = run.summary if run else ()
    if task.rows_for and not rows and (summarise := load(task.module).summarise):
        with using_threads(task.job.parameters.threads, libraries=False):
            rows = plain(summarise(task.job, outputs))
    return Outcome(Report(outputs, summary=rows), skipped=True, unchecked=run is None)


def _settle(task: Task, ledger: Ledger, report: Report) -> Report:
    """Publish a job's outputs, unless part of it failed and they would replace earlier ones."""
    if report.error and not (ledger.is_first or task.overwrite):
        ledger.roll_back()
        notice = "kept the earlier outputs; --overwrite replaces them with this incomplete result"
        return replace(report, outputs=(), warnings=[*report.warnings, notice])
    ledger.finish(report.summary, complete=not (report.error or report.details.get("partial")))
    return report


def _run(task: Task, say: Show) -> Report:
    with using_threads(task.job.parameters.threads, libraries=False):
        os.environ["OPENCV_FOR_THREADS_NUM"] = str(thread_count())
        report = load(task.module).run(replace(task.job, say=say))
    fields = ("parameters", "details", "summary")
    return replace(report, **{name: plain(getattr(report, name)) for name in fields})
