"""`segtool image`."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report, Rows, listed
from segtool.errors import SegtoolError
from segtool.io.suffixes import IMAGE_SUFFIXES, OWN_PICTURES
from segtool.io.volumes.kinds import VOLUME_SUFFIXES, is_volume_folder, is_zarr, label_suffix
from segtool.parameters.image import CUTS, ImageParameters
from segtool.parameters.image_files import LABEL_SUFFIXES, ImageFiles, check_files
from segtool.parameters.volume import VOLUME_OUTPUTS
from segtool.registry.outputs import OUTPUTS

ImageJob = Job[ImageParameters, ImageFiles]


def _planned(job: ImageJob) -> list[Path | tuple[Path, ...]]:
    parameters, files, rows = job.parameters, job.files, OUTPUTS["image"]
    planned: list[Path | tuple[Path, ...]]
    planned = [job.output(rows[kind].suffix) for kind in files.kinds(once=True)]
    cuts = product(parameters.tau or [None], parameters.segments or [None])
    for (tau, segments), kind in product(cuts, files.kinds(once=False)):
        name = parameters.cut_name(tau, segments) + rows[kind].suffix.format(1)
        ends = LABEL_SUFFIXES[files.labels_format or "png"] if kind == "labels" else [""]
        if kind == "labels" and parameters.volume:
            ends = [label_suffix(job.source, files.labels_format)]
        planned.append(tuple(job.output(name + end) for end in ends))
    return planned


def _independent(suffix: str) -> Collection[str]:
    """Another cut outdates neither what serves every cut, nor a cut that has a name of its own."""
    if any(row.once and row.suffix == suffix for row in OUTPUTS["image"].values()):
        return CUTS
    named = {"tau": r"\.tau\d", "segments": r"\.n(\d|auto)", "threshold": r"\.n(\d|auto)"}
    return [name for name, mark in named.items() if re.search(mark, suffix)]


def _spreads(job: ImageJob) -> bool:
    """Whether a cluster's workers can each read tiles of this one image."""
    from segtool.tasks.tiled.source import is_windowed, tile_side

    with suppress(SegtoolError, OSError):  # the run itself reports these
        arguments = job.source, job.parameters, job.files
        return bool(tile_side(*arguments)) and is_windowed(*arguments)
    return False


def _summarise(job: ImageJob, outputs: Sequence[Path]) -> Rows:
    from segtool.outputs.summary import summarise_saved

    parameters, after_stem = job.parameters, len(job.stem.name)
    maps = [path for path in outputs if ".labels." in path.name[after_stem:]]
    if not maps or parameters.model:
        return []
    cuts = product(parameters.tau or [None], parameters.segments or [None])
    rows = summarise_saved(job.source, maps, parameters, job.files)
    return [_of_cut(parameters.cut_name(*cut), row) for cut, row in zip(cuts, rows, strict=True)]


def _of_cut(name: str, row: dict[str, Any]) -> dict[str, Any]:
    return {"cut": name[1:]} | row if name else row


def own_strokes(job: Job[Any, Any]) -> dict[str, Path]:
    if not (job.files.scribbles and os.path.isdir(job.files.scribbles)):
        return {}
    from segtool.tasks.image.scribbles import strokes_in

    with suppress(SegtoolError, OSError):  # the run itself reports these
        return {"scribbles": strokes_in(Path(job.files.scribbles), job.source)}
    return {}


def _batch_notice(parameters: ImageParameters, files: ImageFiles) -> str | None:
    if files.scribbles and not os.path.isdir(files.scribbles):
        return (
            f"{files.scribbles} marks the same positions in every image; to find the same classes, "
            "use `segtool train --masks`, or give --scribbles a folder with strokes for each"
        )
    if parameters.colour_classes:
        return (
            "k-means numbers the classes anew in each image; for one set of classes, use "
            f"`segtool train --unsupervised -n {parameters.class_count}`, and then --model"
        )
    return None


def _line(job: ImageJob, count: int, noun: str, written: list[Path]) -> str:
    line = f"{job.source}: {count:,} {noun}{('es' if noun[-1] == 's' else 's') * (count != 1)}"
    return line + " -> " * bool(written) + listed(written)


def _run(job: ImageJob) -> Report:
    from segtool.tasks.image.run import with_model
    from segtool.tasks.tiled.source import tile_side

    job = replace(job, parameters=with_model(job.parameters))
    side = tile_side(job.source, job.parameters, job.files)
    return _run_tiled(job, side) if side else _run_whole(job)


