"""Allocating track ids, which are never reused."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError
from segtool.graph.label_maps import run_lengths


class IdAllocator:
    """Ids run from 1 without gaps. One that is missing from a frame never returns."""

    def __init__(self) -> None:
        self._next = 1
        self._of_label = np.zeros(1, np.int32)

    def assign(self, labels: Ints, origins: Ints) -> tuple[Ints, Ints]:
        """Convert the next frame's labels to a map of ids, and list the ids in it, rising.

        Label k continues the label `origins[k - 1]` of the frame before, or is new if that is 0.
        """
        of_runs, lengths = run_lengths(labels)
        present = np.bincount(of_runs, minlength=len(origins) + 1) > 0
        present[0] = False  # the background gets no id
        ids = self._of_label[np.append(0, origins)] * present
        new = np.flatnonzero(present & (ids == 0))
        if self._next + len(new) > np.iinfo(np.int32).max:
            raise InputError("needs more ids than 32 bits hold; go on from here with --start")
        ids[new] = self._next + np.arange(len(new))
        self._of_label, self._next = ids, self._next + len(new)
        return ids[of_runs].repeat(lengths).reshape(labels.shape), np.sort(ids[present])
