"""`segtool train`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from segtool.batch.command import Command
from segtool.batch.inputs import holds_images, holds_no_tables
from segtool.batch.jobs import Job, Report
from segtool.errors import UsageError, blaming
from segtool.io.suffixes import IMAGE_SUFFIXES, TABLE_SUFFIXES
from segtool.io.volumes.kinds import VOLUME_SUFFIXES
from segtool.parameters.base import flag
from segtool.parameters.classify import TrainFiles, TrainParameters, check_teaching
from segtool.registry.outputs import output_paths

if TYPE_CHECKING:
    from segtool.tasks.classify.model import Model

_CLASSES_SHOWN = 6


def _model_path(job: Job[TrainParameters, TrainFiles]) -> Path:
    stem = Path(str(job.stem).removesuffix(".across")) if job.sources else job.stem
    return Path(job.files.model or output_paths("train", stem, ["model"])["model"])


def _check(parameters: TrainParameters, files: TrainFiles) -> None:
    if parameters.teaches:
        check_teaching(parameters, files.start, files.label)
        for name in (name for name, value in files.reading().items() if value is not None):
            raise UsageError(f"{flag(name)} has no effect on images; leave it out")


def _is_one_input(parameters: TrainParameters, files: TrainFiles) -> Callable[[Path], bool]:
    if parameters.teaches:
        return lambda folder: True
    return holds_no_tables if files.label else holds_images


def _teach(job: Job[TrainParameters, TrainFiles]) -> Report:
    from segtool.outputs.classify import write_model
    from segtool.tasks.teach.training import teach

    parameters = job.parameters
    model, pictures, held = teach(job.sources, parameters.masks, parameters, job.files.label)
    write_model(path := _model_path(job), model)
    names = ", ".join(model.classes[:_CLASSES_SHOWN]) + ", …" * bool(model.classes[_CLASSES_SHOWN:])
    found = "objects" if parameters.instances else f"{len(model.classes)} classes ({names})"
    noun = "volume" if parameters.volume else "picture"
    line = f"{job.source}: {found} from {pictures:,} {noun}{'s' * (pictures > 1)}"
    if (score := model.held_out_accuracy) is not None:
        part = f"{noun}s" if held["held_out_by"] == "picture" else "parts"
        if parameters.instances:
            line += f", object F1 {score:.2f} on held-out {part}"
        else:
            overlap = held["held_out_mean_iou"]
            line += f", {score:.1%} right and mean IoU {overlap:.2f} on held-out {part}"
    details = _details(model) | {"codes": model.codes, "pictures": pictures} | held
    return Report([path], model.parameters, details, [f"{line} -> {path}"], model.warnings)


def _details(model: Model) -> dict[str, Any]:
    details = {"classes": model.classes, "centres": len(model.centre_labels)}
    return details | {"accuracy": model.accuracy, "held_out_accuracy": model.held_out_accuracy}


def _run(job: Job[TrainParameters, TrainFiles]) -> Report:
    from segtool.outputs.classify import write_model
    from segtool.tasks.classify.data import read_data
    from segtool.tasks.classify.model import Model
    from segtool.tasks.classify.training import fit

    if job.parameters.teaches:
        return _teach(job)
    with blaming(job.files.start):
        start = Model.load(job.files.start) if job.files.start else None
    model = fit(read_data(job.source, job.files), job.files.label, start, job.parameters)
    write_model(path := _model_path(job), model)
    score = model.held_out_accuracy
    held = (
        "too few samples to hold any out"
        if score is None
        else f"{score:.1%} right on held-out data"
    )
    line = f"{job.source}: {len(model.centre_labels):,} centres for {len(model.classes):,} classes"
    lines = [f"{line}, {held} -> {path}"]
    return Report([path], model.parameters, _details(model), lines, model.warnings)


command = Command(
    help="""Learn from examples, for `segtool image --model` or `segtool predict`.

    With --masks or --unsupervised, DATA are pictures, and the model segments others like them.
    Otherwise discriminative k-means is fitted to a table with the class in the column --label, or
    to a folder of images with a subfolder for each class.

    \b
    segtool train pictures/ --masks masks/ --model m.npz
    segtool train nuclei/ --masks outlines/ --instances
    segtool train pictures/ --unsupervised -n 3
    segtool train flowers.csv --label species
    """,
    argument="DATA",
    parameters=TrainParameters,
    files=TrainFiles,
    everyday=("masks", "instances", "label", "model"),
    run=_run,
    planned=lambda job: [_model_path(job)],
    check=_check,
    pools=lambda parameters: parameters.teaches,
    recorded_as=_model_path,
    suffixes=TABLE_SUFFIXES,
    suffixes_for=lambda x: IMAGE_SUFFIXES | VOLUME_SUFFIXES if x.teaches else TABLE_SUFFIXES,
    own_outputs=("*.predicted.csv",),
    whole_folder_for=_is_one_input,
    standard_input=True,
)
