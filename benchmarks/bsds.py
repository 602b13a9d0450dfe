"""The photos of BSDS500, and the scores of a hierarchy's cuts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.scores import dataset_scores, read_truths, region_scores
from segtool.arrays import Bytes, Floats, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import sum_rows

SCORES = ("Covering", "Rand index", "Variation of information", "Achievable accuracy")


class Bsds:
    """One split: each photo with its human segmentations."""

    def __init__(self, data: Path, split: str, every: int = 1) -> None:
        self.paths = sorted((data / "bsds500" / "images" / split).glob("*.jpg"))[::every]
        self._truth_folder = data / "bsds500" / "groundTruth" / split

    @cached_property
    def truths(self) -> list[list[Ints]]:
        return [read_truths(self._truth_folder / f"{path.stem}.mat") for path in self.paths]

    def photos(self) -> Iterator[Bytes]:
        return (np.asarray(Image.open(path).convert("RGB")) for path in self.paths)

    def __iter__(self) -> Iterator[tuple[Bytes, list[Ints]]]:
        return zip(self.photos(), self.truths, strict=True)

    def scores(self, labels: Ints, truths: Sequence[Ints]) -> Floats:
        return region_scores(labels, truths)

    def cut_scores(
        self, tables: Sequence[Floats], hierarchy: Hierarchy, counts: Iterable[int]
    ) -> Floats:
        """SCORES at each count, from the leaves' tables, without touching a pixel."""
        cuts = map(hierarchy.cut, counts)
        return np.array([np.mean([_scores(sum_rows(t, cut)) for t in tables], 0) for cut in cuts])

    def pooled(self, per_photo: Sequence[Floats]) -> Floats:
        return dataset_scores(np.array(per_photo), list(map(len, self.truths)))

    def tables(self, leaves: Ints, truths: Sequence[Ints]) -> list[Floats]:
        """For each human segmentation, the pixels that each leaf shares with each segment."""
        return [_contingency(leaves, truth) for truth in truths]


def _contingency(leaves: Ints, truth: Ints) -> Floats:
    width = int(truth.max()) + 1
    cells = (leaves.ravel() - 1).astype(np.intp) * width + truth.ravel()
    table = np.bincount(cells, minlength=int(leaves.max()) * width).reshape(-1, width)
    return table[:, table.any(axis=0)].astype(np.float64)


def _scores(table: Floats) -> list[float]:
    """SCORES of one contingency table."""
    rows, columns, total = table.sum(axis=1), table.sum(axis=0), table.sum()
    row, column = table.nonzero()
    cells = table[row, column]
    return [
        columns @ (table / (rows[:, None] + columns - table)).max(axis=0) / total,
        1 - (rows @ rows + columns @ columns - 2 * cells @ cells) / (total * (total - 1)),
        cells @ np.log2(rows[row] * columns[column] / cells**2) / total,
        table.max(axis=1).sum() / total,
    ]
