"""`segtool train`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from segtool.batch.command import Command
from segtool.batch.inputs import holds_images
from segtool.batch.jobs import Job, Report, blaming
from segtool.errors import UsageError
from segtool.io.suffixes import TABLE_SUFFIXES
from segtool.parameters.base import flag, option
from segtool.parameters.classify import TrainParameters
from segtool.parameters.files import TableFiles
from segtool.parameters.values import text


@dataclass(frozen=True, kw_only=True)
class Files(TableFiles):
    label: str | None = option(
        None, text("COLUMN"), "A table's column that holds the class, by name or number from 1."
    )
    model: str | None = option(None, text("PATH"), "The model to write.", shown="STEM.model.npz")
    # Not a protected FILE: a model may be updated in place.
    start: str | None = option(None, text("MODEL"), "An earlier model to continue from.")


def read_data(source: Path, files: TableFiles) -> Any:
    """A table, read as the flags say, or else the path of the images."""
    from segtool.io.tables import read_table
    from segtool.tasks.classify.data import names_images

    if not names_images(source):
        return read_table(source, **files.reading())
    for name, value in files.reading().items():
        if value is not None:
            raise UsageError(f"{flag(name)} has no effect on images; leave it out")
    return source


def _model_path(job: Job[TrainParameters, Files]) -> Path:
    return Path(job.files.model) if job.files.model else job.output(".model.npz")


def _run(job: Job[TrainParameters, Files]) -> Report:
    from segtool.tasks.classify.model import Model
    from segtool.tasks.classify.training import fit

    with blaming(job.files.start):
        start = Model.load(job.files.start) if job.files.start else None
    model = fit(read_data(job.source, job.files), job.files.label, start, job.parameters)
    model.save(path := _model_path(job))
    centres = len(model.centre_labels)
    details = {"classes": model.classes, "centres": centres, "accuracy": model.accuracy}
    line = (
        f"{job.source}: {centres:,} centres for {len(model.classes):,} classes, "
        f"{model.accuracy:.1%} right on the training data -> {path}"
    )
    return Report([path], model.parameters, details, [line], model.warnings)


command = Command(
    help="""Fit discriminative k-means to labelled data, for `segtool predict`.

    DATA is a table with the class in the column --label, or a folder of images with a subfolder
    for each class.
    """,
    argument="DATA",
    parameters=TrainParameters,
    files=Files,
    run=_run,
    planned=lambda job: [_model_path(job)],
    suffixes=TABLE_SUFFIXES,
    own_outputs=("*.predicted.csv",),
    whole_folder=holds_images,
    standard_input=True,
)
