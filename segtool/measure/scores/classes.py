"""Scores of a map of classes, whose labels mean the same in the prediction and the truth."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Array, Floats, Ints

Code = int | str
"""A class's number, or its colour as "#rrggbb"."""


def class_overlaps(confusion: Array) -> Floats:
    """Compute each class's intersection over union from a square confusion matrix; 0 if absent."""
    shared = confusion.diagonal()
    return np.asarray(shared / (confusion.sum(axis=0) + confusion.sum(axis=1) - shared).clip(1))


@dataclass(frozen=True)
class Confusion:
    """The samples of each true class, in rows, that were given each class, in columns."""

    classes: tuple[Code, ...]
    matrix: Ints

    @classmethod
    def of(cls, cells: Mapping[tuple[Code, Code], int]) -> Confusion:
        """Build it from the count of each pair of a true and a predicted class."""
        found = {code for pair in cells for code in pair}
        classes = tuple(sorted(found, key=lambda code: (isinstance(code, str), code)))
        rows = [[cells.get((true, given), 0) for given in classes] for true in classes]
        return cls(classes, np.array(rows, np.int64).reshape(len(classes), len(classes)))

    @classmethod
    def total(cls, parts: Iterable[Confusion]) -> Confusion:
        return cls.of(sum((Counter(x.cells) for x in parts), Counter()))

    @property
    def cells(self) -> dict[tuple[Code, Code], int]:
        places = np.argwhere(self.matrix).tolist()
        return {(self.classes[a], self.classes[b]): int(self.matrix[a, b]) for a, b in places}

    @property
    def iou(self) -> dict[Code, float]:
        return dict(zip(self.classes, class_overlaps(self.matrix).tolist(), strict=True))

    @property
    def dice(self) -> dict[Code, float]:
        return {code: 2 * iou / (1 + iou) for code, iou in self.iou.items()}

    @property
    def mean_iou(self) -> float:
        """The mean over the classes that the truth has."""
        return float(class_overlaps(self.matrix)[self.matrix.any(axis=1)].mean())

    @property
    def accuracy(self) -> float:
        return float(self.matrix.trace() / self.matrix.sum())
