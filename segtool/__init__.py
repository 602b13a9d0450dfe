"""Segment images, video and point sets by mode seeking.

The names in `__all__` are the public API; every other name may change. Each is imported when it
is first used, so that the command line starts quickly.
"""

from __future__ import annotations

TYPE_CHECKING = False  # spares `segtool --help` the import of typing
if TYPE_CHECKING:
    from segtool.engine.incremental import IncrementalMedoidShift
    from segtool.errors import InputError, SegtoolError, UsageError
    from segtool.tasks.image import Segmentation, segment

__all__ = [
    "IncrementalMedoidShift",
    "InputError",
    "Segmentation",
    "SegtoolError",
    "UsageError",
    "segment",
]

_HOMES = {
    "engine.incremental": ["IncrementalMedoidShift"],
    "errors": ["InputError", "SegtoolError", "UsageError"],
    "tasks.image": ["Segmentation", "segment"],
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"segtool.{home}"), name)
        raise AttributeError(f"module 'segtool' has no attribute {name!r}")
