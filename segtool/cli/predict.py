"""`segtool predict`."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from segtool.batch.command import Command
from segtool.batch.inputs import holds_images
from segtool.batch.jobs import Job, Report, blaming
from segtool.cli.train import read_data
from segtool.errors import UsageError
from segtool.io.suffixes import TABLE_SUFFIXES
from segtool.parameters.base import option
from segtool.parameters.classify import PredictParameters
from segtool.parameters.files import FILE, TableFiles

_SUFFIX = ".predicted.csv"
_CLASSES_SHOWN = 6


@dataclass(frozen=True, kw_only=True)
class Files(TableFiles):
    model: str | None = option(None, FILE, "The model from `segtool train`.", shown="required")


def _check(_: PredictParameters, files: Files) -> None:
    if not files.model:
        raise UsageError("give --model, the file that `segtool train` wrote")


def _run(job: Job[PredictParameters, Files]) -> Report:
    from segtool.io.csv_output import write_csv
    from segtool.io.tables import write_table
    from segtool.tasks.classify import Model, predict

    with blaming(job.files.model):
        model = Model.load(str(job.files.model))
    data, path = read_data(job.source, job.files), job.output(_SUFFIX)
    found = predict(data, model, ignore=job.parameters.ignore)
    warnings = list(found.warnings)
    if found.files:
        write_csv(path, ["file", "predicted"], zip(found.files, found.predicted, strict=True))
    else:
        warnings += write_table(path, data, "predicted", found.predicted)
    counts = Counter(name for name in found.predicted if name is not None)
    shown = [f"{name} ({count:,})" for name, count in counts.most_common(_CLASSES_SHOWN)]
    line = f"{job.source}: {', '.join(shown) or 'nothing'}{', …' * (len(counts) > len(shown))}"
    if found.accuracy is not None:
        line += f"; {found.accuracy:.1%} right"
    details = {"counts": counts, "accuracy": found.accuracy}
    return Report([path], found.parameters, details, [f"{line} -> {path}"], warnings)


command = Command(
    help="""Classify data with a model from `segtool train`.

    DATA is a table, an image, or a folder of images. STEM.predicted.csv gets the table's rows, or
    the files' names, and the column `predicted`.
    """,
    argument="DATA",
    parameters=PredictParameters,
    files=Files,
    run=_run,
    planned=lambda job: [job.output(_SUFFIX)],
    check=_check,
    suffixes=TABLE_SUFFIXES,
    own_outputs=(f"*{_SUFFIX}",),
    whole_folder=holds_images,
    standard_input=True,
)
