"""`segtool select`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from segtool.batch.command import BatchOutput, Command
from segtool.batch.jobs import Job, Report, RowReader, listed
from segtool.cli.image import own_strokes
from segtool.errors import InputError, UsageError
from segtool.io.suffixes import IMAGE_SUFFIXES, OWN_PICTURES
from segtool.parameters.image_files import LABEL_SUFFIXES
from segtool.parameters.select import SelectFiles, SelectParameters, check_prompts
from segtool.registry.outputs import OUTPUTS

SelectJob = Job[SelectParameters, SelectFiles]


def _planned(job: SelectJob) -> list[Path | tuple[Path, ...]]:
    ends = {"labels": LABEL_SUFFIXES[job.files.labels_format or "png"]}
    suffixes = {kind: OUTPUTS["select"][kind].suffix for kind in job.files.write}
    names = (
        {suffix.format(n) + end: None for end in ends.get(kind, [""]) for n in ("", 1)}
        for kind, suffix in suffixes.items()
    )
    return [tuple(map(job.output, each)) for each in names]


def _own_side_inputs(job: SelectJob) -> dict[str, Path]:
    files, found = job.files, own_strokes(job)
    with suppress(InputError):  # the run itself reports these
        if files.boxes and os.path.isdir(files.boxes):
            from segtool.io.annotations.source import BoxSource

            own = BoxSource(files.boxes, files.classes).file_of(job.source)
            found["boxes"] = own or Path(files.boxes, f"{job.source.stem}.txt")
    return found


def _run(job: SelectJob) -> Report:
    from segtool.io.annotations.export import dataset_row
    from segtool.outputs.select import SelectionOutput
    from segtool.tasks.select.run import select_objects

    boxes = _own_side_inputs(job).get("boxes") if "yolo" in job.files.write else None
    if boxes and boxes.resolve() == job.output(".txt").resolve():
        raise UsageError(f"its polygons would take the place of {boxes}; give -o another folder")
    selection = select_objects(job.source, job.parameters, job.files, job.files.scribbles)
    output, objects = SelectionOutput(selection, job.files), selection.objects
    written, (height, width) = output.write(job.stem), selection.labels.shape
    rows = []
    if job.files.dataset:
        rows.append(dataset_row(output.traced, (height, width), selection._image_id))
    described = [
        {
            "label": x.label,
            "class": x.name,
            "confidence": x.confidence,
            "area": x.area,
            "box": x.box,
        }
        for x in objects
    ]
    line = f"{job.source}: {len(objects):,} object{'s' * (len(objects) != 1)}"
    if objects:
        least = min(each.confidence for each in objects)
        line += f", {'lowest ' * (len(objects) > 1)}confidence {least:.2f}"
    line += " -> " * bool(written) + listed(written)
    details = {"width": width, "height": height, "objects": described}
    warnings = [*selection.warnings, *output.warnings]
    return Report(written, selection.parameters, details, [line], warnings, summary=rows)


def _categories(files: SelectFiles) -> list[Any]:
    from segtool.io.annotations.source import BoxSource

    return BoxSource(files.boxes, files.classes).categories() if files.boxes else []


def _batch_outputs(files: SelectFiles, output: Path) -> Iterator[BatchOutput]:
    categories = _categories(files)  # a fault in a file that serves every input shows once
    if files.dataset:
        write = partial(_write_dataset, categories)
        yield BatchOutput("data set", "--dataset", Path(files.dataset), write)
    if "yolo" in files.write and categories:
        text = "".join(" ".join(each.name.splitlines()) + "\n" for each in categories)
        path = output / "classes.txt"
        if not (
            path.is_file() and path.read_bytes().split() == text.encode(errors="replace").split()
        ):
            yield BatchOutput(
                "classes", "--output", path, lambda file, _: file.write(text), needs_rows=False
            )


def _write_dataset(categories: list[Any], file: TextIO, rows: RowReader) -> None:
    """Pictures are named from the folder that holds them all."""
    from segtool.io.annotations.export import write_dataset

    def done() -> Iterator[tuple[Path, Any]]:
        return ((Path(os.path.abspath(x["file"])), x) for x in rows() if not x["error"])

    root = os.path.commonpath([path.parent for path, _ in done()])
    write_dataset(
        file, lambda: ((a.relative_to(root).as_posix(), b) for a, b in done()), categories
    )


command = Command(
    help="""Select objects: a mask and a cut-out from a box, a click, strokes, or nothing at all.

    With no options, finds the main subject. --features dinov2 is slower, and much more accurate.

    \b
    segtool select photo.jpg --background white --trim
    segtool select photo.jpg --box 40,60,200,180 --point 120,90 --outside 50,70
    segtool select photos/ --boxes labels/ --write yolo -o polygons/
    segtool select photos/ --boxes instances.json --write overlay --dataset masks.json
    """,
    argument="IMAGE",
    parameters=SelectParameters,
    files=SelectFiles,
    everyday=("box", "point", "outside", "boxes", "features"),
    run=_run,
    planned=_planned,
    independent=lambda suffix: ("dataset",),
    check=check_prompts,
    own_side_inputs=_own_side_inputs,
    batch_outputs=_batch_outputs,
    suffixes=IMAGE_SUFFIXES,
    own_outputs=OWN_PICTURES,
)
