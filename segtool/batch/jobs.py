"""A command's interface for one input: the Job that it gets and the Report that it returns."""

from __future__ import annotations

import errno
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field
from pathlib import Path
from typing import Any, Generic, TypeVar

from segtool.errors import SegtoolError
from segtool.errors import blaming as blaming
from segtool.frozen import Frozen
from segtool.parameters.base import Declared, Parameters

P = TypeVar("P", bound=Parameters)
F = TypeVar("F", bound=Declared)
Rows = Sequence[Mapping[str, Any]]
RowReader = Callable[[], Iterator[dict[str, Any]]]
"""Reads a batch's rows from the start, each with its input's `file`, `status` and `error`."""
_MOST_LISTED = 4


def _say_nothing(line: str) -> None:
    pass


class Job(Frozen, Generic[P, F]):
    source: Path
    stem: Path
    """The output folder, joined with the start of every output's name."""
    parameters: P
    files: F
    second: Path | None = None
    say: Callable[[str], None] = _say_nothing
    """Shows a line of the result at once: on standard error if the results are JSON."""
    sources: tuple[Path, ...] = ()
    """The inputs of a command that `pools` them. `source` is then their common folder."""

    def output(self, suffix: str) -> Path:
        return Path(f"{self.stem}{suffix}")


class Report(Frozen):
    outputs: Sequence[Path] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The parameters that were used, with automatic choices filled in."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of the JSON line. Paths and NumPy values are welcome."""
    lines: Sequence[str] = ()
    """The result for people, printed as it is."""
    warnings: Sequence[str] = ()
    """Each is shown after the input's name."""
    error: str | None = None
    """Set by a command that did part of its work, such as one of many pairs, and must exit 1."""
    summary: Rows = ()
    """The input's rows for the batch's files. They are recorded, for a later run that skips it."""


def listed(paths: Sequence[Path]) -> str:
    """Name the outputs for a summary line: the first few, and how many more there are."""
    if len(paths) <= _MOST_LISTED:
        return ", ".join(map(str, paths))
    return f"{listed(paths[: _MOST_LISTED - 1])} and {len(paths) - _MOST_LISTED + 1:,} more"


def describe(error: Exception) -> str:
    """Format an exception as a one-line message with advice."""
    if isinstance(error, SegtoolError):
        return str(error)
    if isinstance(error, MemoryError):
        return "ran out of memory; use a smaller input, or fewer --jobs"
    if isinstance(error, OSError) and error.strerror:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "make room, then use --skip-existing" if full else "check the path and permissions"
        return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror}; {advice}"
    detail = " ".join(str(error).split())
    return f"internal error ({type(error).__name__}: {detail}); SEGTOOL_DEBUG=1 shows where"


def plain(value: Any) -> Any:
    """Convert a value to strict JSON types. NaN and infinity become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, Iterable) else str(value)
