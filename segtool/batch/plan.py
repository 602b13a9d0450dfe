"""The plan of a run: its inputs, stems and thread counts, validated before any work."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from segtool.batch.command import BatchOutput, load
from segtool.batch.console import Console
from segtool.batch.inputs import Finder, Input, pooled, read_list, stem_of
from segtool.batch.jobs import Job
from segtool.batch.naming import Overwrites, namesakes, separate_stems
from segtool.batch.task import Task
from segtool.errors import UsageError
from segtool.frozen import Frozen
from segtool.io.record import is_output
from segtool.parallel import core_count
from segtool.parameters.base import Declared, Parameters
from segtool.parameters.files import side_inputs
from segtool.parameters.settings import BatchSettings, SummarySettings


class Plan(Frozen):
    module: str
    parameters: Parameters
    files: Declared
    settings: BatchSettings
    inputs: Sequence[Input] = ()
    second: str | None = None
    namesakes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a stem's last part, the inputs that are named like its outputs."""

    @property
    def jobs(self) -> int:
        """How many inputs run at once on this machine."""
        return max(1, min(self.settings.jobs or self._threads, self._usable))

    @cached_property
    def _usable(self) -> int:
        return sum(not each.error for each in self.inputs)

    def task(self, each: Input) -> Task:
        stem, second = Path(self.settings.output, each.stem), self.second
        job = Job(
            Path(each.source),
            stem,
            self._of_a_job,
            self.files,
            Path(second) if second else None,
            sources=tuple(map(Path, each.sources)),
        )
        policy = self.settings.skip_existing, self.settings.overwrite, self.settings.no_clobber
        namesakes = self.namesakes.get(stem.name, ())
        rows_for = next((x.flag for x in self.batch_outputs if x.needs_rows), None)
        return Task(self.module, job, *policy, namesakes, rows_for)

    @cached_property
    def batch_outputs(self) -> list[BatchOutput]:
        outputs = list(load(self.module).batch_outputs(self.files, Path(self.settings.output)))
        if isinstance(self.settings, SummarySettings) and self.settings.summary:
            from segtool.batch.summary import write_summary

            path = Path(self.settings.summary)
            outputs.append(
                BatchOutput("summary", "--summary", path, write_summary, lists_failures=True)
            )
        return outputs

    @cached_property
    def _of_a_job(self) -> Parameters:
        if self.settings.scheduler:
            threads = self.parameters.threads or 1
        elif self.second:  # the command itself spreads its pairs of files over threads
            threads = min(self._threads, self.settings.jobs or self._threads)
        else:
            threads = max(1, self._threads // self.jobs)
        return replace(self.parameters, threads=threads)

    @property
    def _threads(self) -> int:
        return self.parameters.threads or core_count()


def with_inputs(plan: Plan, names: Sequence[str], console: Console) -> Plan:
    output = Path(plan.settings.output)
    for folder in (output, *output.parents):
        if os.path.lexists(folder) and not os.path.isdir(folder):
            raise UsageError(f"{folder} is not a folder; give --output a folder to write to")
    if load(plan.module).second_argument:
        first, second = names
        plan = replace(plan, inputs=[Input(first, stem_of(first))], second=second)
    else:
        plan = replace(plan, inputs=_find(plan, names, console))
    _refuse_shared_outputs(plan)
    return _protect_inputs(plan, console)


def _find(plan: Plan, names: Sequence[str], console: Console) -> list[Input]:
    command, listing = load(plan.module), plan.settings.from_file
    if not names and not listing:
        raise UsageError(f"give at least one {command.argument}; --help lists the options")
    if listing == "-" and "-" in names:
        raise UsageError("standard input cannot be both the list and an input; save one to a file")
    if command.suffixes_for:
        command = replace(command, suffixes=command.suffixes_for(plan.parameters))
    if command.whole_folder_for:
        whole_folder = command.whole_folder_for(plan.parameters, plan.files)
        command = replace(command, whole_folder=whole_folder)
    finder = Finder(command, plan.settings.recursive)
    inputs = finder.find([*names, *(read_list(listing) if listing else ())])
    if left_out := finder.passed_over:
        more = f" and {len(left_out) - 1:,} more" * (len(left_out) > 1)
        console.notice(f"left out {left_out[0]}{more}, named like segtool's own outputs")
    ours = {
        x.source for x in inputs if command.is_named_like_output(x.source) and is_output(x.source)
    }
    if 0 < len(ours) < len(inputs):  # as a shell's *.png gives them; on their own they are meant
        inputs = [x for x in inputs if x.source not in ours]
        more = f" and {len(ours) - 1:,} more" * (len(ours) > 1)
        console.notice(
            f"left out {min(ours)}{more}, which segtool wrote; to use them, name no others"
        )
    if not inputs:
        console.notice("the list names no inputs")
    if inputs[1:] and (notice := command.batch_notice(plan.parameters, plan.files)):
        console.notice(notice)
    if command.pools(plan.parameters):
        return pooled(inputs)
    separate_stems(inputs)
    return inputs


def _refuse_shared_outputs(plan: Plan) -> None:
    """Refuse inputs that share an output, as they do when an option names it."""
    usable = islice((each for each in plan.inputs if not each.error), 2)
    paths = Counter(x for each in usable for names in plan.task(each).planned for x in names)
    if shared := [path for path, count in paths.items() if count > 1]:
        raise UsageError(f"every input would write {shared[0]}; give one input at a time")


def _protect_inputs(plan: Plan, console: Console) -> Plan:
    overwrites = Overwrites(
        (each.source, path)
        for each in plan.inputs
        if not each.error
        for names in plan.task(each).planned
        for path in names
    )
    inputs = plan.inputs
    if plan.settings.skip_existing:  # a shell's *.png includes what the interrupted run wrote
        inputs = [x for x in inputs if overwrites.writer(x.source) in (None, x.source)]
        if len(inputs) < len(plan.inputs):
            console.notice(f"left out {len(plan.inputs) - len(inputs):,} outputs of other inputs")
    beside = map(str, side_inputs(plan.files))
    sources = (source for each in inputs for source in each.sources or [each.source])
    for path in filter(None, [*sources, *beside, plan.second]):
        if (writer := overwrites.writer(path)) is not None:
            raise UsageError(
                f"{path} is an input, and an output of {writer} would replace it; "
                "leave it out, or write to another folder with -o"
            )
    return replace(plan, inputs=inputs, namesakes=namesakes(inputs, load(plan.module)))
