"""A descriptor for every frame, for the methods that need the whole video at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from segtool.arrays import Bytes, Floats, Ints
from segtool.features.frames import DESCRIPTOR, THUMBNAIL_SIZE, Descriptors, colour_change, describe
from segtool.io.video import Frame, Mark
from segtool.temporal.shots.detector import Judged

_BATCH = 32
# The density at a frame sums a Gaussian of its colours' change over these numbers of frames.
_LAGS, _STEADY_COLOURS = (1, 2, 4, 8), 0.1


class Scan:
    """Describes the frames that pass through it, in about 2 kB each."""

    def __init__(self, soft: bool) -> None:
        self.marks: list[Mark] = []
        self._soft, self._shot = soft, 1
        self._shots: list[int] = []
        self._bytes = bytearray()  # grows in place, where joining arrays would double the peak

    def describing(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        batch: list[Bytes] = []
        for frame in frames:
            if len(batch) == _BATCH:
                self._describe(batch)
            self.marks.append(frame.mark)
            batch.append(frame.thumbnail(THUMBNAIL_SIZE, sparse=True))
            yield frame
        self._describe(batch)

    def note(self, judged: Judged) -> None:
        verdict = judged.verdict
        self._shot += bool(verdict.begins)
        self._shots.append(self._shot * verdict.clean)

    @property
    def descriptors(self) -> Descriptors:
        return np.frombuffer(self._bytes, DESCRIPTOR)

    def quality(self) -> Floats:
        """Score each frame by its detail times its density in time; 0 if it is not clean."""
        descriptors, density = self.descriptors, np.ones(len(self.marks))
        shots: Ints = np.array(self._shots)
        for lag in _LAGS:
            distances = colour_change(descriptors[:-lag], descriptors[lag:]) / _STEADY_COLOURS
            weights = np.exp(-(distances**2) / 2) * (shots[:-lag] == shots[lag:])
            density[lag:] += weights
            density[:-lag] += weights
        # A plain card has no detail, but is still better than nothing.
        return np.asarray(density * (descriptors["detail"] + 0.1) * (shots > 0))

    def _describe(self, batch: list[Bytes]) -> None:
        self._bytes += describe(np.stack(batch), soft=self._soft).tobytes()
        batch.clear()
