"""Looking for a lost object, without taking a look-alike for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Mask
from segtool.merge.hierarchy import unite
from segtool.temporal.follow.memory import Memory
from segtool.temporal.follow.observation import Extractor, Observation
from segtool.temporal.follow.window import Window

# The search reaches this many roots of the object's area, so that it still fills a few leaves.
_REACH = 14
_LEAST_POSTERIOR = 0.3  # a twin in the remembered background halves it
# What is taken for the object: its area as a multiple of the usual one, and its similarity.
_LEAST_AREA, _MOST_AREA, LEAST_SIMILARITY_TO_RETURN = 0.3, 3, 0.8
# The Bhattacharyya coefficient of two frames' colours at which they show one scene.
_SAME_SCENE = 0.85


class Sighting(NamedTuple):
    """The last frame in which the object was in full view."""

    picture: Bytes
    window: Window
    probability: Floats


class _Candidate(NamedTuple):
    leaves: Mask
    place: Floats
    area: float
    """As a multiple of the object's."""


class Search:
    """Whatever resembled the object while it was in view is a distractor, and is tracked as one."""

    def __init__(
        self, last: Sighting, centre: Floats, area: float, memory: Memory, extractor: Extractor
    ) -> None:
        frame, reach = last.picture.shape[:2], _REACH * math.sqrt(area)
        self.window = Window.of(centre - reach, centre + reach, frame)
        self._area = area / self.window.spacing.prod()
        self._memory, self._extractor, self._scene = memory, extractor, _colours(last.picture)
        self.after_cut, self.frames = False, 0

        seen = Observation(self.window, last.picture, extractor)
        own = seen.means(self.window.take(last.probability, last.window))[0] > 0.25
        self._distractors = [each.place for each in self._candidates(seen, own)]

    def find(self, picture: Bytes, taken: Mask) -> Floats | None:
        """The object's mask in `window`, if it is there. `taken` are the other objects' pixels."""
        self.frames += 1
        if self.after_cut and np.sqrt(self._scene * _colours(picture)).sum() < _SAME_SCENE:
            return None
        seen = Observation(self.window, picture, self._extractor)
        others = seen.means(self.window.crop(taken.astype(np.float32)))[0] > 0.25
        candidates = self._candidates(seen, others)
        for index, place in enumerate(self._distractors):
            steps = [math.dist(place, each.place) for each in candidates]
            if steps and min(steps) < 2 * math.sqrt(self._area):
                self._distractors[index] = candidates.pop(int(np.argmin(steps))).place
        best, most = None, LEAST_SIMILARITY_TO_RETURN
        for leaves, _, area in candidates:
            if _LEAST_AREA < area < _MOST_AREA:
                similarity = self._memory.similarity(seen.descriptors[leaves], seen.areas[leaves])
                if similarity > most:
                    best, most = leaves, similarity
        return None if best is None else seen.painted(best)

    def is_distractor(self, centre: Floats) -> bool:
        """Whether one lies at this place in the frame."""
        place = (centre - self.window.corner) / self.window.spacing
        return any(math.dist(place, x) < math.sqrt(self._area) / 2 for x in self._distractors)

    def _candidates(self, seen: Observation, excluded: Mask) -> list[_Candidate]:
        """The connected regions that the memory votes for, down to half the least area."""
        posterior = seen.smoothed(self._memory.posterior(seen)[:, None])[:, 0]
        likely = (posterior > _LEAST_POSTERIOR) & ~excluded
        regions, _ = unite(len(likely), seen.pairs[likely[seen.pairs].all(axis=1)])
        areas = np.bincount(regions, seen.areas * likely) / self._area
        found = []
        for region in np.flatnonzero(areas > _LEAST_AREA / 2):
            leaves = regions == region
            place = np.average(seen.places[leaves], axis=0, weights=seen.areas[leaves])
            found.append(_Candidate(leaves, place, areas[region]))
        return found


def _colours(picture: Bytes) -> Floats:
    counts = cv2.calcHist([picture], [0, 1, 2], None, [8] * 3, [0, 256] * 3)
    return np.asarray(counts / counts.sum())