def _run_tiled(job: ImageJob, side: int) -> Report:
    from segtool.io.scratch import Scratch
    from segtool.outputs.summary import summarise_tiles
    from segtool.outputs.tiled import write
    from segtool.tasks.tiled.run import segment_tiles

    with closing(Scratch(job.stem.parent)) as scratch:
        result = segment_tiles(job.source, job.parameters, job.files, side, scratch)
        style = job.parameters.overlay_style((job.parameters.segments or [None])[0])
        written = write(result, job.stem, job.files, style)
        row = summarise_tiles(result, job.parameters)
    (height, width), count = result.source.raster.shape, result.mosaic.count
    choice = {name: x for name, x in job.parameters.in_use().items() if name in CUTS[:2]}
    cuts = [{"parameters": choice, "segments": count, "outputs": written}]
    details = {"width": width, "height": height, "segments": count, "cuts": cuts}
    if result.classes:
        details["codes"], details["classes"], _ = zip(*result.classes, strict=True)
    line = _line(job, count, job.parameters.noun, written)
    return Report(written, result.parameters, details, [line], result.warnings, summary=[row])


def _run_whole(job: ImageJob) -> Report:
    from segtool.outputs.image import ImageOutput
    from segtool.outputs.summary import summarise_cut
    from segtool.tasks.image.run import each_cut, open_tree

    grown, parameters = open_tree(job.source, job.parameters, job.files)
    used, warnings, lines, rows = grown.used(), list(grown.warnings), [], []
    cuts: list[dict[str, Any]] = []
    for tree, cut, choice, last in each_cut(grown, job.source, parameters, job.files):
        warnings += cut.warnings
        subject = ImageOutput(job.source, grown, tree, cut, parameters, job.files, warnings)
        if not cuts:
            shared = subject.write(job.stem, once=True)
        if last:
            grown.release()
        name = parameters.cut_name(choice.get("tau"), choice.get("segments"))
        written = subject.write(job.output(name), once=False)
        cuts.append({"parameters": choice, "segments": cut.segments, "outputs": written})
        rows.append(_of_cut(name, summarise_cut(tree, cut, parameters)))
        lines.append(_line(job, cut.segments, parameters.noun, written))
    lines += [f"{job.source}: -> {listed(shared)}"] * bool(shared)

    height, width = cut.labels.shape[-2:]
    details = {"width": width, "height": height, "segments": cuts[0]["segments"], "cuts": cuts}
    if parameters.volume:
        details["depth"] = len(cut.labels)
    if cut.classes:
        details |= {"classes": cut.classes, "codes": cut.codes}
    used |= {name: x for name, x in parameters.in_use().items() if name in CUTS}
    used |= grown.samples.pixels.levels_used()
    paths = shared + [path for each in cuts for path in each["outputs"]]
    return Report(paths, used, details, lines, list(dict.fromkeys(warnings)), summary=rows)


command = Command(
    help="""Segment images.

    With no options, divides the picture into regions of like colour and texture. A tree saved by
    --write tree is an input too, and is cut again without recomputing.

    \b
    segtool image photo.jpg
    segtool image photo.jpg --segments 5,10,400
    segtool image photo.jpg --segments 200 --compactness 20
    segtool image photo.jpg --method quickshift --tau 10
    segtool image nuclei.tif --method blobs --write table
    segtool image grains/ --method cells --summary grains.csv
    segtool image plates/ --method blobs --spacing 0.65 --unit um --summary counts.csv
    segtool image others/ --model cells.model.npz --summary all.csv
    segtool image stack.tif --volume --segments 500
    segtool image photo.tree.npz --segments 20
    """,
    argument="IMAGE",
    parameters=ImageParameters,
    files=ImageFiles,
    run=_run,
    planned=_planned,
    independent=_independent,
    check=check_files,
    own_side_inputs=own_strokes,
    batch_notice=_batch_notice,
    spreads=_spreads,
    summarise=_summarise,
    file_defaults=lambda parameters: {"write": VOLUME_OUTPUTS} if parameters.volume else {},
    suffixes=IMAGE_SUFFIXES | VOLUME_SUFFIXES,
    whole_folder_for=lambda parameters, _: is_volume_folder if parameters.volume else is_zarr,
    own_outputs=OWN_PICTURES,
)
