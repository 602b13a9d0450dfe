"""`segtool cluster`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report
from segtool.errors import UsageError, import_extra
from segtool.io.suffixes import TABLE_SUFFIXES
from segtool.parameters.base import option
from segtool.parameters.cluster import ClusterParameters
from segtool.parameters.files import TableFiles, write_option
from segtool.parameters.values import several, text

if TYPE_CHECKING:
    from segtool.tasks.cluster import Clustering

_SUFFIXES = {"clusters": ".clusters.csv", "modes": ".modes.csv", "plot": ".plot.png"}
_SIZES_SHOWN = 12


@dataclass(frozen=True, kw_only=True)
class Files(TableFiles):
    columns: tuple[str, ...] | None = option(
        None,
        several(text("COLUMN")),
        "The columns to use, by name or by number from 1.",
        shown="all that hold numbers",
    )
    ignore: tuple[str, ...] | None = option(
        None, several(text("COLUMN")), "Columns to carry along, but not to use.", shown="none"
    )
    write: tuple[str, ...] = write_option("cluster")


def _paths(job: Job[ClusterParameters, Files]) -> dict[str, Path]:
    return {kind: job.output(end) for kind, end in _SUFFIXES.items() if kind in job.files.write}


def _check(parameters: ClusterParameters, files: Files) -> None:
    if parameters.input != "vectors" and (files.columns or files.ignore):
        name = "--columns" if files.columns else "--ignore"
        raise UsageError(f"{name} has no effect with --input {parameters.input}; leave it out")
    if "plot" in files.write:
        import_extra("matplotlib", "plot", "--write plot")


def _run(job: Job[ClusterParameters, Files]) -> Report:
    from segtool.io.atomic import write_bytes
    from segtool.io.tables import Numbers, read_table, write_table
    from segtool.render.plots import matrix_plot, scatter_plot
    from segtool.tasks.cluster.run import cluster_with

    paths, table = _paths(job), read_table(job.source, **job.files.reading())
    if job.parameters.input == "vectors":
        numbers = table.numbers(job.files.columns, job.files.ignore or ())
    else:
        numbers = Numbers(table.matrix(), (), ())
    found = cluster_with(numbers.values, job.parameters)
    warnings = [*table.warnings, *numbers.warnings, *found.warnings]
    summary = f"{found.count:,} cluster{'s' * (found.count > 1)}"

    if "modes" in paths:
        _write_modes(paths["modes"], found, numbers.names)
    if "plot" in paths:
        values, title = numbers.values, f"{job.stem.name}: {summary}"
        if found.modes is None:
            picture = matrix_plot(values, found.labels, title)
        else:
            rescale = found.parameters["standardize"]
            picture = scatter_plot(
                values, found.labels, found.modes, numbers.names, title, rescale=rescale
            )
        write_bytes(paths["plot"], picture)
    if "clusters" in paths:
        warnings += write_table(paths["clusters"], table, "cluster", found.labels)

    details = {"clusters": found.count, "sizes": found.sizes, "columns": numbers.names}
    line = f"{job.source}: {summary} of {_sizes(found)}"
    if "bandwidth" in found.parameters:
        line += f"; bandwidth {found.parameters['bandwidth']:.6g}"
    return Report(list(paths.values()), found.parameters, details, [line], warnings)


def _sizes(found: Clustering) -> str:
    shown = ", ".join(map(str, found.sizes[:_SIZES_SHOWN]))
    return f"{shown}{', …' * (found.count > _SIZES_SHOWN)} row{'s' * int(found.sizes.sum() > 1)}"


def _write_modes(path: Path, found: Clustering, names: tuple[str, ...]) -> None:
    from segtool.io.csv_output import write_csv

    own = ["cluster", "size", "row"]
    header = own + [f"{name}_1" if name in own else name for name in names]
    modes = [[]] * found.count if found.modes is None else found.modes.tolist()
    columns = zip(found.sizes.tolist(), found.representatives.tolist(), modes, strict=True)
    rows = ([n, size, row + 1, *mode] for n, (size, row, mode) in enumerate(columns, 1))
    write_csv(path, header, rows)


command = Command(
    help="""Cluster points, histograms, or a distance or kernel matrix.

    TABLE is a CSV, TSV, .xlsx or .npy file, a folder of them, or - for standard input. With no
    options, the clusters and their number are found. A row with a missing value gets cluster 0.

    \b
    clusters  STEM.clusters.csv, the input's rows plus the column cluster
    modes     STEM.modes.csv, each cluster's size, typical row and mode
    plot      STEM.plot.png, the points and modes, or the reordered matrix
    """,
    argument="TABLE",
    parameters=ClusterParameters,
    files=Files,
    run=_run,
    planned=lambda job: list(_paths(job).values()),
    check=_check,
    suffixes=TABLE_SUFFIXES,
    own_outputs=("*.clusters.csv", "*.modes.csv"),
    standard_input=True,
)
