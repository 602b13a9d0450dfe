"""How a model turns images into points. Its settings are learnt once and stored with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.errors import InputError, UsageError
from segtool.io.tables import Table
from segtool.tasks.classify.data import Encoded

if TYPE_CHECKING:
    from segtool.features.photos import Photos


@dataclass(frozen=True)
class ImageFeatures:
    name: str
    vocabulary: Floats | None = None

    @property
    def length(self) -> int:
        return len(self.point(np.zeros((1, 1, 3), np.uint8)))

    def encode(self, data: Table | Photos, ignore: Sequence[str | int] = ()) -> Encoded:
        if isinstance(data, Table):
            raise InputError("is a table, but the model expects images; give a folder of them")
        if ignore:
            raise UsageError("--ignore has no effect on images; leave it out")
        found = data.describe(self.point, "images")
        return Encoded(np.array(found.values), np.array(found.readable), found.warnings)

    def point(self, picture: Bytes) -> Floats:
        """Histograms are rooted, which makes their Bhattacharyya distance Euclidean."""
        from segtool.features.appearance import appearance, evenly_lit, labxy
        from segtool.features.words import bag_of_words

        if self.vocabulary is not None:
            return np.sqrt(bag_of_words(picture, self.vocabulary))
        if self.name == "labxy":
            return np.sqrt(labxy(picture))
        return evenly_lit(picture) if self.name == "pixels" else appearance(picture)
