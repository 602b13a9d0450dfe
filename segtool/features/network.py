"""The pretrained network of a row in the table of features."""

from __future__ import annotations

import os
from typing import Protocol

from segtool.arrays import Bytes, Floats
from segtool.registry import resolve
from segtool.registry.features import FEATURES


class Network(Protocol):
    digest: str
    """Identifies the weights, for records and models."""

    def patches(self, picture: Bytes, count: int, /) -> Floats:
        """Compute rows × columns × features for about `count` patches of an RGB picture."""


def network_of(features: str, weights: str | os.PathLike[str] | None) -> Network | None:
    """Load the network that these features run, if any, from a folder or else from its hub."""
    loader = FEATURES[features].network
    return resolve(loader)(weights) if loader else None
