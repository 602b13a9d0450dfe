"""Re-detecting a lost object, while tracking its distractors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Mask
from segtool.graph.hierarchy import unite
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.crop import Crop
from segtool.temporal.follow.memory import Memory
from segtool.temporal.follow.observation import CropFeatures, Observation


class Sighting(NamedTuple):
    """The last frame in which the object was in full view."""

    picture: Bytes
    crop: Crop
    probability: Floats
    centre: Floats
    velocity: Floats
    area: float
    """The object's usual area. Centre, velocity and area are in the frame's pixels."""


class Hypothesis(NamedTuple):
    """A prior for the object's mask, from which the follower takes a step."""

    crop: Crop
    probability: Floats
    is_predicted: bool
    """Whether it extrapolates the object's path. If not, it comes from this frame's colours."""


class _Candidate(NamedTuple):
    leaves: Mask
    centroid: Floats
    area: float
    """As a multiple of the object's."""


class LostObjectSearch:
    """The search for one object. Regions that resembled it while it was in view are distractors."""

    def __init__(self, last: Sighting, age: int, memory: Memory, extractor: CropFeatures) -> None:
        """Start from the last sighting, which lies `age` frames back."""
        self._frame, reach = last.picture.shape[:2], FOLLOWING.search_radius * math.sqrt(last.area)
        self._crop = Crop.of(last.centre - reach, last.centre + reach, self._frame)
        self._last, self._age, self._memory, self._extractor = last, age - 1, memory, extractor
        self.after_cut = False

        observation = Observation(self._crop, last.picture, extractor)
        probability = self._crop.resample(last.probability, last.crop)
        own = observation.graph.pool_means(probability)[0] > 0.25
        self._distractors = [each.centroid for each in self._candidates(observation, own)]

    def rule_out(self, picture: Bytes) -> None:
        """Take every candidate for a distractor, in a frame that is known to lack the object."""
        observation = Observation(self._crop, picture, self._extractor)
        nothing = np.zeros(observation.graph.count, bool)
        self._distractors = [x.centroid for x in self._candidates(observation, nothing)]
        self._age = FOLLOWING.coasting_frames

    def hypotheses(self, picture: Bytes, taken: Mask) -> Iterator[Hypothesis]:
        """Propose where the object is. Call once a frame; `taken` are other objects' pixels."""
        last, self._age = self._last, self._age + 1
        if self.after_cut and _colour_similarity(last.picture, picture) < FOLLOWING.same_scene:
            return
        observation = Observation(self._crop, picture, self._extractor)
        shares = observation.graph.pool_means(self._crop.extract(taken.astype(np.float32)))[0]
        candidates = self._candidates(observation, shares > 0.25)
        # Each distractor moves to its nearest candidate, which then cannot be the object.
        for index, centroid in enumerate(self._distractors):
            steps = [math.dist(centroid, each.centroid) for each in candidates]
            if steps and min(steps) < 2 * math.sqrt(last.area):
                self._distractors[index] = candidates.pop(int(np.argmin(steps))).centroid

        expected = last.centre + (self._age - 1) * last.velocity
        is_inside = (expected >= 0).all() and (expected < self._frame).all()
        if self._age <= FOLLOWING.coasting_frames and is_inside and not self.after_cut:
            yield Hypothesis(*self._mask_at(expected), True)
        graph, descriptors = observation.graph, observation.descriptors
        similarities = [
            self._memory.similarity(descriptors[x.leaves], graph.sizes[x.leaves])
            * (x.area < FOLLOWING.most_redetected_area)
            for x in candidates
        ]
        if max(similarities, default=0) > FOLLOWING.predicted_similarity / 2:
            best = candidates[int(np.argmax(similarities))]
            crop, shape = self._mask_at(best.centroid)
            found = crop.resample(graph.paint(best.leaves.astype(np.float32)), self._crop)
            yield Hypothesis(crop, np.maximum(shape, found), False)

    def confirms(
        self, hypothesis: Hypothesis, centre: Floats, area: float, similarity: float
    ) -> bool:
        """Test whether the mask that grew from a hypothesis is the object."""
        apart = min((math.dist(centre, x) for x in self._distractors), default=math.inf)
        near, far = FOLLOWING.predicted_similarity, FOLLOWING.unpredicted_similarity
        share = area / self._last.area
        return (
            FOLLOWING.least_redetected_area < share < FOLLOWING.most_redetected_area
            and similarity > (near if hypothesis.is_predicted else far)
            and apart > math.sqrt(self._last.area) / 4
        )

    def _mask_at(self, centre: Floats) -> tuple[Crop, Floats]:
        """Translate the object's last mask to this centre. The crop may reach beyond the frame."""
        (top, left, bottom, right, shape), probability = self._last.crop, self._last.probability
        down, across = np.rint(centre - self._last.centre).astype(int).tolist()
        moved = Crop(top + down, left + across, bottom + down, right + across, shape)
        return moved, thresholded(probability) * np.float32(FOLLOWING.hypothesis_probability)

    def _candidates(self, observation: Observation, excluded: Mask) -> list[_Candidate]:
        """Find the connected regions that have the object's appearance."""
        posterior = observation.smoothed(self._memory.posterior(observation)[:, None])[:, 0]
        likely = (posterior > FOLLOWING.least_posterior) & ~excluded
        graph = observation.graph
        regions, _ = unite(graph.count, graph.pairs[likely[graph.pairs].all(axis=1)])
        areas = np.bincount(regions, graph.sizes * likely) * observation.crop.spacing.prod()
        areas /= self._last.area
        found, positions = [], graph.means("position")
        for region in np.flatnonzero(areas > FOLLOWING.least_candidate_area):
            leaves = regions == region
            centroid = np.average(positions[leaves], axis=0, weights=graph.sizes[leaves])
            centroid = observation.crop.corner + (centroid + 0.5) * observation.crop.spacing
            found.append(_Candidate(leaves, centroid, areas[region]))
        return found


def thresholded(probability: Floats) -> Mask:
    """Threshold a probability map at ½, or at its maximum if that would leave nothing."""
    return np.asarray(probability >= min(0.5, probability.max()))


def _colour_similarity(*pictures: Bytes) -> float:
    """Compute the Bhattacharyya coefficient of two pictures' colour histograms."""
    first, second = (cv2.calcHist([x], [0, 1, 2], None, [8] * 3, [0, 256] * 3) for x in pictures)
    return float(np.sqrt(first * second).sum() / math.sqrt(first.sum() * second.sum()))
