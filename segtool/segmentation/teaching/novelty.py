"""Telling when a picture is unlike a model's examples."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.kmeans import kmeans, nearest_centres

_PROTOTYPES, _SAMPLES = 32, 3000
_LEAST_DEVIATION = 0.3  # of a feature; less is below a grey level
_LEAST_USUAL = 0.3  # in standard deviations; the features of a drawing hardly vary
_REACH = 2.0  # in multiples of the usual distance


@dataclass(frozen=True)
class Prototypes:
    """The k-means centres of the examples' segments."""

    centres: Floats
    """Centres × features, in units of `deviations`."""
    deviations: Floats
    usual: float = 1
    """The median distance to them, in the example where that is greatest."""

    @classmethod
    def of(cls, pictures: Sequence[Floats], random: np.random.Generator) -> Prototypes:
        """Fit to the features × segments of each picture."""
        every = np.hstack(pictures)
        deviations = every.std(axis=1).clip(_LEAST_DEVIATION)
        rows = every[:, random.permutation(every.shape[1])[:_SAMPLES]].T / deviations
        centres = kmeans(rows, min(_PROTOTYPES, len(rows)), restarts=1, max_iterations=8).modes
        assert centres is not None
        found = cls(centres.astype(np.float32), deviations)
        return replace(found, usual=max(_LEAST_USUAL, *map(found.strangeness, pictures)))

    def strangeness(self, features: Floats) -> float:
        """Measure the segments' median distance to the nearest centre, against the usual one."""
        squares = self.nearest(features[:, :: features.shape[1] // _SAMPLES + 1])[1]
        return float(np.sqrt(np.median(squares).clip(0) / len(features))) / self.usual

    def nearest(self, features: Floats) -> tuple[Ints, Floats]:
        return nearest_centres(features.T / self.deviations, self.centres)


def novelty_notice(strangeness: Sequence[float]) -> tuple[str, ...]:
    """Warn if most parts of a picture are far from the examples."""
    notice = "is unlike the model's examples, so the result may be wrong; train with one like it"
    return (notice,) if strangeness and statistics.median(strangeness) > _REACH else ()
