"""The commands that the page of `segtool image --write html` offers to copy."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from segtool.io.suffixes import split_name
from segtool.outputs.image import ImageOutput
from segtool.parameters.base import flag
from segtool.parameters.classify import TrainParameters
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.parameters.reading import ReadingParameters
from segtool.parameters.scale import ScaleParameters
from segtool.tasks.image.run import is_saved_tree
from segtool.tasks.image.tree import SegmentTree

_READING_FILES = ("mask", "page", "max_megapixels")


def marks_stem(source: Path) -> str:
    return split_name(source.name)[0].removesuffix(".tree" * is_saved_tree(source))


def commands(subject: ImageOutput, tree: SegmentTree, slides: str, folder: Path) -> dict[str, str]:
    """Build the commands for a cut, but for the option that `slides`, and for the marks."""
    source, saved = _as_argument(subject.source), is_saved_tree(subject.source)
    marks = _as_argument(Path(f"{marks_stem(subject.source)}.marks.png"))
    output = ["-o", _as_argument(folder)] * (folder != Path())
    reading = {} if saved else _reading(subject)
    cut = _flags(_method(subject, tree, slides) | reading | _writing(subject.files))
    lines = {"cut": ["image", source, *cut, *output]}
    if not (saved and (subject.parameters.has_one_cut or tree.classes)):
        lines["scribbles"] = ["image", source, "--scribbles", marks, *_flags(reading), *output]
    if not saved:  # a tree does not know its picture's name
        taken = ReadingParameters.options().keys() & TrainParameters.options().keys()
        flags = _flags({name: x for name, x in reading.items() if name in taken})
        lines["train"] = ["train", source, "--masks", marks, *flags, "--model", "m.npz"]
    return {name: _joined(["segtool", *words]) for name, words in lines.items()}


def _method(subject: ImageOutput, tree: SegmentTree, slides: str) -> dict[str, Any]:
    """List the parameters that do not go without saying."""
    tau = None if slides == "tau" else tree.tau
    if is_saved_tree(subject.source):
        return {"tau": tau}
    given = subject.parameters.in_use() | {"tau": tau}
    if subject.parameters.model:
        usual = ImageParameters.fill({"model": subject.parameters.model}).in_use()
        return {k: x for k, x in given.items() if k == "model" or x != usual.get(k)}
    basis = {"method": given["method"], "segments": 1 if slides == "segments" else None}
    usual = ImageParameters.fill(basis).in_use() | {"method": "auto"}
    if slides == "diameter":
        given |= {"polarity": tree.used()["polarity"]}
    else:
        given |= {"threshold": None}
    if given.get("merge") == "none" and slides == "segments":
        del given["merge"]
    return {k: x for k, x in given.items() if k not in (slides, "segments") and x != usual.get(k)}


def _reading(subject: ImageOutput) -> dict[str, Any]:
    given, names = subject.parameters.in_use(), ReadingParameters.options()
    values = {name: given.get(name) for name in (*names, *ScaleParameters.options())}
    files = {name: getattr(subject.files, name) for name in _READING_FILES}
    return values | {name: x for name, x in files.items() if x != getattr(ImageFiles, name)}


def _writing(files: ImageFiles) -> dict[str, Any]:
    kinds = files.kinds(once=False)
    write = kinds if kinds and set(kinds) != set(ImageFiles.write) else None
    return {"write": write, "overlay": files.overlay, "labels_format": files.labels_format}


def _flags(values: Mapping[str, Any]) -> list[str]:
    given = ((flag(name), value) for name, value in values.items() if value is not None)
    return [word for name, x in given for word in ([name] if x is True else [name, _text(x)])]


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _joined(words: list[str]) -> str:
    """Quote for this system's shell. No name on Windows holds a double quote."""
    if os.name != "nt":
        return shlex.join(words)
    return " ".join(word if shlex.quote(word) == word else f'"{word}"' for word in words)
