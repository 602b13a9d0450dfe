"""Looking for a lost object, without taking a look-alike for it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Mask
from segtool.graph.hierarchy import unite
from segtool.temporal.follow.crop import Crop
from segtool.temporal.follow.memory import Memory
from segtool.temporal.follow.observation import CropFeatures, Observation

# The search reaches this many roots of the object's area, so that it still fills a few leaves.
_REACH = 14
_LEAST_POSTERIOR = 0.3  # a twin in the remembered background halves it
# Areas as multiples of the usual one: of a region worth trying, and of what is then accepted.
_LEAST_SEED, _LEAST_AREA, _MOST_AREA = 0.1, 0.25, 3
# The least similarity where the object is expected, and elsewhere.
_SIMILAR, _VERY_SIMILAR = 0.7, 0.85
_COASTING_FRAMES = 20
# Where the object may be, but may as well be hidden, a guess leaves the decision to the votes.
_UNDECIDED = 0.55
# The Bhattacharyya coefficient of two frames' colours at which they show one scene.
_SAME_SCENE = 0.85


class Sighting(NamedTuple):
    """The last frame in which the object was in full view."""

    picture: Bytes
    window: Crop
    probability: Floats
    centre: Floats
    velocity: Floats
    area: float
    """The object's usual one. All three are in the frame's pixels."""


class Guess(NamedTuple):
    window: Crop
    probability: Floats
    is_of_last_frame: bool
    """Whether it extrapolates the object's path. If not, it comes from this frame's colours."""


class _Candidate(NamedTuple):
    leaves: Mask
    place: Floats
    area: float
    """As a multiple of the object's."""


class LostObjectSearch:
    """Whatever resembled the object while it was in view is a distractor, and is tracked as one."""

    def __init__(self, last: Sighting, age: int, memory: Memory, extractor: CropFeatures) -> None:
        """`last` lies `age` frames back."""
        self._frame, reach = last.picture.shape[:2], _REACH * math.sqrt(last.area)
        self._window = Crop.of(last.centre - reach, last.centre + reach, self._frame)
        self._last, self._age, self._memory, self._extractor = last, age - 1, memory, extractor
        self.after_cut = False

        seen = Observation(self._window, last.picture, extractor)
        own = seen.means(self._window.take(last.probability, last.window))[0] > 0.25
        self._distractors = [each.place for each in self._candidates(seen, own)]

    def rule_out(self, picture: Bytes) -> None:
        """The object is not in this frame, so all that resembles it there is a distractor."""
        seen = Observation(self._window, picture, self._extractor)
        self._distractors = [x.place for x in self._candidates(seen, seen.areas < 0)]
        self._age = _COASTING_FRAMES

    def guesses(self, picture: Bytes, taken: Mask) -> Iterator[Guess]:
        """Call once a frame. `taken` are the other objects' pixels."""
        last, self._age = self._last, self._age + 1
        if self.after_cut and _resemblance(last.picture, picture) < _SAME_SCENE:
            return
        seen = Observation(self._window, picture, self._extractor)
        others = seen.means(self._window.crop(taken.astype(np.float32)))[0] > 0.25
        candidates = self._candidates(seen, others)
        for index, place in enumerate(self._distractors):
            steps = [math.dist(place, each.place) for each in candidates]
            if steps and min(steps) < 2 * math.sqrt(last.area):
                self._distractors[index] = candidates.pop(int(np.argmin(steps))).place

        expected = last.centre + (self._age - 1) * last.velocity
        is_inside = (expected >= 0).all() and (expected < self._frame).all()
        if self._age <= _COASTING_FRAMES and is_inside and not self.after_cut:
            yield Guess(*self._shape_at(expected), True)
        similarities = [
            self._memory.similarity(seen.descriptors[x.leaves], seen.areas[x.leaves])
            * (x.area < _MOST_AREA)
            for x in candidates
        ]
        if max(similarities, default=0) > _SIMILAR / 2:
            best = candidates[int(np.argmax(similarities))]
            window, shape = self._shape_at(best.place)
            found = window.take(seen.painted(best.leaves), self._window)
            yield Guess(window, np.maximum(shape, found), False)

    def confirms(self, guess: Guess, centre: Floats, area: float, similarity: float) -> bool:
        """Whether the mask that came of a guess is the object."""
        apart = min((math.dist(centre, place) for place in self._distractors), default=math.inf)
        return (
            _LEAST_AREA < area / self._last.area < _MOST_AREA
            and similarity > (_SIMILAR if guess.is_of_last_frame else _VERY_SIMILAR)
            and apart > math.sqrt(self._last.area) / 4
        )

    def _shape_at(self, centre: Floats) -> tuple[Crop, Floats]:
        """The object's last shape, moved there. The window may reach beyond the frame."""
        (top, left, bottom, right, shape), probability = self._last.window, self._last.probability
        down, across = np.rint(centre - self._last.centre).astype(int).tolist()
        moved = Crop(top + down, left + across, bottom + down, right + across, shape)
        return moved, (probability >= min(0.5, probability.max())) * np.float32(_UNDECIDED)

    def _candidates(self, seen: Observation, excluded: Mask) -> list[_Candidate]:
        """The connected regions that the memory votes for."""
        posterior = seen.smoothed(self._memory.posterior(seen)[:, None])[:, 0]
        likely = (posterior > _LEAST_POSTERIOR) & ~excluded
        regions, _ = unite(len(likely), seen.pairs[likely[seen.pairs].all(axis=1)])
        areas = np.bincount(regions, seen.areas * likely) * seen.window.spacing.prod()
        areas /= self._last.area
        found = []
        for region in np.flatnonzero(areas > _LEAST_SEED):
            leaves = regions == region
            place = np.average(seen.places[leaves], axis=0, weights=seen.areas[leaves])
            place = seen.window.corner + (place + 0.5) * seen.window.spacing
            found.append(_Candidate(leaves, place, areas[region]))
        return found


def _resemblance(*pictures: Bytes) -> float:
    first, second = (cv2.calcHist([x], [0, 1, 2], None, [8] * 3, [0, 256] * 3) for x in pictures)
    return float(np.sqrt(first * second).sum() / math.sqrt(first.sum() * second.sum()))
