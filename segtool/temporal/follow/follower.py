"""Following objects from frame to frame, each in a window of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from operator import call
from typing import Any

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Ints, Mask
from segtool.features.lab import rgb_to_lab
from segtool.parallel import map_threads
from segtool.temporal.follow.crop import Crop
from segtool.temporal.follow.evidence import NETWORK_WEIGHTS, WEIGHTS, Evidence, gather
from segtool.temporal.follow.memory import Exemplars, Memory
from segtool.temporal.follow.observation import CropFeatures, Observation
from segtool.temporal.follow.search import LostObjectSearch, Sighting
from segtool.temporal.tracking.flow import FrameFlow, inverse_search

# The usual area is the greatest so far, decaying by this factor a frame. Below these shares of it
# the object is partly hidden, is too hidden to learn from, and is lost.
_AREA_DECAY, _IN_FULL_VIEW, _WORTH_REMEMBERING, _LEAST_AREA = 0.97, 0.85, 0.5, 0.08
_WHOLE = 0.7  # the share from which no part of it counts as missing
_LEAST_SIMILARITY = 0.4  # to the remembered object; below it, the mask is of something else
_USUAL_SPREAD, _MOST_GAIN = 18, 6  # a standard deviation in Lab, and the most that raises it

Network = Callable[[Bytes], Floats]


class Follower:
    """One object. For each frame, `propose` gives its claim and `accept` learns what it got."""

    _search: LostObjectSearch | None
    _sighting: Sighting
    _unseen: int
    """The frames since the sighting."""
    _usual_area: float
    _velocity: Floats

    def __init__(
        self, picture: Bytes, mask: Mask, network: Network | None, weights: Mapping[str, float]
    ) -> None:
        self._frame, self._weights = mask.shape, weights
        window = Crop.whole(self._frame).around(mask, self._frame)
        spread = math.sqrt(rgb_to_lab(window.crop(picture)).var(axis=(1, 2)).sum())
        gain = max(1, _USUAL_SPREAD / max(spread, _USUAL_SPREAD / _MOST_GAIN))
        self._extractor = CropFeatures(gain, network)
        self._memory = Memory(self._begin(picture, mask))
        self.evidence: Evidence | None = None
        """That of the last proposal."""

    def mark(self, picture: Bytes, mask: Mask) -> None:
        """Go on from a mask that the user gave."""
        self._memory.mark(self._begin(picture, mask))

    def lose(self) -> LostObjectSearch:
        """The search that takes over."""
        if self._search is None:
            self._search = LostObjectSearch(
                self._sighting, self._unseen, self._memory, self._extractor
            )
        self.confidence = 0.0
        return self._search

    def propose(self, before: Bytes, picture: Bytes, own: Mask, taken: Mask) -> Mask | None:
        """Its pixels within `window`, or None if it is lost.

        `own` and `taken` are its pixels and those of other objects, in the frame before.
        """
        self._unseen += 1
        if self._search is None and not self._advance(before, picture):
            self.lose()
        if self._search is not None:
            if not self._recover(self._search, before, picture, taken):
                self.confidence = 0.0
                return None
            self._search, self._centre = None, self._centroid()
        return self.window.full_size_mask(self._probability, picture, before, own)

    def accept(self, picture: Bytes, taken: Mask) -> None:
        """Learn from the last proposal, less the pixels of `window` that went to other objects."""
        if taken.any():
            box = Crop.whole(taken.shape)._replace(shape=self.window.shape)
            self._probability *= 1 - box.crop(taken.astype(np.float32))
        area = self._area(self._probability)
        if area < _LEAST_AREA * self._usual_area:
            self.lose()
            return
        self._usual_area = max(area, _AREA_DECAY * self._usual_area)
        if area > _WORTH_REMEMBERING * self._usual_area:
            self._memory.add(Exemplars.of(self._seen, self._probability))
        centre = self._centroid()
        self._velocity = (self._velocity + centre - self._centre) / 2
        self._centre = centre
        if area > _IN_FULL_VIEW * self._usual_area:
            self._note_full_view(picture)

    def _note_full_view(self, picture: Bytes) -> None:
        where = self._centre, self._velocity, self._usual_area
        self._sighting, self._unseen = Sighting(picture, self.window, self._probability, *where), 0

    def _begin(self, picture: Bytes, mask: Mask) -> Exemplars:
        self.window = Crop.whole(self._frame).around(mask, self._frame)
        self._seen = Observation(self.window, picture, self._extractor)
        self._probability: Floats = self.window.crop(mask.astype(np.float32))
        self._usual_area, self._centre = float(mask.sum()), self._centroid()
        self._search, self._velocity = None, np.zeros(2)
        self.confidence = 1.0
        self._note_full_view(picture)
        return Exemplars.of(self._seen, self._probability)

    def _advance(self, before: Bytes, picture: Bytes) -> bool:
        """Classify the pixels around the last mask, and say whether they still show the object."""
        likely = self._probability >= min(0.5, self._probability.max())
        window = self.window.around(likely, self._frame, math.hypot(*self._velocity))
        if self._unseen > 1:  # the hidden part may come out anywhere
            window = window.at_least(self._sighting.window, self._frame)
        seen, step = self._observe(window, before, picture)
        carried = step.carry(window.take(self._probability, self.window))
        self.evidence = gather(seen, step, carried, self._memory)
        self.logits = self.evidence.logits(self._weights)
        probability = (1 + np.tanh(self.logits / 2)) / 2
        self.window, self._seen, self._probability = window, seen, probability
        # A detached new part is a look-alike, unless some of the object is missing.
        detached = _detached(probability, carried)
        if self._area(probability * ~detached) > _WHOLE * self._usual_area:
            probability[detached] = 0

        if self._area(probability) < _LEAST_AREA * self._usual_area:
            return False
        areas = seen.areas * seen.means(probability > 0.5)[0]
        self._similarity = self._memory.similarity(seen.descriptors[areas > 0], areas[areas > 0])
        # The overlap with the truth that the probabilities lead one to expect.
        inside = probability > 0.5
        overlap = probability[inside].sum() / (inside.sum() + probability[~inside].sum())
        self.confidence = self._similarity * float(overlap)
        return self._similarity > _LEAST_SIMILARITY

    def _observe(
        self, window: Crop, before: Bytes, picture: Bytes
    ) -> tuple[Observation, FrameFlow]:
        copies = window.crop(before), window.crop(picture)
        old, new = (cv2.cvtColor(x, cv2.COLOR_RGB2GRAY) for x in copies)
        jobs: list[Any] = [
            partial(inverse_search, new, old, finest_level=0),
            partial(Observation, window, picture, self._extractor),
            partial(inverse_search, old, new),
        ]
        flow, seen, forward = map_threads(call, jobs)
        return seen, FrameFlow.of(flow, forward, self._extractor.planes(copies[0]), seen.planes)

    def _recover(
        self, search: LostObjectSearch, before: Bytes, picture: Bytes, taken: Mask
    ) -> bool:
        """Take a step from each of the search's guesses, until one gives the object."""
        for guess in search.guesses(picture, taken):
            self.window, self._probability = guess.window, guess.probability
            if self._advance(before if guess.is_of_last_frame else picture, picture):
                area = self._area(self._probability)
                if search.confirms(guess, self._centroid(), area, self._similarity):
                    return True
        return False

    def _area(self, probability: Floats) -> float:
        return np.count_nonzero(probability > 0.5) * float(self.window.spacing.prod())

    def _centroid(self) -> Floats:
        likely = self._probability >= min(0.5, self._probability.max())
        centre: Floats = np.argwhere(likely).mean(axis=0) + 0.5
        return self.window.corner + centre * self.window.spacing


