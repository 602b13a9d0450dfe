"""`segtool image --write html`: the cuts on the slider. Each is what its command would give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from segtool.errors import InputError
from segtool.io.atomic import write_bytes
from segtool.outputs.explorer_commands import commands, marks_stem
from segtool.outputs.image import ImageOutput
from segtool.parameters.image import ImageParameters
from segtool.registry.merges import MERGES
from segtool.render.backdrop import visible
from segtool.render.explorer import Slider, Stop, render_explorer
from segtool.tasks.image.reading import check_page_size
from segtool.tasks.image.run import is_saved_tree
from segtool.tasks.image.tree import SegmentTree

# The slider's τ at a bandwidth of 5. A large image gets every third.
_TAUS = (*range(2, 21), 22, 25, 30, 35, 40, 50, 70, 100)
# Where each count needs a run of its own, these multiples of the first one are run.
_COUNT_FACTORS = tuple(2 ** (k / 3) for k in range(-6, 4))
_MANY_PIXELS = 2_000_000


def write_page(path: Path, subject: ImageOutput) -> None:
    tree, parameters = subject.grown.at_tau(subject.tree.tau), subject.parameters
    check_page_size(tree.leaves.size)
    saved = is_saved_tree(subject.source)
    if parameters.model or tree.classes or (saved and parameters.counts_objects):
        slider = Slider("", 0, [Stop(0, tree.leaves)], numbers=[x.code for x in tree.classes])
    elif parameters.counts_objects:
        slider = _diameter_slider(tree)
    elif tree.links and tree.tau and parameters.merge == "none" and not parameters.segments:
        slider = _tau_slider(tree, tree.tau)
    elif _count_shapes_tree(parameters) and not saved:
        slider = _run_slider(subject, tree)
    else:
        slider = _merge_slider(subject, tree)
    lines = commands(subject, tree, slider.option, path.parent)
    picture, source = visible(subject.picture, tree.leaves), subject.source
    write_bytes(path, render_explorer(source.name, marks_stem(source), picture, slider, lines))


def _count_shapes_tree(parameters: ImageParameters) -> bool:
    takes_count = MERGES[parameters.merge_to_cut].takes_count
    return bool(parameters.colour_classes or parameters.compactness or takes_count)


def _diameter_slider(tree: SegmentTree) -> Slider:
    from segtool.tasks.image.counting import at_diameters

    return Slider("diameter", tree.used()["diameter"], (Stop(*x) for x in at_diameters(tree)))


def _tau_slider(tree: SegmentTree, start: float) -> Slider:
    scale = tree.samples.window.bandwidth / 5
    usual = _TAUS[:: 3 if tree.leaves.size > _MANY_PIXELS else 1]
    taus = sorted({start, *(float(f"{tau * scale:.3g}") for tau in usual)})
    widest = tree.at_tau(taus[-1])
    return Slider("tau", start, (Stop(tau, widest.at_tau(tau).leaves) for tau in taus))


def _merge_slider(subject: ImageOutput, tree: SegmentTree) -> Slider:
    """The page replays the merges. Counts beyond the leaves are subdivided here."""
    hierarchy = tree.complete_hierarchy()
    asked = {x for x in subject.parameters.segments or () if isinstance(x, int)}
    finer = [] if subject.parameters.colour_classes else [x for x in asked if x > hierarchy.leaves]
    stops = (Stop(count, tree.cut(count).labels) for count in finer)
    return Slider("segments", subject.cut.segments, stops, (tree.leaves, hierarchy))


def _run_slider(subject: ImageOutput, tree: SegmentTree) -> Slider:
    parameters, start = subject.parameters, subject.cut.segments
    slow = tree.leaves.size > _MANY_PIXELS or MERGES[parameters.merge_to_cut].passes
    counts = {max(2, round(start * factor)) for factor in _COUNT_FACTORS[:: 3 if slow else 1]}
    counts |= {start, *(x for x in parameters.segments or () if isinstance(x, int))}

    def stops() -> Iterator[Stop]:
        asked = parameters.segments or ("auto",)
        if len(asked) == 1 and parameters.threshold is None:
            counts.remove(start)
            yield Stop(start, subject.cut.labels, str(asked[0]))
        for count in sorted(counts):
            tau = (tree.tau,) if tree.tau else None
            own = replace(parameters, segments=(count,), tau=tau, threshold=None)
            try:
                cut = SegmentTree.grow(tree.samples.pixels, own).cut(count)
            except InputError:  # more than the picture or the method allows
                return
            if cut.segments == count:
                yield Stop(count, cut.labels)

    return Slider("segments", start, stops())
