"""`segtool train`."""

from __future__ import annotations

from pathlib import Path

from segtool.batch.command import Command
from segtool.batch.inputs import holds_images, holds_no_tables
from segtool.batch.jobs import Job, Report
from segtool.errors import blaming
from segtool.io.suffixes import TABLE_SUFFIXES
from segtool.parameters.classify import TrainFiles, TrainParameters
from segtool.registry.outputs import output_paths


def _model_path(job: Job[TrainParameters, TrainFiles]) -> Path:
    return Path(job.files.model or output_paths("train", job.stem, ["model"])["model"])


def _run(job: Job[TrainParameters, TrainFiles]) -> Report:
    from segtool.outputs.classify import write_model
    from segtool.tasks.classify.data import read_data
    from segtool.tasks.classify.model import Model
    from segtool.tasks.classify.training import fit

    with blaming(job.files.start):
        start = Model.load(job.files.start) if job.files.start else None
    model = fit(read_data(job.source, job.files), job.files.label, start, job.parameters)
    write_model(path := _model_path(job), model)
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
    files=TrainFiles,
    everyday=("label", "model"),
    run=_run,
    planned=lambda job: [_model_path(job)],
    recorded_as=_model_path,
    suffixes=TABLE_SUFFIXES,
    own_outputs=("*.predicted.csv",),
    whole_folder_for=lambda _, files: holds_no_tables if files.label else holds_images,
    standard_input=True,
)
