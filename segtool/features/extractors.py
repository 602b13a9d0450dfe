"""A row of the table of features, made ready to describe photos."""

from __future__ import annotations

from dataclasses import dataclass

from segtool.arrays import Bytes, Floats
from segtool.features.network import Network, network_of
from segtool.features.photos import Photos
from segtool.registry import resolve
from segtool.registry.features import FEATURES


@dataclass(frozen=True)
class Extractor:
    name: str
    vocabulary: Floats | None = None
    network: Network | None = None

    @classmethod
    def prepare(cls, name: str, photos: Photos, seed: int, weights: str | None) -> Extractor:
        """Learn the vocabulary from the photos, or load the network, if it needs either."""
        learn = FEATURES[name].vocabulary
        return cls.restore(name, resolve(learn)(photos, seed) if learn else None, weights)

    @classmethod
    def restore(cls, name: str, vocabulary: Floats | None, weights: str | None) -> Extractor:
        """Take a stored vocabulary, or load the network, if it needs either."""
        return cls(name, vocabulary, network_of(name, weights))

    def __call__(self, picture: Bytes) -> Floats:
        extras = (x for x in (self.vocabulary, self.network) if x is not None)
        vector: Floats = resolve(str(FEATURES[self.name].extractor))(picture, *extras)
        return vector
