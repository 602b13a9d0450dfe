"""The boosted trees that `benchmarks/tune_shots.py` fits."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.fitted import FOLDER
from segtool.native import _core

MODEL_FILE = FOLDER / "shots.npz"


class Trees(NamedTuple):
    """Complete binary trees, one a row, with their nodes level by level.

    A sample goes right at a node if its value in the node's column exceeds the threshold.
    """

    columns: Bytes
    thresholds: Floats
    leaves: Floats

    def log_odds(self, rows: Floats) -> Floats:
        if rows.shape[1] <= self.columns.max():
            raise ValueError("the trees were fitted to other features")
        sums = np.empty(len(rows), np.float32)
        _core.sum_trees(np.ascontiguousarray(rows, np.float32), *self, sums)
        return sums


class ShotModel(NamedTuple):
    cut: Trees
    """Whether a frame is the first after a cut."""
    gradual: Trees
    """Whether a frame lies in a gradual transition."""
    wipe: Trees
    """Whether such a transition is a wipe."""
    stretch: Trees
    """Whether a run of frames that seem to lie in a gradual transition is one."""

    def save(self, path: Path = MODEL_FILE) -> None:
        arrays = {
            f"{name}_{part}": array
            for name, trees in self._asdict().items()
            for part, array in trees._asdict().items()
        }
        np.savez_compressed(path, **arrays)


@cache
def load_model(path: Path = MODEL_FILE) -> ShotModel:
    with np.load(path) as arrays:
        return ShotModel._make(
            Trees._make(arrays[f"{name}_{part}"] for part in Trees._fields)
            for name in ShotModel._fields
        )
