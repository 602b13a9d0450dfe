"""The class names that go with YOLO's numbers: a text file of names, or a data set's YAML."""

from __future__ import annotations

from pathlib import Path

from segtool.errors import InputError
from segtool.io.annotations.listing import MOST_CLASSES, read_text, remembered

NAME_FILES = ("classes.txt", "data.yaml", "dataset.yaml", "data.yml", "obj.names", "classes.names")
_LEVELS = 3


def find_names(folder: Path) -> Path | None:
    """Look in the folder of labels and in the two above it."""
    places = [folder.resolve(), *folder.resolve().parents][:_LEVELS]
    return next(
        (x for place in places for name in NAME_FILES if (x := place / name).is_file()), None
    )


@remembered
def read_names(path: Path) -> list[str]:
    """Read the names in order of number. Each stays text, even `no` or `007`."""
    text = read_text(path)
    if path.suffix.lower() in (".yaml", ".yml"):
        names = _from_yaml(text)
    else:
        names = [
            line.strip()
            for line in text.strip().replace("\r\n", "\n").replace("\r", "\n").split("\n")
        ]
    if not any(names):
        raise InputError("names no class; list one on each line, or under names: in YAML")
    if not all(names):
        raise InputError(f"has no name for class {names.index('')}; fill or remove the empty line")
    return names


def _from_yaml(text: str) -> list[str]:
    import yaml

    try:
        content = yaml.load(text, yaml.BaseLoader)  # which makes only text, lists and mappings
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(f"is not valid YAML{where}; correct it, or give --classes") from None
    names = content.get("names") if isinstance(content, dict) else None
    if isinstance(names, dict) and all(_is_class_number(key) for key in names):
        by_number = {int(key): name for key, name in names.items()}
        names = [by_number.get(n, str(n)) for n in range(max(by_number, default=-1) + 1)]
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError("has no list of class names under names:; add one, or give --classes")
    return names


def _is_class_number(key: str) -> bool:
    return key.isdecimal() and len(key) < 9 and int(key) < MOST_CLASSES
