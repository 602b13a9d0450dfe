"""A row of the table of features, made ready to describe photos."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from segtool.arrays import Bytes, Floats
from segtool.features.photos import Photos
from segtool.registry import resolve
from segtool.registry.features import FEATURES

if TYPE_CHECKING:
    from segtool.features.dinov2 import Network


@dataclass(frozen=True)
class Extractor:
    name: str
    vocabulary: Floats | None = None
    network: Network | None = None

    @classmethod
    def prepare(cls, name: str, photos: Photos, seed: int, weights: str | None) -> Extractor:
        """Learn the vocabulary from the photos, or load the network, if it needs either."""
        row = FEATURES[name]
        if row.pretrained:
            from segtool.features.dinov2 import load_network

            return cls(name, network=load_network(weights))
        return cls(name, resolve(row.vocabulary)(photos, seed) if row.vocabulary else None)

    def __call__(self, picture: Bytes) -> Floats:
        extras = (x for x in (self.vocabulary, self.network) if x is not None)
        vector: Floats = resolve(str(FEATURES[self.name].extractor))(picture, *extras)
        return vector
