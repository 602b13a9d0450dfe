"""Failures that a user can act on. Each message is one line: the cause, then the way out."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


class SegtoolError(ValueError):
    """The base of every error that segtool raises on purpose."""


class InputError(SegtoolError):
    """The data cannot be used. The message leaves the input's name to whoever reports it."""


class UsageError(SegtoolError):
    """The parameters make no sense, whatever the data."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SegtoolError(
            f"{purpose} needs the {extra} extra; in segtool's folder run: pip install '.[{extra}]'"
        ) from error


@contextmanager
def blaming(path: object) -> Iterator[None]:
    """Name a side input, such as a mask or a model, in the errors that it causes."""
    try:
        yield
    except InputError as error:
        if path is None:
            raise
        raise InputError(f"{path}: {error}") from error
