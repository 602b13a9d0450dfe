"""From prompts to the objects' masks at full size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Ints, Mask
from segtool.boxes import Box
from segtool.features.descent import logistic
from segtool.features.network import Network
from segtool.features.scale import bounding_box
from segtool.parallel import map_threads
from segtool.segmentation.matting import snapped
from segtool.segmentation.selection.affinities import Affinities
from segtool.segmentation.selection.constants import SELECTION
from segtool.segmentation.selection.model import SelectionModel, fitted_model
from segtool.segmentation.selection.prompts import Prompt
from segtool.segmentation.selection.view import CropView

_LEAST_PEAK, _DOUBT = 0.9, 0.003


class ObjectMask(NamedTuple):
    crop: Box
    mask: Mask
    """Of the crop, at full size."""
    confidence: float
    """The IoU with the true mask that the model expects."""

    def whole(self, shape: tuple[int, ...]) -> Mask:
        mask = np.zeros(shape[:2], bool)
        mask[self.crop.slices] = self.mask
        return mask


class Selector:
    """Answers prompts on one picture. The cost of an object hardly depends on its size."""

    def __init__(
        self, picture: Bytes, network: Network | None, model: SelectionModel | None = None
    ) -> None:
        self._picture = picture
        self._model = model or fitted_model(network is not None)
        # Prompts without a box share the whole picture's analysis.
        self._affinities = lru_cache(2)(lambda crop: Affinities(CropView(picture, crop, network)))

    def select_all(self, prompts: Sequence[Prompt]) -> list[ObjectMask]:
        """Answer several prompts. Boxes share nothing, and so are done side by side."""
        if len(prompts) > 1 and all(prompt.box for prompt in prompts):
            return map_threads(self.select, prompts)
        return list(map(self.select, prompts))

    def outermost(self, marks: Sequence[Ints]) -> int:
        """Find which of these sets of pixels is geodesically nearest to most of the frame."""
        affinities = self._affinities(Prompt().crop(self._picture.shape))
        view = affinities.view
        nearest = np.argmin([affinities.geodesics(view.marked(x))[-1] for x in marks], axis=0)
        edge = np.r_[view.labels[0], view.labels[-1], view.labels[:, 0], view.labels[:, -1]]
        return int(np.bincount(nearest[edge - 1]).argmax())

    def select(self, prompt: Prompt) -> ObjectMask:
        """Find one object. Without a box, a first estimate supplies one for a second.

        A small object is then redone in a crop. For a large one, the two estimates are averaged.
        """
        affinities = self._affinities(prompt.crop(self._picture.shape))
        view, chances = affinities.view, self._model.chances(affinities, prompt)
        logits, confidence = self._decided(view, prompt, chances)
        if prompt.box is None:
            boxed = prompt._replace(box=_box_around(view, logits > 0, prompt.inside))
            if math.prod(boxed.crop(view.frame).shape) < SELECTION.zoom_below * math.prod(
                view.frame
            ):
                found = self.select(boxed)
                return found._replace(confidence=min(confidence, found.confidence))
            chances = _mean_odds(chances, self._model.chances(affinities, boxed))
            logits, second = self._decided(view, prompt, chances)
            confidence = min(confidence, second)
        mask = snapped(logits, self._picture[view.crop.slices])
        if prompt.box:
            mask, unclipped = np.zeros_like(mask), mask
            mask[prompt.box.within(view.crop)] = unclipped[prompt.box.within(view.crop)]
        for pixels, value in ((prompt.outside, False), (prompt.inside, True)):
            places = pixels - view.crop[:2]
            mask[*places[((places >= 0) & (places < mask.shape)).all(axis=1)].T] = value
        return ObjectMask(view.crop, mask, confidence)

    def _decided(self, view: CropView, prompt: Prompt, chances: Floats) -> tuple[Floats, float]:
        """Compute the log odds of each working pixel, and the confidence.

        There is an object, so its likeliest regions count even if none is likely.
        """
        presence = float(np.clip(chances.max() / _LEAST_PEAK, 1e-12, 1))
        logits = self._model.refined(view, prompt, chances / presence)
        _overrule(logits, view, prompt)
        _tidy(logits, view, prompt, chances)
        return logits, presence * _expected_overlap(logits)


def label_map(objects: Sequence[ObjectMask], shape: tuple[int, ...]) -> Ints:
    """Number the objects from 1. Where masks overlap, the smaller object is in front."""
    labels = np.zeros(shape[:2], np.int32)
    for index in np.argsort([-np.count_nonzero(x.mask) for x in objects], kind="stable"):
        labels[objects[index].crop.slices][objects[index].mask] = index + 1
    return labels


def _expected_overlap(logits: Floats) -> float:
    chances, inside = logistic(logits) * (logits > logits.min()), logits > 0
    return float(chances[inside].sum() / max(1, inside.sum() + chances[~inside].sum()))


def _box_around(view: CropView, mask: Mask, pixels: Ints) -> Box:
    """Find a loose box around a working mask of the whole picture, and some of its pixels."""
    corners = np.reshape(Box.of_slices(*bounding_box(mask)), (2, 2)) / view.shape * view.frame
    slack = SELECTION.zoom_slack * (corners[1] - corners[0]) + 1 / view.zoom
    ends = np.vstack([corners[0] - slack, corners[1] + slack, pixels, pixels + 1])
    return Box(*map(int, ends.min(axis=0)), *map(math.ceil, ends.max(axis=0))).clipped(view.crop)


def _mean_odds(*chances: Floats) -> Floats:
    both = np.array(chances)
    return logistic(np.log((both + _DOUBT) / (1 + _DOUBT - both)).mean(axis=0))


def _overrule(logits: Floats, view: CropView, prompt: Prompt) -> None:
    """Draw the log odds around each mark towards its side, in place."""
    if not len(prompt.inside) + len(prompt.outside):
        return
    distances = []
    for pixels in (prompt.inside, prompt.outside):
        unmarked = np.ones(view.shape, np.uint8)
        unmarked[view.pixels_at(pixels)] = 0
        distances.append(cv2.distanceTransform(unmarked, cv2.DIST_L2, 5).clip(0, 1e3))
    on, off = distances
    weights = np.exp(-np.square(np.minimum(on, off) / SELECTION.click_radius).clip(0, 60) / 2)
    logits += weights * (np.where(on <= off, 4, -4) - logits)


def _tidy(logits: Floats, view: CropView, prompt: Prompt, chances: Floats) -> None:
    """Drop specks, and fill pinholes and doubtful holes, in place, unless they are marked."""
    for sign, marks in ((1, prompt.inside), (-1, prompt.outside)):
        side = (sign * logits > 0).view(np.uint8)
        pieces = np.asarray(cv2.connectedComponents(side, connectivity=4)[1], np.intp)
        areas = np.bincount(pieces.ravel())
        if sign < 0:
            sums = np.bincount(pieces.ravel(), chances[view.labels - 1].ravel())
            is_doubtful = sums > SELECTION.doubtful_hole * areas
            least = np.where(is_doubtful, SELECTION.least_doubtful_hole, SELECTION.least_hole)
            dropped = areas < least * areas[0]
        else:
            dropped = areas < SELECTION.least_piece[prompt.kind] * areas[1:].max(initial=0)
        dropped[0] = dropped[pieces[view.pixels_at(marks)]] = False
        logits[dropped[pieces]] *= -1
