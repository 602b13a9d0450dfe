"""Encoding images as feature vectors, with settings that are learnt once and stored."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.arrays import Array, Bytes, Floats
from segtool.errors import InputError, SegtoolError, UsageError
from segtool.io.tables import Table
from segtool.registry.features import FEATURES, describe_pretrained
from segtool.tasks.classify.data import Encoded

if TYPE_CHECKING:
    from segtool.features.photos import Photos


@dataclass(frozen=True)
class ImageFeatures:
    name: str
    vocabulary: Floats | None = None
    digest: str | None = None
    """Of the network's weights."""
    weights: str | None = None
    """Where those are, in this run."""

    @classmethod
    def learn(cls, name: str, photos: Photos, seed: int, weights: str | None) -> ImageFeatures:
        from segtool.features.extractors import Extractor

        found = Extractor.prepare(name, photos, seed, weights)
        return cls(name, found.vocabulary, found.network.digest if found.network else None, weights)

    @classmethod
    def restore(cls, settings: dict[str, Any], arrays: dict[str, Array]) -> ImageFeatures:
        row = FEATURES[name := settings["features"]]
        digest = str(settings["weights_digest"]) if row.pretrained else None
        return cls(name, arrays["vocabulary"] if row.vocabulary else None, digest)

    @property
    def settings(self) -> dict[str, str]:
        return {"features": self.name} | ({"weights_digest": self.digest} if self.digest else {})

    @property
    def length(self) -> int:
        # The registry states a network's length, so that a model opens without loading it.
        return FEATURES[self.name].length or len(self.point(np.zeros((1, 1, 3), np.uint8)))

    def encode(self, data: Table | Photos, ignore: Sequence[str | int] = ()) -> Encoded:
        if isinstance(data, Table):
            raise InputError("is a table, but the model expects images; give a folder of them")
        if ignore:
            raise UsageError("--ignore has no effect on images; leave it out")
        found = data.describe(self.point, "images")
        return Encoded(np.array(found.values), np.array(found.readable), found.warnings)

    @property
    def point(self) -> Callable[[Bytes], Floats]:
        """The extractor. Histograms get a square root, so Bhattacharyya distance is Euclidean."""
        from segtool.features.extractors import Extractor

        extract = Extractor.restore(self.name, self.vocabulary, self.weights)
        if extract.network and extract.network.digest != self.digest:
            raise SegtoolError(
                f"the model was trained with other weights ({str(self.digest)[:19]}...); "
                "give their folder with --weights, or train it again"
            )
        euclidean = FEATURES[self.name].metric == "euclidean"
        return extract if euclidean else lambda picture: np.sqrt(extract(picture))


def with_weights(encoding: Any, weights: str | None) -> Any:
    """A stored model's encoding, set to load its network from the folder `weights`."""
    if weights is None:
        return encoding
    if not (isinstance(encoding, ImageFeatures) and encoding.digest):
        raise UsageError(
            f"--weights has no effect on a model without {describe_pretrained()}; leave it out"
        )
    return replace(encoding, weights=weights)