def _detached(probability: Floats, carried: Floats) -> Mask:
    """The connected parts of a mask into which the flow has carried hardly any of the last one."""
    parts = np.asarray(cv2.connectedComponents((probability > 0.5).view(np.uint8))[1], np.intp)
    is_new = np.bincount(parts.ravel(), (carried > 0.5).ravel() - 0.2) < 0
    is_new[0] = False
    return is_new[parts]


class Followers:
    """All the objects of a video. Where two claim a pixel, the higher odds win."""

    def __init__(
        self, network: Network | None = None, weights: Mapping[str, float] | None = None
    ) -> None:
        self._network = network
        self._weights = weights or (NETWORK_WEIGHTS if network else WEIGHTS)
        self.objects: dict[int, Follower] = {}

    def confidences(self) -> dict[int, float]:
        """For the objects that the last frame shows, by rising number."""
        return {n: x.confidence for n, x in sorted(self.objects.items()) if x.confidence}

    def mark(self, picture: Bytes, labels: Ints) -> None:
        """Take a frame's labels as true. Objects that they lack are out of view."""
        present = np.unique(labels[labels > 0]).tolist()
        for number in self.objects.keys() - present:
            self.objects[number].lose().rule_out(picture)
        for number in present:
            if number in self.objects:
                self.objects[number].mark(picture, labels == number)
            else:
                mask = labels == number
                self.objects[number] = Follower(picture, mask, self._network, self._weights)
        self._before, self._labels = picture, labels.copy()

    def follow(self, picture: Bytes, cut: bool = False) -> Ints:
        """The labels of the next frame: 0, or an object's number."""
        labels = np.zeros(picture.shape[:2], np.int32)
        if not self.objects:
            return labels
        if cut:
            for follower in self.objects.values():
                follower.lose().after_cut = True

        def propose(number: int) -> Mask | None:
            own = self._labels == number
            taken = (self._labels > 0) & ~own
            return self.objects[number].propose(self._before, picture, own, taken)

        numbers = sorted(self.objects)
        masks = map_threads(propose, numbers) if len(numbers) > 1 else [propose(numbers[0])]
        claims = {n: mask for n, mask in zip(numbers, masks, strict=True) if mask is not None}
        best = np.full(labels.shape, -np.inf, np.float32)
        for number, mask in claims.items():
            window = self.objects[number].window
            logits = window.enlarged(self.objects[number].logits)
            wins = mask & (logits > best[window.box])
            labels[window.box][wins], best[window.box][wins] = number, logits[wins]
        for number in claims:
            follower = self.objects[number]
            around = labels[follower.window.box]
            follower.accept(picture, (around > 0) & (around != number))
            if not (around == number).any():
                follower.lose()
            if not follower.confidence:
                around[around == number] = 0
        self._before, self._labels = picture, labels.copy()
        return labels
