"""Propagating the masks of objects from frame to frame, each in a crop of its own."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from operator import call
from typing import Any

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Ints, Mask
from segtool.features.lab import rgb_to_lab
from segtool.parallel import map_threads
from segtool.segmentation.photo_constants import PHOTOS
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.crop import Crop
from segtool.temporal.follow.evidence import Evidence, compute_cues
from segtool.temporal.follow.memory import Exemplars, Memory
from segtool.temporal.follow.observation import CropFeatures, Observation, PatchExtractor
from segtool.temporal.follow.search import LostObjectSearch, Sighting, thresholded
from segtool.temporal.tracking.flow import FrameFlow, inverse_search, warped


class Follower:
    """Follows one object. In each frame, `propose` gives a mask and `accept` updates the model."""

    _search: LostObjectSearch | None
    _sighting: Sighting
    _sighting_age: int
    """The number of frames since the sighting."""
    _usual_area: float
    _velocity: Floats

    def __init__(
        self,
        picture: Bytes,
        mask: Mask,
        network: PatchExtractor | None,
        weights: Mapping[str, float],
    ) -> None:
        self._frame, self._weights = mask.shape, weights
        crop = Crop.whole(self._frame).around(mask, self._frame)
        spread = math.sqrt(rgb_to_lab(crop.extract(picture)).var(axis=(1, 2)).sum())
        gain = max(1, PHOTOS.least_spread / max(spread, PHOTOS.least_spread / PHOTOS.most_gain))
        self._extractor = CropFeatures(gain, network)
        self._memory = Memory(self._initialise(picture, mask))
        self.evidence: Evidence | None = None
        """The cues of the last proposal."""

    def mark(self, picture: Bytes, mask: Mask) -> None:
        """Restart from a mask that the user gave."""
        self._memory.mark(self._initialise(picture, mask))

    def lose(self) -> LostObjectSearch:
        """Declare the object lost, and give the search for it."""
        if self._search is None:
            self._search = LostObjectSearch(
                self._sighting, self._sighting_age, self._memory, self._extractor
            )
        self.confidence = 0.0
        return self._search

    def propose(self, before: Bytes, picture: Bytes, own: Mask, taken: Mask) -> Mask | None:
        """Predict the object's mask within `crop`, or give None if it is lost.

        `own` and `taken` are its pixels and those of other objects, in the frame before.
        """
        self._sighting_age += 1
        if self._search is None and not self._advance(before, picture):
            self.lose()
        if self._search is not None:
            if not self._redetect(self._search, before, picture, taken):
                self.confidence = 0.0
                return None
            self._search, self._centre = None, self._centroid()
        return self.crop.full_size_mask(self._probability, picture, before, own)

    def accept(self, picture: Bytes, taken: Mask) -> None:
        """Update the model from the last proposal, less the pixels that other objects took."""
        if taken.any():
            box = Crop.whole(taken.shape)._replace(shape=self.crop.shape)
            self._probability *= 1 - box.extract(taken.astype(np.float32))
        area = self._area(self._probability)
        if area < FOLLOWING.least_area * self._usual_area:
            self.lose()
            return
        self._usual_area = max(area, FOLLOWING.area_decay * self._usual_area)
        if area > FOLLOWING.remembered_area * self._usual_area:
            self._memory.add(Exemplars.of(self._observation, self._probability))
        centre = self._centroid()
        self._velocity = (self._velocity + centre - self._centre) / 2
        self._centre = centre
        if area > FOLLOWING.unoccluded_area * self._usual_area:
            self._record_sighting(picture)

    def _record_sighting(self, picture: Bytes) -> None:
        where = self._centre, self._velocity, self._usual_area
        self._sighting = Sighting(picture, self.crop, self._probability, *where)
        self._sighting_age = 0

    def _initialise(self, picture: Bytes, mask: Mask) -> Exemplars:
        self.crop = Crop.whole(self._frame).around(mask, self._frame)
        self._observation = Observation(self.crop, picture, self._extractor)
        self._probability: Floats = self.crop.extract(mask.astype(np.float32))
        self._usual_area, self._centre = float(mask.sum()), self._centroid()
        self._search, self._velocity = None, np.zeros(2)
        self.confidence = 1.0
        self._record_sighting(picture)
        return Exemplars.of(self._observation, self._probability)

    def _advance(self, before: Bytes, picture: Bytes) -> bool:
        """Classify the pixels around the last mask, and say whether they still show the object."""
        likely = thresholded(self._probability)
        crop = self.crop.around(likely, self._frame, math.hypot(*self._velocity))
        if self._sighting_age > 1:  # an occluded part may reappear anywhere in the last full view
            crop = crop.at_least(self._sighting.crop, self._frame)
        observation, step = self._observe(crop, before, picture)
        propagated = warped(crop.resample(self._probability, self.crop), step.flow)
        self.evidence = compute_cues(observation, step, propagated, self._memory)
        self.logits = self.evidence.logits(self._weights)
        probability = (1 + np.tanh(self.logits / 2)) / 2
        self.crop, self._observation, self._probability = crop, observation, probability
        # A detached new part is a distractor, unless some of the object is missing.
        detached = _detached(probability, propagated)
        if self._area(probability * ~detached) > FOLLOWING.complete_area * self._usual_area:
            probability[detached] = 0

        if self._area(probability) < FOLLOWING.least_area * self._usual_area:
            return False
        areas = observation.graph.sizes * observation.graph.pool_means(probability > 0.5)[0]
        self._similarity = self._memory.similarity(
            observation.descriptors[areas > 0], areas[areas > 0]
        )
        # The expected IoU with the true mask, under these probabilities.
        inside = probability > 0.5
        overlap = probability[inside].sum() / (inside.sum() + probability[~inside].sum())
        self.confidence = self._similarity * float(overlap)
        return self._similarity > FOLLOWING.least_similarity

    def _observe(self, crop: Crop, before: Bytes, picture: Bytes) -> tuple[Observation, FrameFlow]:
        """Compute the crop's leaves and its flow in both directions, in parallel."""
        copies = crop.extract(before), crop.extract(picture)
        old, new = (cv2.cvtColor(x, cv2.COLOR_RGB2GRAY) for x in copies)
        jobs: list[Any] = [
            partial(inverse_search, new, old, finest_level=0),
            partial(Observation, crop, picture, self._extractor),
            partial(inverse_search, old, new),
        ]
        flow, observation, forward = map_threads(call, jobs)
        return observation, FrameFlow.of(
            flow, forward, self._extractor.planes(copies[0]), observation.planes
        )

    def _redetect(
        self, search: LostObjectSearch, before: Bytes, picture: Bytes, taken: Mask
    ) -> bool:
        """Re-detect the object: take a step from each hypothesis until one is confirmed."""
        for hypothesis in search.hypotheses(picture, taken):
            self.crop, self._probability = hypothesis.crop, hypothesis.probability
            if self._advance(before if hypothesis.is_predicted else picture, picture):
                area = self._area(self._probability)
                if search.confirms(hypothesis, self._centroid(), area, self._similarity):
                    return True
        return False

    def _area(self, probability: Floats) -> float:
        return np.count_nonzero(probability > 0.5) * float(self.crop.spacing.prod())

    def _centroid(self) -> Floats:
        centre: Floats = np.argwhere(thresholded(self._probability)).mean(axis=0) + 0.5
        return self.crop.corner + centre * self.crop.spacing


