"""Segment images, video and point sets by mode seeking.

The names in `__all__` are the public API; every other name may change. Each is imported when it
is first used, so that the command line starts quickly.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from segtool.api.classify import predict, train
    from segtool.api.cluster import cluster
    from segtool.api.evaluate import evaluate
    from segtool.api.group import group
    from segtool.api.image import segment
    from segtool.api.keyframes import keyframes
    from segtool.api.scenes import scenes
    from segtool.api.select import select
    from segtool.api.video import video
    from segtool.api.write import write
    from segtool.engine.incremental import IncrementalMedoidShift
    from segtool.errors import InputError, SegtoolError, UsageError
    from segtool.tasks.classify import Model, Prediction
    from segtool.tasks.cluster import Clustering
    from segtool.tasks.evaluate import Scores
    from segtool.tasks.group import Grouping
    from segtool.tasks.image import Segmentation
    from segtool.tasks.keyframes import Keyframe, Keyframes, Span
    from segtool.tasks.scenes import Scene, Scenes
    from segtool.tasks.select import SelectedObject, Selection
    from segtool.tasks.video import SegmentedFrame, SegmentedVideo

__all__ = [
    "Clustering",
    "Grouping",
    "IncrementalMedoidShift",
    "InputError",
    "Keyframe",
    "Keyframes",
    "Model",
    "Prediction",
    "Scene",
    "Scenes",
    "Scores",
    "Segmentation",
    "SegmentedFrame",
    "SegmentedVideo",
    "SegtoolError",
    "SelectedObject",
    "Selection",
    "Span",
    "UsageError",
    "cluster",
    "evaluate",
    "group",
    "keyframes",
    "predict",
    "scenes",
    "segment",
    "select",
    "train",
    "video",
    "write",
]

_HOMES = {
    "api.classify": ["predict", "train"],
    "api.cluster": ["cluster"],
    "api.evaluate": ["evaluate"],
    "api.group": ["group"],
    "api.image": ["segment"],
    "api.keyframes": ["keyframes"],
    "api.scenes": ["scenes"],
    "api.select": ["select"],
    "api.video": ["video"],
    "api.write": ["write"],
    "engine.incremental": ["IncrementalMedoidShift"],
    "errors": ["InputError", "SegtoolError", "UsageError"],
    "tasks.classify": ["Model", "Prediction"],
    "tasks.cluster": ["Clustering"],
    "tasks.evaluate": ["Scores"],
    "tasks.group": ["Grouping"],
    "tasks.image": ["Segmentation"],
    "tasks.keyframes": ["Keyframe", "Keyframes", "Span"],
    "tasks.scenes": ["Scene", "Scenes"],
    "tasks.select": ["SelectedObject", "Selection"],
    "tasks.video": ["SegmentedFrame", "SegmentedVideo"],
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
