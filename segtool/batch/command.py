"""The declaration of a command. Each module `segtool.cli.NAME` exposes one as `command`.

    class Files(TableFiles):
        write: tuple[str, ...] = write_option("cluster")
        known: str | None = option(None, FILE, "Clusters to start from.")

    def run(job: Job[ClusterParameters, Files]) -> Report:
        from segtool.io.tables import read_table  # here, so that --help needs no NumPy

        table = read_table(job.source, **job.files.reading())
        with blaming(job.files.known):  # errors inside name that file
            ...
        return Report([job.output(".clusters.csv")], result.parameters, {"clusters": 3},
                      [f"{job.source}: 3 clusters"], result.warnings)

    command = Command(
        help="Cluster the rows of tables.",
        argument="TABLE",
        parameters=ClusterParameters,
        files=Files,
        run=run,
        planned=lambda job: [job.output(".clusters.csv")],
        suffixes=TABLE_SUFFIXES,
        own_outputs=("*.clusters.csv",),
        standard_input=True,
    )

`run` raises InputError or UsageError, and prints only through `job.say`. It runs under
`using_threads(job.parameters.threads)`, possibly in another process. It writes through
`io.atomic`, and its files may get their names only after it has returned.
"""

from __future__ import annotations

import fnmatch
import importlib
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from segtool.batch.jobs import Job, Report, RowReader, Rows
from segtool.frozen import Frozen
from segtool.parameters.base import Declared, Parameters


class BatchOutput(NamedTuple):
    """A text file for a whole batch, which is written after the last input."""

    name: str
    flag: str
    """The option that says where it goes, for messages."""
    path: Path
    write: Callable[[TextIO, RowReader], object]
    needs_rows: bool = True
    """Whether it is made of each input's `Report.summary`."""
    lists_failures: bool = False
    """Whether it is worth writing when every input has failed."""


class Command(Frozen, kw_only=True):
    help: str
    """Paragraphs for `--help`; one that starts with a line `\\b` is not wrapped."""
    argument: str
    """What an input is called, such as IMAGE."""
    parameters: type[Parameters]
    """The task's options."""
    files: type[Declared] = Declared
    """The options about reading and writing. Those of kind FILE are never overwritten."""
    everyday: Collection[str] = ()
    """The fields that `--help` shows first, besides `method`, `write` and what `-n` stands for.
    The others are grouped under the `heading` of the class that declares them."""
    run: Callable[[Job[Any, Any]], Report]
    planned: Callable[[Job[Any, Any]], Sequence[Path | tuple[Path, ...]]] = lambda job: ()
    """The files and folders that `run` will write. A tuple means one of these."""
    recorded_as: Callable[[Job[Any, Any]], Path] = lambda job: job.stem
    """What the outputs' names start with, if an option names one outright. The record of outputs
    guards no file of another name."""
    independent: Callable[[str], Collection[str]] = lambda suffix: ()
    """The parameters whose change does not outdate the earlier output with this suffix."""
    file_defaults: Callable[[Any], dict[str, Any]] = lambda parameters: {}
    """The defaults of file options that depend on the parameters."""
    check: Callable[[Any, Any], None] = lambda parameters, files: None
    """Raises UsageError, before any work, if parameters and file options contradict."""
    batch_notice: Callable[[Any, Any], str | None] = lambda parameters, files: None
    """What to say about the parameters and file options, once, if there are several inputs."""
    suffixes: Collection[str] = ()
    """The lower-case suffixes of the files to pick from a folder."""
    suffixes_for: Callable[[Any], Collection[str]] | None = None
    """Gives `suffixes` from the parameters, where it depends on them."""
    own_outputs: Sequence[str] = ()
    """Patterns of the names of output files and folders, which are not picked up as inputs."""
    whole_folder: Callable[[Path], bool] = lambda folder: False
    """Whether a folder is one input; see `holds_frames` and `holds_images` in `inputs`."""
    whole_folder_for: Callable[[Any, Any], Callable[[Path], bool]] | None = None
    """Gives `whole_folder` from the parameters and file options, where it depends on them."""
    spreads: Callable[[Job[Any, Any]], bool] = lambda job: False
    """Whether a job stays on the client, and hands its parts to Dask by `parallel.spreader`."""
    pools: Callable[[Any], bool] = lambda parameters: False
    """Whether all the inputs make one job, as `job.sources`, whose stem ends in `.across`."""
    live: Callable[[Job[Any, Any]], bool] = lambda job: False
    """Whether a job's files are wanted as they come. Ctrl-C keeps them, and from a pipe they
    appear at once even where earlier outputs must move aside."""
    summarise: Callable[[Job[Any, Any], Sequence[Path]], Rows] | None = None
    """Gives a command `--summary`, for which `run` fills `Report.summary`. This makes the same
    rows from a skipped job's outputs if its record has none; if it gives none, the job runs."""
    batch_outputs: Callable[[Any, Path], Iterable[BatchOutput]] = lambda files, output: ()
    """Gives a batch's files, besides `--summary`, from the file options and the output folder."""
    own_side_inputs: Callable[[Job[Any, Any]], Mapping[str, Path]] = lambda job: {}
    """For options that name a folder of side inputs, the one file that the job reads. The record
    then holds only that file's fingerprint."""
    standard_input: bool = False
    """Whether `-` is an input. It arrives as `Path("-")`, with the stem `stdin`."""
    second_argument: str | None = None
    """Makes this a command of exactly two paths, `job.source` and `job.second`, not a batch."""

    def is_named_like_output(self, path: str) -> bool:
        return self._own_names.match(os.path.basename(path)) is not None

    @cached_property
    def _own_names(self) -> re.Pattern[str]:
        return re.compile("|".join(map(fnmatch.translate, self.own_outputs)) or "(?!)")


def load(module: str) -> Command:
    command: Command = importlib.import_module(module).command
    return command
