"""`segtool cluster`."""

from __future__ import annotations

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report
from segtool.errors import import_extra
from segtool.io.suffixes import TABLE_SUFFIXES
from segtool.parameters.cluster import ClusterFiles, ClusterParameters, check_columns
from segtool.registry.outputs import output_paths

_SIZES_SHOWN = 12


def _check(parameters: ClusterParameters, files: ClusterFiles) -> None:
    check_columns(parameters, **files.choice())
    if "plot" in files.write:
        import_extra("matplotlib", "plot", "--write plot")


def _run(job: Job[ClusterParameters, ClusterFiles]) -> Report:
    from segtool.io.tables import read_table
    from segtool.outputs.cluster import write
    from segtool.tasks.cluster.run import cluster_with

    table = read_table(job.source, **job.files.reading())
    found = cluster_with(table, job.parameters, **job.files.choice())
    paths, warnings = write(found, job.stem, job.files)

    sizes = ", ".join(map(str, found.sizes[:_SIZES_SHOWN])) + ", …" * (found.count > _SIZES_SHOWN)
    line = f"{job.source}: {found.count:,} cluster{'s' * (found.count > 1)} of {sizes} "
    line += "rows" if found.sizes.sum() > 1 else "row"
    if "bandwidth" in found.parameters:
        line += f"; bandwidth {found.parameters['bandwidth']:.6g}"
    details = {"clusters": found.count, "sizes": found.sizes, "columns": found.columns}
    return Report(paths, found.parameters, details, [line], [*found.warnings, *warnings])


command = Command(
    help="""Cluster points, histograms, or a distance or kernel matrix.

    TABLE is a CSV, TSV, .xlsx, Parquet or .npy file, a folder of them, or - for standard input.
    With no options, the clusters and their number are found. A row with a missing value gets
    cluster 0.
    """,
    argument="TABLE",
    parameters=ClusterParameters,
    files=ClusterFiles,
    run=_run,
    planned=lambda job: list(output_paths("cluster", job.stem, job.files.write).values()),
    everyday=("columns", "ignore", "standardize"),
    check=_check,
    suffixes=TABLE_SUFFIXES,
    own_outputs=("*.clusters.csv", "*.modes.csv"),
    standard_input=True,
)
