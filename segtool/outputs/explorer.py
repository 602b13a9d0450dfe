"""`segtool image --write html`: the slider's cuts, and the command that gives each of them."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

from segtool.io.atomic import write_bytes
from segtool.outputs.image import ImageOutput
from segtool.parameters.base import flag
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.registry.merges import MERGES
from segtool.render.explorer import by_count, by_tau, render_explorer
from segtool.tasks.image.reading import check_page_size
from segtool.tasks.image.run import is_saved_tree
from segtool.tasks.image.tree import SegmentTree

# The slider's τ at a bandwidth of 5. A large image gets every third.
_TAUS = (*range(2, 21), 22, 25, 30, 35, 40, 50, 70, 100)
_MANY_PIXELS = 2_000_000


def write_page(path: Path, subject: ImageOutput) -> None:
    tree, picture = subject.grown.at_tau(subject.tree.tau), subject.picture
    check_page_size(tree.leaves.size)
    parameters = subject.parameters
    if parameters.counts_objects:
        from segtool.tasks.image.counting import at_diameters

        slider = by_tau(at_diameters(tree), tree.used()["diameter"]) | {"kind": "diameter"}
        ending = "--diameter "
    elif tree.links and tree.tau and parameters.merge == "none" and not parameters.segments:
        slider, ending = _tau_slider(tree, tree.tau), "--tau "
    else:
        slider, ending = _count_slider(tree, parameters), "--segments " + _anchor(subject)
    command = f"{shlex.join(_words(subject, tree, slider['kind']))} {ending}"
    write_bytes(path, render_explorer(subject.source.name, picture, slider, command))


def _tau_slider(tree: SegmentTree, start: float) -> dict[str, Any]:
    scale = tree.samples.window.bandwidth / 5
    usual = _TAUS[:: 3 if tree.leaves.size > _MANY_PIXELS else 1]
    taus = sorted({start, *(float(f"{tau * scale:.3g}") for tau in usual)})
    widest = tree.at_tau(taus[-1])
    return by_tau(((tau, widest.at_tau(tau).leaves) for tau in taus), start)


def _count_slider(tree: SegmentTree, parameters: ImageParameters) -> dict[str, Any]:
    first = parameters.segments[0] if parameters.segments else None
    hierarchy = tree.complete_hierarchy()
    count = first if isinstance(first, int) else tree.cut(first, parameters.threshold).segments
    return by_count(tree.leaves, hierarchy, min(count, hierarchy.leaves))


def _anchor(subject: ImageOutput) -> str:
    """The count that shaped the tree, which must lead the list to give the same tree again."""
    counts = subject.parameters.segments or ("auto",)
    if is_saved_tree(subject.source):
        return ""
    if subject.parameters.colour_classes:
        return f"{max(counts)},"
    return f"{counts[0]}," if MERGES[subject.parameters.merge_to_cut].takes_count else ""


def _words(subject: ImageOutput, tree: SegmentTree, slides: str) -> list[str]:
    """The command up to the slider's flag, without the values that go without saying."""
    source = str(subject.source)
    words = ["segtool", "image", f"./{source}" if source.startswith("-") else source]
    given = subject.parameters.in_use() | {"tau": None if slides == "tau" else tree.tau}
    if is_saved_tree(subject.source):
        given, usual = {"tau": given["tau"]}, {}
        if slides == "diameter":  # which only the image itself can be given
            kept = (x for x in ("method", "polarity", "stain", "threshold") if x in tree.used())
            words[-1:] = ["IMAGE", *(str(y) for x in kept for y in (flag(x), tree.used()[x]))]
    else:
        basis = {"method": given["method"], "segments": 1 if slides == "count" else None}
        usual = ImageParameters.fill(basis).in_use() | {"method": "auto"}
        if slides == "diameter":
            given |= {"diameter": None, "polarity": tree.used()["polarity"]}
        elif given["merge"] == "none" and slides == "count":
            del given["merge"]
        reading = ("mask", "page", "max_megapixels")
        given |= {name: getattr(subject.files, name) for name in reading}
        usual |= {name: getattr(ImageFiles(), name) for name in reading}
    for name, value in given.items():
        if name not in ("segments", "threshold") and value is not None and value != usual.get(name):
            words += [flag(name)] if value is True else [flag(name), _text(value)]
    return words


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)
