"""The cues that a region belongs to the object: from the prompt, and from an earlier estimate."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from segtool.arrays import Floats
from segtool.graph.random_walk import random_walk
from segtool.segmentation.selection.affinities import Affinities
from segtool.segmentation.selection.constants import SELECTION
from segtool.segmentation.selection.prompts import Prompt

_BANDS = 16
_AT_FRAME = 0.05
"""How much a side of the box at the picture's frame counts as background."""


class PromptEvidence:
    """A prompt as evidence on the regions of a view. Without a box, the picture is the box."""

    def __init__(self, affinities: Affinities, prompt: Prompt) -> None:
        view = affinities.view
        y, x = view.box_axes(prompt.box)
        reach = np.maximum(abs(y)[:, None], abs(x))
        box = prompt.box or view.crop
        self._is_open = np.array([*box[:2], *np.subtract(view.frame, box[2:])]) > 1
        """Whether the picture goes on beyond each side. If not, the object may be cut off there."""
        sides = -y[:, None], -x, y[:, None], x
        strengths = np.where(self._is_open | (prompt.box is None), 1, _AT_FRAME)
        bands = (
            w * (side > 1 - 2 * SELECTION.rim) for w, side in zip(strengths, sides, strict=True)
        )
        rim = (reach <= 1) * reduce(np.maximum, (band.astype(np.float32) for band in bands))
        self.within, self._rim = view.graph.pool_means(reach <= 1, rim)
        """Each region's share inside the box."""
        self._box_area = max(float(self.within @ view.areas), 1e-6)
        corners = view.working(np.reshape(box, (2, 2)))
        middle, half = corners.mean(axis=0), np.diff(corners, axis=0)[0] / 2
        self._places = (view.graph.means("place") - middle) / half
        self._boxes = (affinities.boxes - np.tile(middle, 2)) / np.tile(half, 2)
        self._on, self._off = view.marked(prompt.inside), view.marked(prompt.outside)
        self._beyond = self.within < 0.5 if prompt.box else self._rim > 0.1

        cues = [*self._layout(affinities, prompt), *self._contrast(affinities, prompt)]
        guess = self.within * np.exp(-np.square(self._places).sum(axis=1))
        if prompt.kind != "subject":
            walked = self._walk_from_marks(affinities)
            guess = guess if prompt.box else walked[-1]
            cues += [*walked, *self._near_marks(affinities)]
        self.first_guess = self.obeying(guess)
        self._cues = np.array(np.broadcast_arrays(*cues), np.float32)

    def obeying(self, chances: Floats) -> Floats:
        """Overrule probabilities where the prompt leaves no doubt."""
        is_certain = self._on != self._off
        return np.where(is_certain, self._on, np.minimum(chances, self.within))

    def cues(self, affinities: Affinities, chances: Floats) -> Floats:
        """Compute cues × regions, given an estimate of each region's probability."""
        areas = affinities.view.areas
        own, other = areas * chances, areas * (1 - chances)
        total = own.sum() + 1e-6
        shared = affinities.nodes @ own.astype(np.float32)
        core = self._on if self._on.any() else chances >= min(0.9, chances.max())
        offsets = self._places - own @ self._places / total
        spread = offsets.T * own @ offsets / total + 1e-3 * np.eye(2)
        cues = [
            chances,
            np.full(len(areas), np.log(total / self._box_area + 0.01)),
            *affinities.log_ratios(own, other),
            *affinities.smoothed(chances),
            affinities.best_ancestor(shared / (affinities.node_areas + total - shared)),
            affinities.tolls(core, (1 - chances) ** 2),
            affinities.tolls(self._beyond | self._off, chances**2),
            np.log1p((offsets @ np.linalg.inv(spread) * offsets).sum(axis=1)),
            *self._tightness(chances),
        ]
        return np.concatenate([self._cues, np.array(cues, np.float32)])

    def _layout(self, affinities: Affinities, prompt: Prompt) -> list[Floats | float]:
        """Describe where each region lies in the box, and how well it could be part of a fit."""
        view, (y, x) = affinities.view, self._places.T
        box = prompt.box or view.crop
        gaps = np.array([1 + y, 1 + x, 1 - y, 1 - x])
        colours = view.graph.means("colour")
        return [
            self.within,
            self._rim,
            y,
            abs(x),
            np.hypot(y, x),
            gaps.min(axis=0),
            gaps[self._is_open].min(axis=0, initial=1),
            abs(math.log(box.shape[0] / box.shape[1])),
            math.log(max(1, view.zoom)),
            np.log(view.areas),
            view.roughness - view.areas @ view.roughness,
            np.log1p(np.linalg.norm(colours - view.areas @ colours, axis=1)),
            np.hypot(*colours.T[1:]) / 20,
            affinities.best_ancestor(self._box_overlaps(affinities)),
        ]

    def _box_overlaps(self, affinities: Affinities) -> Floats:
        """Compute the IoU of the box with the bounding box of each node of the hierarchy."""
        absent = 99 * (1 - affinities.nodes)
        outward = (self._boxes * (-1, -1, 1, 1)).astype(np.float32)
        ends = np.array([(side - absent).max(axis=1) for side in outward.T])
        shared, whole = ((x[:2] + x[2:]).clip(0).prod(axis=0) for x in (ends.clip(None, 1), ends))
        return np.asarray(shared / (whole + 4 - shared))

    def _contrast(self, affinities: Affinities, prompt: Prompt) -> list[Floats]:
        """Compare each region with what lies beyond the box, and with what lies along its sides."""
        areas, rim = affinities.view.areas, self._rim
        inner = (self.within - rim) * areas
        beyond = 1 - self.within if prompt.box else rim * (self._places[:, 0] < 0.8)
        escapes = affinities.nodes @ (beyond * areas) / affinities.node_areas
        top, left, bottom, right = (
            affinities.geodesics(side > 0.98)[-1] for side in (self._boxes * (-1, -1, 1, 1)).T
        )
        return [
            *affinities.log_ratios(inner, beyond * areas)[1:],
            *affinities.log_ratios(inner, rim * areas)[1:],
            *affinities.smoothed(beyond),
            *affinities.geodesics(self._beyond),
            top,
            bottom,
            np.minimum(left, right),
            np.maximum(left, right),
            affinities.best_ancestor(
                np.sqrt(affinities.node_areas / self._box_area)
                * (escapes < (0.08 if prompt.box else 0.01))
            ),
        ]

    def _walk_from_marks(self, affinities: Affinities) -> list[Floats]:
        """Compute the chance that a random walker reaches a mark on the object first."""
        view, marked = affinities.view, self._on | self._off
        if not self._on.any():
            return [np.zeros(len(marked))] * len(affinities.conductances)
        stopping = marked + view.areas * (0.003 + 0.1 * self._beyond)
        walks = (
            random_walk(view.graph, weights, stopping, 1.0 * self._on[:, None])[:, 0]
            for weights in affinities.conductances
        )
        return [np.sqrt(x.clip(0, 1)) for x in walks]

    def _near_marks(self, affinities: Affinities) -> list[Floats | float]:
        """Measure how near each region is to the marks of each kind, in several senses."""
        cues: list[Floats | float] = []
        for marks in (self._on, self._off):
            offsets = affinities.places[:, None] - affinities.places[marks]
            distances = np.sqrt(np.square(offsets).sum(axis=2).min(axis=1, initial=2))
            holds_mark = affinities.nodes @ marks.astype(np.float32) > 0
            cues += [
                math.log1p(marks.sum()),
                np.log(distances + 0.03),
                *affinities.nearest(marks)[1:],
                *affinities.geodesics(marks),
                affinities.best_ancestor(np.where(holds_mark, -np.log(affinities.node_areas), 0)),
            ]
        return cues

    def _tightness(self, chances: Floats) -> list[Floats]:
        """Find how far the object is missing from the rows and columns that each region crosses.

        Every row and column of a tight box holds some of the object (Lempitsky et al. 2009).
        """
        centres = np.linspace(-1, 1, 2 * _BANDS + 1)[1::2, None]
        ranks, needs = [], []
        for low, high in zip(self._boxes.T[:2], self._boxes.T[2:], strict=True):
            crosses = (low <= centres) & (centres <= high)
            best = (crosses * chances).max(axis=1, keepdims=True)
            ranks.append((crosses * chances / (best + 0.02)).max(axis=0))
            needs.append((crosses * (1 - best)).max(axis=0))
        return [np.maximum(*ranks), np.maximum(*needs)]
