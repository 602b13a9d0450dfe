"""Which true label map belongs to which predicted one."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from segtool.errors import InputError
from segtool.io.suffixes import LABEL_SUFFIXES, split_name
from segtool.io.volumes.kinds import VOLUME_SUFFIXES

_CUT = re.compile(r"(.+?)\.(tau[\d.e+-]+|(?:tau[\d.e+-]+\.)?n(?:\d+|auto))")


@dataclass(frozen=True)
class Pair:
    predicted: Path
    truth: Path
    cut: str = ""
    """Such as `n10` for `photo.n10.labels.png`."""


def find_pairs(predicted: Path, truth: Path) -> tuple[list[Pair], list[Path]]:
    """The pairs, and the files of either folder that have no partner."""
    for path, named in ((predicted, ""), (truth, f"{truth}: ")):
        if not path.exists():
            raise InputError(f"{named}does not exist; check the name")
    if not truth.is_dir():
        if predicted.is_dir():
            raise InputError(f"is a folder, but {truth} is not; give two files or two folders")
        return [Pair(predicted, truth)], []
    truths = _by_name(truth)
    whole = predicted.is_dir()
    pairs, alone = [], []
    for name, paths in (_by_name(predicted) if whole else {_name(predicted): [predicted]}).items():
        cut = _CUT.fullmatch(name.name)
        partners = truths.get(name) or (cut and truths.get(_plain(name.with_name(cut[1]))))
        if partners:
            pairs.append(Pair(_only(paths), _only(partners), cut[2] if cut else ""))
        else:
            alone += paths
    if not pairs:
        raise InputError(
            f"has no label map named like one in {truth}; "
            "name them alike, such as 12.labels.png and 12.mat"
        )
    used = {pair.truth for pair in pairs}
    return pairs, alone + [x for paths in truths.values() for x in paths if whole and x not in used]


def _by_name(folder: Path) -> dict[Path, list[Path]]:
    """The label maps at any depth. Where segtool wrote some, its other pictures are passed over."""
    inside = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    maps = [
        path
        for path in inside
        if split_name(path.name)[1] in LABEL_SUFFIXES | VOLUME_SUFFIXES
        and not any(x.startswith(".") for x in path.parts)
    ]
    found = defaultdict(list)
    for path in [x for x in maps if split_name(x.name)[0].endswith(".labels")] or maps:
        found[path.parent / _name(path)].append(folder / path)
    return dict(found)


def _name(path: Path) -> Path:
    stem = split_name(path.name)[0]
    return _plain(Path(stem.removesuffix(".labels") or stem))


def _plain(name: Path) -> Path:
    """Frame 000012 is frame 00012."""
    return name.with_name(name.name.lstrip("0") or "0") if name.name.isdecimal() else name


def _only(paths: list[Path]) -> Path:
    if len(paths) > 1:
        raise InputError(f"{paths[0]} and {paths[1]} stand for the same image; move one away")
    return paths[0]
