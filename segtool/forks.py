"""Fork safety: a child process inherits locks, but not the threads that would release them."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from functools import cached_property

_FACTORIES: dict[type, Callable[[], object]] = {
    type(make()): make for make in (threading.Lock, threading.RLock)
}


def on_fork(
    *,
    in_child: Callable[[], object],
    before: Callable[[], object] = lambda: None,
    in_parent: Callable[[], object] = lambda: None,
) -> None:
    """Register handlers, on systems that can fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=before, after_in_parent=in_parent, after_in_child=in_child)


def _renew_locks() -> None:
    """Replace the package's module-level locks, and those of Python 3.11's `cached_property`."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "segtool" and module:
            classes = (x for x in vars(module).values() if isinstance(x, type))
            members = (x for each in classes for x in vars(each).values())
            for owner in [module, *(x for x in members if isinstance(x, cached_property))]:
                for key, value in list(vars(owner).items()):
                    if make := _FACTORIES.get(type(value)):
                        setattr(owner, key, make())


on_fork(in_child=_renew_locks)
