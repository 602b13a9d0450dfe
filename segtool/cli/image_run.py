"""One input of `segtool image`, from file to report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from segtool.batch.jobs import Report, blaming
from segtool.cli.image import ImageJob, cut_name
from segtool.errors import InputError
from segtool.features.pixels import Pixels
from segtool.io.georeference import Georeference
from segtool.io.images import Picture, read_image
from segtool.outputs.image import Outputs
from segtool.parameters.base import flag
from segtool.parameters.image import CUTS, ImageParameters
from segtool.tasks.image.segmentation import pixels_of, read_marks
from segtool.tasks.image.tree import Cut, Tree


def run(job: ImageJob) -> Report:
    if job.source.suffix.lower() == ".npz":
        job, tree, geo = _reopened(job)
    else:
        pixels, geo = _read(job)
        tree = Tree.grow(pixels, job.parameters)
    outputs = Outputs(job, tree.samples.pixels, geo)
    used, cuts, lines = tree.used(), [], []
    for choice, cut in _cuts(job, tree, outputs):
        name = cut_name(job.parameters, choice.get("tau"), choice.get("segments"))
        written = outputs.of_cut(name, cut)
        cuts.append({"parameters": choice, "segments": cut.segments, "outputs": written})
        count = f"{cut.segments:,} segment{'s' * (cut.segments > 1)}"
        lines.append(
            f"{job.source}: {count}" + " -> " * bool(written) + ", ".join(map(str, written))
        )
    lines += [f"{job.source}: -> {path}" for path in outputs.of_the_tree]

    height, width = outputs.pixels.values.shape[:2]
    details = {"width": width, "height": height, "segments": cuts[0]["segments"], "cuts": cuts}
    if cut.classes:
        details["classes"] = cut.classes
    used |= {name: x for name, x in job.parameters.in_use().items() if name in CUTS}
    used |= {"range": outputs.pixels.range}
    return Report(outputs.paths, used, details, lines, list(dict.fromkeys(outputs.warnings)))


def _cuts(job: ImageJob, tree: Tree, outputs: Outputs) -> Iterator[tuple[dict[str, Any], Cut]]:
    parameters = job.parameters
    if job.files.scribbles:
        marks = _side_picture(job, job.files.scribbles)
        with blaming(job.files.scribbles):
            strokes = read_marks(marks.array, marks.valid, tree.samples.pixels)
        yield {}, tree.cut_by_strokes(*strokes)
        return
    counts, taus = parameters.segments or (None,), parameters.tau or (None,)
    for tau in taus:
        cut_tree = tree.at_tau(tau).with_leaves_for(counts)
        if tau == taus[0]:
            outputs.of_tree(tree, cut_tree)
        for segments in counts:
            cut = cut_tree.cut(segments, parameters.threshold)
            if (tau, segments) == (taus[-1], counts[-1]):
                tree.release()
            choice = {"tau": tau, "segments": segments}
            yield {name: value for name, value in choice.items() if value is not None}, cut


def _read(job: ImageJob) -> tuple[Pixels, Georeference | None]:
    files, mask = job.files, None
    picture = read_image(job.source, page=files.page, max_megapixels=files.max_megapixels)
    if files.mask:
        drawn = _side_picture(job, files.mask)
        mask = drawn.array if drawn.valid is None else drawn.array * drawn.valid[..., None]
    return pixels_of(picture, job.parameters, mask), picture.geo


def _side_picture(job: ImageJob, path: str) -> Picture:
    with blaming(path):
        return read_image(Path(path), max_megapixels=job.files.max_megapixels)


def _reopened(job: ImageJob) -> tuple[ImageJob, Tree, Georeference | None]:
    """A saved tree, and the job with the tree's parameters but for the cuts that it asks for."""
    from segtool.tasks.image.stored import read_tree

    tree, geo = read_tree(job.source)
    saved, given = tree.samples.parameters.in_use(), job.parameters.in_use()
    usual = ImageParameters.fill({}).in_use()
    asked = {name: x for name, x in given.items() if x not in (usual.get(name), saved.get(name))}
    fixed = [name for name in asked if name not in CUTS]
    fixed += [name for name in ("mask", "page") if getattr(job.files, name)]
    if fixed:
        raise InputError(
            f"is a saved tree, which {flag(fixed[0])} cannot change; "
            "give only --segments, --tau or --threshold, or segment the image again"
        )
    if "tau" in asked and saved["method"] not in ("auto", "quickshift"):
        raise InputError(f"was made by {saved['method']}, which has no τ; give --segments")
    cuts = {name: getattr(job.parameters, name) for name in asked}
    if "threshold" in cuts:
        cuts["segments"] = None
    parameters = replace(tree.samples.parameters, **cuts)
    return replace(job, parameters=parameters), tree, geo