def _detached(probability: Floats, propagated: Floats) -> Mask:
    """Flag the connected components that the propagated mask covers by less than a fifth."""
    parts = np.asarray(cv2.connectedComponents((probability > 0.5).view(np.uint8))[1], np.intp)
    is_new = np.bincount(parts.ravel(), (propagated > 0.5).ravel() - 0.2) < 0
    is_new[0] = False
    return is_new[parts]


class Followers:
    """Follows all the objects of a video. Where two claim a pixel, the higher odds win."""

    def __init__(
        self, network: PatchExtractor | None = None, weights: Mapping[str, float] | None = None
    ) -> None:
        self._network = network
        self._weights = weights or (FOLLOWING.network_weights if network else FOLLOWING.weights)
        self.objects: dict[int, Follower] = {}

    def confidences(self) -> dict[int, float]:
        """Give the confidence of each object in the last frame, by rising number."""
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

    def add(self, picture: Bytes, labels: Ints, cut: bool = False) -> Ints:
        """Follow the known objects into the next frame, in which `labels` mark new ones."""
        merged = np.where(labels > 0, labels, self.follow(picture, cut))
        for number in self.objects.keys() - set(np.unique(merged).tolist()):
            self.objects[number].lose()
        for number in np.unique(labels[labels > 0]).tolist():
            self.objects[number] = Follower(picture, labels == number, self._network, self._weights)
        self._labels = merged.copy()
        return merged

    def follow(self, picture: Bytes, cut: bool = False) -> Ints:
        """Label the next frame with the objects' numbers, and 0 for background."""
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
            crop = self.objects[number].crop
            logits = crop.enlarged(self.objects[number].logits)
            wins = mask & (logits > best[crop.box])
            labels[crop.box][wins], best[crop.box][wins] = number, logits[wins]
        for number in claims:
            follower = self.objects[number]
            around = labels[follower.crop.box]
            follower.accept(picture, (around > 0) & (around != number))
            if not (around == number).any():
                follower.lose()
            if not follower.confidence:
                around[around == number] = 0
        self._before, self._labels = picture, labels.copy()
        return labels
