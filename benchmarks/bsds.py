"""The photos of BSDS500, and the scores of a hierarchy's cuts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import reference_scores
from segtool.arrays import Bytes, Floats, Ints
from segtool.merge.cue_graph import sum_rows
from segtool.merge.hierarchy import Hierarchy

SCORES = ("Covering", "Rand index", "Variation of information", "Achievable accuracy")


class Bsds:
    """One split, scored by the reference code that comes with the data."""

    def __init__(self, data: Path, split: str, every: int = 1) -> None:
        self.reference = reference_scores(data)
        self.paths = sorted((data / "bsds500" / "images" / split).glob("*.jpg"))[::every]
        folder = data / "bsds500" / "groundTruth" / split
        self.truths = [self.reference.read_truths(folder / f"{p.stem}.mat") for p in self.paths]

    def __iter__(self) -> Iterator[tuple[Bytes, list[Ints]]]:
        for path, truths in zip(self.paths, self.truths, strict=True):
            yield np.asarray(Image.open(path).convert("RGB")), truths

    def scores(self, labels: Ints, truths: Sequence[Ints]) -> Floats:
        return self.reference.region_scores(labels, truths)

    def cut_scores(
        self, tables: Sequence[Floats], hierarchy: Hierarchy, counts: Iterable[int]
    ) -> Floats:
        """SCORES at each count, from the leaves' tables, without touching a pixel."""
        scores = self.reference.table_scores
        cuts = map(hierarchy.cut, counts)
        return np.array([np.mean([scores(sum_rows(t, cut)) for t in tables], 0) for cut in cuts])

    def pooled(self, per_photo: Sequence[Floats]) -> Floats:
        return self.reference.dataset_scores(np.array(per_photo), list(map(len, self.truths)))

    def tables(self, leaves: Ints, truths: Sequence[Ints]) -> list[Floats]:
        """For each human segmentation, the pixels that each leaf shares with each segment."""
        return [self.reference.contingency(leaves, truth) for truth in truths]
