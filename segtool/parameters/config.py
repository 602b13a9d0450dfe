"""Defaults from a TOML file, which has a table for each command."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from segtool.errors import UsageError
from segtool.parameters.base import suggest
from segtool.registry.outputs import OUTPUTS

_PACKAGE = Path(__file__).parent.parent


def presets() -> dict[str, Path]:
    """A checkout's own presets, or else the installed ones."""
    checkout = (_PACKAGE.parent / "CMakeLists.txt").exists()
    folder = _PACKAGE.parent / "configs" if checkout else _PACKAGE / "presets"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def read_config(name: str, command: str, known: Collection[str]) -> dict[str, Any]:
    """The table of `command`, with its keys in keyword form."""
    tables = _read(name)
    for key, table in tables.items():
        if not isinstance(table, dict):
            raise UsageError(f"{name}: {key!r} is outside any table; put it under [{command}]")
        if key not in OUTPUTS:
            raise UsageError(f"{name}: unknown table [{key}]; {suggest(key, OUTPUTS)}")
    values = {}
    for key, value in tables.get(command, {}).items():
        if key.replace("-", "_") not in known:
            advice = suggest(key, [word.replace("_", "-") for word in known])
            raise UsageError(f"{name}: unknown key {key!r} in [{command}]; {advice}")
        values[key.replace("-", "_")] = value
    return values


def _read(name: str) -> dict[str, Any]:
    path = Path(name) if os.path.exists(name) and not os.path.isdir(name) else presets().get(name)
    if path is None:
        raise UsageError(f"--config {name!r} is no file or preset; {suggest(name, presets())}")
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise UsageError(f"{name}: {error.strerror}; check its permissions") from None
    except ValueError as error:
        raise UsageError(f"{name}: is not TOML in UTF-8 ({error}); correct it") from None
