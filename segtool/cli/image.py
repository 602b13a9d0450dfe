"""`segtool image`."""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import product
from pathlib import Path
from typing import Any

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report
from segtool.io.suffixes import IMAGE_SUFFIXES, OWN_PICTURES
from segtool.parameters.image import CUTS, ImageParameters
from segtool.parameters.image_files import LABEL_SUFFIXES, ImageFiles, check_files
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
        planned.append(tuple(job.output(name + end) for end in ends))
    return planned


def _independent(suffix: str) -> Collection[str]:
    """Another cut outdates neither what serves every cut, nor a cut that has a name of its own."""
    if any(row.once and row.suffix == suffix for row in OUTPUTS["image"].values()):
        return CUTS
    named = {"tau": r"\.tau\d", "segments": r"\.n(\d|auto)", "threshold": r"\.n(\d|auto)"}
    return [name for name, mark in named.items() if re.search(mark, suffix)]


def _run(job: ImageJob) -> Report:
    from segtool.outputs.image import Subject
    from segtool.tasks.image.run import each_cut, open_tree

    grown, parameters = open_tree(job.source, job.parameters, job.files)
    used, warnings, lines = grown.used(), list(grown.warnings), []
    cuts: list[dict[str, Any]] = []
    for tree, cut, choice, last in each_cut(grown, parameters, job.files):
        warnings += cut.warnings
        subject = Subject(job.source, grown, tree, cut, parameters, job.files, warnings)
        if not cuts:
            shared = subject.write(job.stem, once=True)
        if last:
            grown.release()
        name = parameters.cut_name(choice.get("tau"), choice.get("segments"))
        written = subject.write(job.output(name), once=False)
        cuts.append({"parameters": choice, "segments": cut.segments, "outputs": written})
        noun = "object" if parameters.counts_objects else "segment"
        count = f"{cut.segments:,} {noun}{'s' * (cut.segments != 1)}"
        lines.append(
            f"{job.source}: {count}" + " -> " * bool(written) + ", ".join(map(str, written))
        )
    lines += [f"{job.source}: -> {path}" for path in shared]

    height, width = cut.labels.shape[-2:]
    details = {"width": width, "height": height, "segments": cuts[0]["segments"], "cuts": cuts}
    if cut.classes:
        details["classes"] = cut.classes
    used |= {name: x for name, x in parameters.in_use().items() if name in CUTS}
    used |= grown.samples.pixels.levels_used()
    paths = shared + [path for each in cuts for path in each["outputs"]]
    return Report(paths, used, details, lines, list(dict.fromkeys(warnings)))


command = Command(
    help="""Segment images.

    With no options, finds the objects. A tree saved by --write tree is an input too, and is cut
    again without recomputing.

    \b
    segtool image photo.jpg
    segtool image photo.jpg --segments 5,10,400
    segtool image photo.jpg --method quickshift --tau 10
    segtool image nuclei.tif --method blobs --write table
    segtool image photo.tree.npz --segments 20
    """,
    argument="IMAGE",
    parameters=ImageParameters,
    files=ImageFiles,
    run=_run,
    planned=_planned,
    independent=_independent,
    check=check_files,
    suffixes=IMAGE_SUFFIXES,
    own_outputs=OWN_PICTURES,
)
