"""How a command is declared. Each module `segtool.cli.NAME` exposes one as `command`.

    @dataclass(frozen=True, kw_only=True)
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
`using_threads(job.parameters.threads)`, possibly in another process.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from segtool.batch.jobs import Job, Report
from segtool.parameters.base import Declared, Parameters


@dataclass(frozen=True, kw_only=True)
class Command:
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
    check: Callable[[Any, Any], None] = lambda parameters, files: None
    """Raises UsageError, before any work, if parameters and file options contradict."""
    suffixes: Collection[str] = ()
    """The lower-case suffixes of the files to pick from a folder."""
    own_outputs: Sequence[str] = ()
    """Patterns of the names of output files and folders, which are not picked up as inputs."""
    whole_folder: Callable[[Path], bool] = lambda folder: False
    """Whether a folder is one input; see `holds_frames` and `holds_images` in `inputs`."""
    standard_input: bool = False
    """Whether `-` is an input. It arrives as `Path("-")`, with the stem `stdin`."""
    second_argument: str | None = None
    """Makes this a command of exactly two paths, `job.source` and `job.second`, not a batch."""


def load(module: str) -> Command:
    command: Command = importlib.import_module(module).command
    return command
