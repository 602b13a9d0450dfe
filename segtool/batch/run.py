"""A command's run over its inputs, reported in their order whatever order they finish in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from segtool.batch.cleanup import Cleanup
from segtool.batch.command import load
from segtool.batch.console import Console
from segtool.batch.inputs import Input, is_stream
from segtool.batch.plan import Plan, with_inputs
from segtool.batch.process import CLOSED_PIPE, FAILED, WRONG_USAGE
from segtool.batch.task import Task
from segtool.batch.work import Answer, Outcome, failure, perform
from segtool.parallel import spreader, tracker

if TYPE_CHECKING:
    from segtool.batch.batch_file import BatchFile
    from segtool.batch.pools import Future, Pool

# How many outcomes may wait for a slow input's turn. It bounds the memory.
_MOST_AHEAD = 1000


def run_batch(plan: Plan, names: Sequence[str]) -> int:
    """Run a command on all its inputs, and return the exit code."""
    console = Console(json=plan.settings.json, quiet=plan.settings.quiet)
    plan = with_inputs(plan, names, console)
    tally: Counter[str] = Counter()
    wrong_usage = True
    try:
        with ExitStack() as stack:
            batch_files = _open_batch_files(plan, stack)
            outcomes = _Run(plan, console, stack).outcomes()
            if len(plan.inputs) > 1:
                outcomes = iter(console.track(outcomes, len(plan.inputs), "inputs"))
            for each, outcome in outcomes:
                console.report(each.source, _completed(outcome, each, plan))
                tally[outcome.status] += 1
                tally["unchecked"] += outcome.unchecked
                wrong_usage &= outcome.wrong_usage
                for file in batch_files:
                    file.add(each.source, outcome)
            for file in batch_files:
                file.write(console.say, console.notice)
    except BrokenPipeError:
        return CLOSED_PIPE
    if unchecked := tally["unchecked"]:
        console.notice(
            f"skipped {unchecked:,} input{'s' * (unchecked > 1)} whose outputs have no record, so "
            "their source and options are unknown; leave out --skip-existing to make them anew"
        )
    if len(plan.inputs) > 1 or tally["skipped"]:
        counts = [f"{tally[how]:,} {how}" for how in ("done", "skipped", "failed") if tally[how]]
        (console.error if tally["failed"] else console.notice)(", ".join(counts))
    return 0 if not tally["failed"] else WRONG_USAGE if wrong_usage else FAILED


def _open_batch_files(plan: Plan, stack: ExitStack) -> list[BatchFile]:
    if not plan.batch_outputs:
        return []
    from segtool.batch.batch_file import BatchFile

    return [stack.enter_context(closing(BatchFile(x, plan))) for x in plan.batch_outputs]


def _completed(outcome: Outcome, each: Input, plan: Plan) -> Outcome:
    report = outcome.report
    if each.warning:
        report = replace(report, warnings=[each.warning, *report.warnings])
    if report.error and not report.parameters:
        report = replace(report, parameters=plan.parameters.in_use())
    return replace(outcome, report=report)


class _Run:
    def __init__(self, plan: Plan, console: Console, stack: ExitStack) -> None:
        self._plan, self._console, self._stack = plan, console, stack
        self._cleanup = Cleanup(sweep_all=bool(plan.settings.scheduler))
        stack.callback(console.close)
        stack.callback(self._cleanup.close)
        stack.callback(tracker.reset, tracker.set(console.track))

    def outcomes(self) -> Iterator[tuple[Input, Outcome]]:
        inputs, scheduler = self._plan.inputs, self._plan.settings.scheduler
        if len(inputs) < 2 and not scheduler:
            return ((each, self._here(each)) for each in inputs)
        from segtool.batch.pools import DaskPool, LocalPool

        if not scheduler:
            pool: Pool = LocalPool(self._plan.jobs)
        else:
            pool = dask = DaskPool(scheduler, self._console.notice)
            spread = partial(dask.spread, self._plan.parameters.threads or 1)
            self._stack.callback(spreader.reset, spreader.set(spread))
        self._stack.callback(pool.close)
        return self._in_order(pool)

    def _stays_here(self, each: Input) -> bool:
        plan = self._plan
        spreads = plan.settings.scheduler and load(plan.module).spreads(plan.task(each).job)
        return bool(spreads) or is_stream(each.source)

    def _here(self, each: Input) -> Outcome:
        task, shows = self._plan.task(each), (self._console.say, self._console.notice)
        return self._start(each, task) or self._finish(task, perform(task, *shows))

    def _in_order(self, pool: Pool) -> Iterator[tuple[Input, Outcome]]:
        from queue import SimpleQueue

        inputs, started = self._plan.inputs, 0
        running: dict[int, tuple[Task, Future]] = {}
        ready: dict[int, Answer] = {}
        ended: SimpleQueue[int] = SimpleQueue()

        def launch(index: int) -> None:
            task = self._plan.task(inputs[index])
            if outcome := self._start(inputs[index], task):
                ready[index] = [], outcome
            else:
                running[index] = task, (future := pool.submit(task))
                future.add_done_callback(lambda _: ended.put(index))

        for turn, each in enumerate(inputs):
            if self._stays_here(each):
                ready[turn] = [], self._here(each)
            while turn not in ready:
                # Twice the slots, so that no worker waits for this thread.
                room = len(running) < 2 * pool.slots() and len(ready) < _MOST_AHEAD
                if started < len(inputs) and (room or started <= turn):
                    if not self._stays_here(inputs[started]):
                        launch(started)
                    started += 1
                else:
                    task, future = running.pop(index := ended.get())
                    said, outcome = pool.result(future)
                    ready[index] = said, self._finish(task, outcome)
            said, outcome = ready.pop(turn)
            for line in said:
                self._console.say(line)
            yield each, outcome

    def _start(self, each: Input, task: Task) -> Outcome | None:
        """Register a task for cleanup, or return the failure of an input that cannot run."""
        if each.error:
            return failure(each.error)
        self._cleanup.start(task)
        return None

    def _finish(self, task: Task, outcome: Outcome) -> Outcome:
        self._cleanup.finish(task, succeeded=not outcome.report.error)
        return outcome
