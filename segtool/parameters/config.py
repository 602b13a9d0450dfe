"""Defaults from a TOML file, which has a table for each command."""

from __future__ import annotations

import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from segtool.errors import UsageError
from segtool.parameters.base import Declared, parse, suggest
from segtool.registry.outputs import OUTPUTS

_PACKAGE = Path(__file__).parent.parent
# What a web page or a README adds to copied text, outside strings: a code fence, no-break spaces.
_PASTED = re.compile(
    r"""(?P<string>"(?:\\.|[^"\\\n])*"|'[^'\n]*')|^```\w*|[\xa0\u202f\u3000]""", re.M
)


def presets() -> dict[str, Path]:
    """A checkout's own presets, or else the installed ones."""
    checkout = (_PACKAGE.parent / "CMakeLists.txt").exists()
    folder = _PACKAGE.parent / "configs" if checkout else _PACKAGE / "presets"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def read_config(name: str, command: str, declarations: Iterable[type[Declared]]) -> dict[str, Any]:
    """The table of `command`, checked, with its keys in keyword form."""
    kinds = {
        spelling: declared.options()[field].kind
        for declared in declarations
        for spelling, field in declared.spellings().items()
    }
    tables = _read(name)
    for key, table in tables.items():
        if not isinstance(table, dict):
            raise UsageError(f"{name}: {key!r} is outside any table; put it under [{command}]")
        if key not in OUTPUTS:
            raise UsageError(f"{name}: unknown table [{key}]; {suggest(key, OUTPUTS)}")
    values = {}
    for key, value in tables.get(command, {}).items():
        if (keyword := key.replace("-", "_")) not in kinds:
            advice = suggest(key, [word.replace("_", "-") for word in kinds])
            raise UsageError(f"{name}: unknown key {key!r} in [{command}]; {advice}")
        values[keyword] = _as_keyword(value, kinds[keyword].words)
        try:
            parse(keyword, kinds[keyword], values[keyword])
        except UsageError as error:
            raise UsageError(f"{name}: {error}") from None
    return values


def _as_keyword(value: Any, words: Collection[str]) -> Any:
    """One of `words`, if the value is that but for case, letter width or a full stop."""
    if isinstance(value, list):
        return [_as_keyword(item, words) if isinstance(item, str) else item for item in value]
    word = unicodedata.normalize("NFKC", str(value)).strip().removesuffix(".").lower()
    return word if isinstance(value, str) and word in words else value


def _read(name: str) -> dict[str, Any]:
    path = Path(name) if os.path.exists(name) and not os.path.isdir(name) else presets().get(name)
    if path is None:
        raise UsageError(f"--config {name!r} is no file or preset; {suggest(name, presets())}")
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise UsageError(f"{name}: {error.strerror}; check its permissions") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{name}: line {line} is not UTF-8; save the file as UTF-8") from None
    text = _PASTED.sub(lambda found: found["string"] or " ", re.sub(r"\r\n?", "\n", text))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        shown = f" in {text.split(chr(10))[int(place[1]) - 1][:60]!r}" if place else ""
        raise UsageError(
            f"{name}: is not TOML: {error}{shown}; write key = value, with text in plain quotes"
        ) from None
