"""`segtool predict`."""

from __future__ import annotations

from collections import Counter
from functools import partial
from pathlib import Path

from segtool.batch.command import Command
from segtool.batch.inputs import holds_images, holds_no_tables
from segtool.batch.jobs import Job, Report
from segtool.errors import InputError, blaming
from segtool.io.suffixes import TABLE_SUFFIXES
from segtool.parameters.classify import PredictFiles, PredictParameters
from segtool.registry.outputs import OUTPUTS, output_paths

_CLASSES_SHOWN = 6


def _path(job: Job[PredictParameters, PredictFiles]) -> Path:
    return output_paths("predict", job.stem, ["table"])["table"]


def _is_collection(model: str, folder: Path) -> bool:
    """Where a folder has both pictures and tables, the model decides."""
    if not holds_images(folder) or holds_no_tables(folder):
        return holds_images(folder)
    from segtool.tasks.classify.model import Model

    try:
        return not Model.load(model)._takes_tables
    except (InputError, OSError):  # which the job will report
        return True


def _run(job: Job[PredictParameters, PredictFiles]) -> Report:
    from segtool.outputs.classify import write_predictions
    from segtool.tasks.classify import Model, predict
    from segtool.tasks.classify.data import read_data

    with blaming(job.files.model):
        model = Model.load(str(job.files.model))
    data, given = read_data(job.source, job.files), job.parameters
    found = predict(data, model, ignore=given.ignore, weights=given.weights)
    warnings = [*found.warnings, *write_predictions(path := _path(job), found)]
    counts = Counter(name for name in found.predicted if name is not None)
    shown = [f"{name} ({count:,})" for name, count in counts.most_common(_CLASSES_SHOWN)]
    line = f"{job.source}: {', '.join(shown) or 'nothing'}{', …' * (len(counts) > len(shown))}"
    if found.accuracy is not None:
        line += f"; {found.accuracy:.1%} right"
    details = {"counts": counts, "accuracy": found.accuracy}
    return Report([path], found.parameters, details, [f"{line} -> {path}"], warnings)


command = Command(
    help="""Classify data with a model from `segtool train`.

    DATA is a table, an image, or a folder of images. The output has the table's rows, or the
    files' names, and the column `predicted`.
    """,
    argument="DATA",
    parameters=PredictParameters,
    files=PredictFiles,
    everyday=("model",),
    run=_run,
    planned=lambda job: [_path(job)],
    suffixes=TABLE_SUFFIXES,
    own_outputs=[f"*{row.suffix}" for row in OUTPUTS["predict"].values()],
    whole_folder_for=lambda _, files: partial(_is_collection, str(files.model)),
    standard_input=True,
)
