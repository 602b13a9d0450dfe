"""Name collisions: between the outputs of different inputs, and of outputs with inputs."""

from __future__ import annotations

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count

from segtool.batch.command import Command
from segtool.batch.inputs import Input
from segtool.io.record import stems_of
from segtool.io.suffixes import split_name

_Identity = tuple[int, int]


def separate_stems(inputs: Sequence[Input]) -> None:
    """Give inputs that share a stem their folders, their suffixes or, at last, a number."""
    groups: dict[str, list[Input]] = defaultdict(list)
    for each in inputs:
        if not each.error:
            groups[_folded(each.stem)].append(each)
    taken = {stem for stem, group in groups.items() if len(group) == 1}
    for group in (group for group in groups.values() if len(group) > 1):
        for each, stem in zip(group, _longer_stems(group), strict=True):
            numbered = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
            each.stem = next(free for free in numbered if _folded(free) not in taken)
            taken.add(_folded(each.stem))
            each.warning = f"shares its name with another input, so its outputs are {each.stem}.*"


def _longer_stems(group: Sequence[Input]) -> list[str]:
    paths = [os.path.abspath(each.source) for each in group]
    try:
        shared = os.path.commonpath([os.path.dirname(path) for path in paths])
    except ValueError:  # on different drives
        return [each.stem for each in group]
    if all(os.path.dirname(path) == shared for path in paths):
        return [
            os.path.join(os.path.dirname(each.stem), os.path.basename(path))
            for each, path in zip(group, paths, strict=True)
        ]
    names = [os.path.relpath(path, shared) for path in paths]
    bare = [split_name(name)[0] for name in names]
    return bare if len(set(map(_folded, bare))) == len(bare) else names


def _folded(stem: str) -> str:
    """Normalise a name as a file system does that ignores case and composes accents."""
    return unicodedata.normalize("NFC", stem).casefold()


def namesakes(inputs: Sequence[Input], command: Command) -> dict[str, list[str]]:
    """Map stems to the inputs that an unplanned output, such as a cut-out, could replace."""
    found = defaultdict(list)
    for source in (each.source for each in inputs):
        target = os.path.realpath(source) if os.path.islink(source) else source
        for place in {source, target, os.path.dirname(target)}:
            if command.is_named_like_output(place):
                for stem in stems_of(os.path.basename(place)):
                    found[stem].append(source)
    return found


class Overwrites:
    """The existing files that planned outputs would replace, by device and inode."""

    def __init__(self, outputs: Iterable[tuple[str, os.PathLike[str]]]) -> None:
        self._writers: dict[_Identity, str] = {}
        for source, output in outputs:
            with suppress(OSError):
                self._writers[_identity(os.lstat(output))] = source

    def writer(self, path: str) -> str | None:
        """The input whose outputs include `path`, or the folder that it lies in."""
        if self._writers:
            real = os.path.realpath(path)
            for place in (path, real, os.path.dirname(real)):
                with suppress(OSError):
                    if (found := self._writers.get(_identity(os.lstat(place)))) is not None:
                        return found
        return None


def _identity(status: os.stat_result) -> _Identity:
    return status.st_dev, status.st_ino
