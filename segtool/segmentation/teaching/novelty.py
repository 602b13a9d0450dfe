"""Telling when a picture is unlike a model's examples."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Floats
from segtool.engine.kmeans import kmeans, nearest_centres

_PROTOTYPES, _SAMPLES = 32, 3000
_LEAST_DEVIATION = 0.3  # of a feature; less is below a grey level
_WORST_FEATURES = 3
_LEAST_REACH = (1.25, 12)  # in standard deviations of a feature, and in units of Lab
_BEYOND_EXAMPLES = 1.8


@dataclass(frozen=True)
class Prototypes:
    """The k-means centres of the examples' segments."""

    centres: Floats
    """Centres × features, in units of `deviations`."""
    deviations: Floats
    planes: int
    """How many of the first features are a segment's colour."""
    reach: tuple[float, ...] = _LEAST_REACH
    """The `departures` beyond which a picture is unlike the examples."""

    @classmethod
    def of(cls, pictures: Sequence[Floats], planes: int, random: np.random.Generator) -> Prototypes:
        """Fit to the features × segments of each picture."""
        every = np.hstack(pictures)
        deviations = every.std(axis=1).clip(_LEAST_DEVIATION)
        rows = every[:, random.permutation(every.shape[1])[:_SAMPLES]].T / deviations
        centres = kmeans(rows, min(_PROTOTYPES, len(rows)), restarts=1, max_iterations=8).modes
        assert centres is not None
        found = cls(centres.astype(np.float32), deviations, planes)
        own = _BEYOND_EXAMPLES * np.max([found.departures(x) for x in pictures], axis=0)
        return replace(found, reach=tuple(np.maximum(own, _LEAST_REACH).tolist()))

    def strangeness(self, features: Floats) -> float:
        """Measure how unlike the examples some segments are. Above 1 is worth a warning."""
        return float(np.divide(self.departures(features), self.reach).max())

    def departures(self, features: Floats) -> tuple[float, float]:
        """Measure the median gap to the nearest centre: in the worst features, and in colour."""
        rows = features[:, :: features.shape[1] // _SAMPLES + 1].T / self.deviations
        gaps = np.median(abs(rows - self.centres[nearest_centres(rows, self.centres)[0]]), axis=0)
        colours = (
            x[:, : self.planes] * self.deviations[: self.planes] for x in (rows, self.centres)
        )
        squares = np.median(nearest_centres(*colours)[1]).clip(0)
        return float(np.sort(gaps)[-_WORST_FEATURES:].mean()), float(np.sqrt(squares))


def novelty_notice(strangeness: Sequence[float]) -> tuple[str, ...]:
    """Warn if most parts of a picture are far from the examples."""
    notice = "is unlike the model's examples, so the result may be wrong; train with one like it"
    return (notice,) if strangeness and statistics.median(strangeness) > 1 else ()
