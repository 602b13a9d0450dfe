"""The public functions. Each spells out its keywords and hands them to a recipe in `tasks`.

A keyword left at None gets its default, which may depend on the method.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from segtool.errors import UsageError
from segtool.parameters.base import suggest

P = ParamSpec("P")
R = TypeVar("R")


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Answer an unknown keyword as the command line does an unknown flag."""
    code = function.__code__
    known = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name in keywords.keys() - known:
            raise UsageError(f"unknown option {name!r}; {suggest(name, known)}")
        return function(*arguments, **keywords)

    return checked
