"""Segment images, video and point sets by mode seeking.

The names in `__all__` are the public API; every other name may change. Each is imported when it
is first used, so that the command line starts quickly.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from segtool.engine.incremental import IncrementalMedoidShift
    from segtool.errors import InputError, SegtoolError, UsageError
    from segtool.tasks.classify import Model, Prediction, predict, train
    from segtool.tasks.cluster import Clustering, cluster
    from segtool.tasks.evaluate import Scores, evaluate
    from segtool.tasks.group import Grouping, group
    from segtool.tasks.image import Segmentation, segment
    from segtool.tasks.keyframes import Keyframe, Keyframes, Span, keyframes
    from segtool.tasks.video import SegmentedFrame, SegmentedVideo, video

__all__ = [
    "Clustering",
    "Grouping",
    "IncrementalMedoidShift",
    "InputError",
    "Keyframe",
    "Keyframes",
    "Model",
    "Prediction",
    "Scores",
    "Segmentation",
    "SegmentedFrame",
    "SegmentedVideo",
    "SegtoolError",
    "Span",
    "UsageError",
    "cluster",
    "evaluate",
    "group",
    "keyframes",
    "predict",
    "segment",
    "train",
    "video",
]

_HOMES = {
    "engine.incremental": ["IncrementalMedoidShift"],
    "errors": ["InputError", "SegtoolError", "UsageError"],
    "tasks.classify": ["Model", "Prediction", "predict", "train"],
    "tasks.cluster": ["Clustering", "cluster"],
    "tasks.evaluate": ["Scores", "evaluate"],
    "tasks.group": ["Grouping", "group"],
    "tasks.image": ["Segmentation", "segment"],
    "tasks.keyframes": ["Keyframe", "Keyframes", "Span", "keyframes"],
    "tasks.video": ["SegmentedFrame", "SegmentedVideo", "video"],
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"segtool.{home}"), name)
        if name == "__version__":
            return import_module("importlib.metadata").version("segtool")
        raise AttributeError(f"module 'segtool' has no attribute {name!r}")
