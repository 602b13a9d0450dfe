"""A detector of objects that was fitted to a user's examples, with the signal that it reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError
from segtool.io.pixels import Pixels
from segtool.segmentation.counting.detector import Detector
from segtool.segmentation.counting.signal import Polarity, Signal, likely_signals
from segtool.segmentation.teaching.examples import WindowReader
from segtool.segmentation.teaching.novelty import Prototypes
from segtool.segmentation.teaching.values import ValueScale
from segtool.segmentation.teaching.view import View

_PROBES_COMPARED = 4


@dataclass(frozen=True)
class MixedBands:
    """A signal that is a fixed linear function of the bands."""

    values: ValueScale
    mixing: Floats
    """2 × planes: to the signal, and to the second channel."""
    polarity: ClassVar[Polarity] = "bright"
    stain: ClassVar[None] = None

    def planes(self, pixels: Pixels) -> Floats:
        return np.tensordot(self.mixing, self.values.planes(pixels), 1)

    def __call__(self, probes: Sequence[Pixels]) -> MixedBands:
        return self


@dataclass(frozen=True)
class NamedStain:
    """Stains vary from slide to slide, so each picture's own vectors are estimated."""

    stain: str
    polarity: Polarity

    def __call__(self, probes: Sequence[Pixels]) -> Signal:
        if probes[0].values.shape[-1] != 3:
            raise InputError("is not in colour, as the model's stained examples were; give RGB")
        return likely_signals(probes, (), fills=False, polarity=self.polarity, stain=self.stain)[0]


@dataclass(frozen=True)
class ObjectFinder:
    detector: Detector
    signal: MixedBands | NamedStain | None
    """Without one, it is chosen as by `blobs` and `cells`."""
    diameter: float | None
    """In a sample's shortest side. Without one, the detector estimates it."""
    view: View
    prototypes: Prototypes
    """Of the segments in that view, only to tell when a picture is unlike the examples."""

    def strangeness(self, raster: WindowReader) -> float:
        """Compare some windows with the examples. One that is like them is enough."""
        probes = raster.probes()
        whole = self.view.statistics(probes, raster.spacing)
        some = probes[:: -(-len(probes) // _PROBES_COMPARED)]
        return min(
            self.prototypes.strangeness(self.view.glance(x, raster.spacing, whole)) for x in some
        )
