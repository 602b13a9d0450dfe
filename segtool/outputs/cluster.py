"""The files of `segtool cluster`. A writer takes a path and a Clustering, and may give warnings."""

from __future__ import annotations

from pathlib import Path

from segtool.io.atomic import write_bytes
from segtool.io.csv_output import write_csv
from segtool.io.tables import write_table
from segtool.parameters.cluster import ClusterFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.tasks.cluster import Clustering


def write(result: Clustering, stem: Path, files: ClusterFiles) -> tuple[list[Path], list[str]]:
    """The files written, and warnings."""
    paths, warnings = output_paths("cluster", stem, files.write), list[str]()
    for kind in reversed(paths):  # the optional ones are likelier to fail
        warnings += resolve(OUTPUTS["cluster"][kind].writer)(paths[kind], result) or ()
    return list(paths.values()), warnings


def write_rows(path: Path, result: Clustering) -> list[str]:
    return write_table(path, result._tree.source.as_table(), "cluster", result.labels)


def write_modes(path: Path, result: Clustering) -> None:
    own, names = ["cluster", "size", "row"], result._tree.source.names
    header = own + [f"{name}_1" if name in own else name for name in names]
    modes = [[]] * result.count if result.modes is None else result.modes.tolist()
    columns = zip(result.sizes.tolist(), result.representatives.tolist(), modes, strict=True)
    rows = ([n, size, row + 1, *mode] for n, (size, row, mode) in enumerate(columns, 1))
    write_csv(path, header, rows)


def write_plot(path: Path, result: Clustering) -> None:
    from segtool.render.plots import matrix_plot, scatter_plot

    name = path.name.removesuffix(OUTPUTS["cluster"]["plot"].suffix)
    title = f"{name}: {result.count:,} cluster{'s' * (result.count > 1)}"
    source = result._tree.source
    if result.modes is None:
        picture = matrix_plot(source.numbers(), result.labels, title)
    else:
        rescale = result.parameters["standardize"]
        axes = slice(None, None, -1 if result.parameters["metric"] == "haversine" else 1)
        points, modes = source.numbers()[:, axes], result.modes[:, axes]
        picture = scatter_plot(
            points, result.labels, modes, source.names[axes], title, rescale=rescale
        )
    write_bytes(path, picture)
