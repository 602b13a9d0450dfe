"""Refusing, before it starts, work that could not finish."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from segtool.errors import InputError

_LONGEST_HOURS = 4


def check_time(nanoseconds: float, what: str, advice: str) -> None:
    """`nanoseconds` is a rough estimate for one core."""
    hours = nanoseconds / 3.6e12
    if hours > _LONGEST_HOURS:
        span = f"{hours / 24:,.0f} days" if hours > 48 else f"{hours:.0f} hours"
        raise InputError(f"{what} would take about {span}; {advice}")


def check_memory(values: float, what: str, advice: str) -> None:
    """`values` is the number of 8-byte values held at once."""
    if 8 * values > (memory := memory_size()):
        raise InputError(
            f"{what} needs about {8 * values / 1e9:,.1f} GB of memory, "
            f"and there are {memory / 1e9:,.1f} GB; {advice}"
        )


def memory_size() -> float:
    """The bytes that this process may use: the machine's, the container's or its own limit."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
