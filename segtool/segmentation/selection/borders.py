"""The cues of the pixels near an object's border, which its regions only approximate."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats, Ints
from segtool.segmentation.local_colours import interpolated, line_cues, local_means
from segtool.segmentation.selection.constants import SELECTION
from segtool.segmentation.selection.prompts import Prompt
from segtool.segmentation.selection.view import CropView

_BLURS = (3, 7, 15)
"""The sides of box filters, each applied twice."""
_NOISE2 = 25
_CELLS = (3, 9)
"""The sides, in working pixels, of the cells that local mean colours are blurred from."""
_BINS, _BIN_SIZES = 16, np.array([6.5, 6, 6], np.float32)
_UNDECIDED = 0.02


class BorderCues(NamedTuple):
    painted: Floats
    """The regions' probabilities, as a map."""
    at: Ints
    """The flat indices of the undecided pixels."""
    cues: Floats
    """Cues × those pixels."""


def border_cues(view: CropView, prompt: Prompt, chances: Floats) -> BorderCues:
    """Compute smoothed probabilities, and the local and global colour models that they imply."""
    painted = view.graph.paint(chances.astype(np.float32))
    blurs = [cv2.blur(cv2.blur(painted, (x, x)), (x, x)) for x in _BLURS]
    at = np.flatnonzero(abs(blurs[1] - 0.5) < 0.5 - _UNDECIDED)
    y, x = np.divmod(at, view.shape[1])
    rows, columns = view.box_axes(prompt.box)
    depth = np.minimum(*((1 - abs(a[b])) / (a[1] - a[0]) for a, b in ((rows, y), (columns, x))))
    maps = [painted, *blurs, *_histogram_odds(view, painted), *_patch_votes(view, painted)]
    cues = [each.take(at) for each in maps]
    cues += [depth.clip(-3, 10), np.full(len(at), np.log(max(1, view.zoom)))]
    colours, spread = view.planes.reshape(3, -1).take(at, axis=1), np.zeros_like(painted)
    fine, coarse = _CELLS
    means = [local_means(view.planes, x * x * x + 1e-9, fine) for x in (painted, 1 - painted)]
    shares = cv2.resize(blurs[0], means[0].shape[:0:-1])
    wide = [
        local_means(mean, x * x * x + 1e-9, coarse // fine)
        for mean, x in zip(means, (shares, 1 - shares), strict=True)
    ]
    for pair in (means, wide):
        own, other = np.split(interpolated(np.concatenate(pair), np.array([y, x]), view.shape), 2)
        along, *distances = line_cues(colours, own, other, _NOISE2)
        spread.flat[at] = along
        cues += [along, cv2.blur(spread, (5, 5)).take(at), *distances]
    return BorderCues(painted, at, np.array(cues, np.float32))


def _histogram_odds(view: CropView, painted: Floats) -> list[Floats]:
    """Compute the log odds of each pixel's colour, and their local mean."""
    planes = view.planes.reshape(3, -1)
    offsets = (planes - planes.mean(axis=1, keepdims=True)) / _BIN_SIZES[:, None] + _BINS / 2
    light, a, b = offsets.clip(0, _BINS - 1).astype(np.int32)
    bins = (light * _BINS + a) * _BINS + b
    own = np.bincount(bins, painted.ravel())
    odds = np.log((own + 2) / (np.bincount(bins) - own + 2)).astype(np.float32)
    found = odds.take(bins).reshape(view.shape)
    return [found, np.asarray(cv2.blur(found, (5, 5)))]


def _patch_votes(view: CropView, painted: Floats) -> list[Floats]:
    """Let the network's patches, if any, take the probabilities of those like them."""
    if view.patches is None:
        return []
    grid = view.patches.shape[:2]
    patches = view.patches.reshape(-1, view.patches.shape[2])
    shares = cv2.resize(painted, grid[::-1], interpolation=cv2.INTER_AREA).ravel()
    similarities = patches @ patches.T
    np.fill_diagonal(similarities, -1)
    similarities -= similarities.max(axis=1, keepdims=True)
    weights = np.exp(similarities / SELECTION.network_bandwidths[0])
    votes = (weights @ shares / weights.sum(axis=1)).reshape(grid)
    return [np.asarray(cv2.resize(votes, view.shape[::-1], interpolation=cv2.INTER_CUBIC))]
