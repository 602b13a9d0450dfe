"""Labelling a window of scored frames with its transitions, changes of slide and flashes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Mask
from segtool.io.video.frame import Box
from segtool.temporal.shots.flashes import find_flashes
from segtool.temporal.shots.model import ShotModel
from segtool.temporal.shots.scoring import Scores, score_stretch
from segtool.temporal.shots.slides import builds_up, find_slides
from segtool.temporal.shots.thumbnails import Thumbnail
from segtool.temporal.shots.transitions import Transition, find_transitions, mixing


def label(
    samples: Sequence[Thumbnail], scores: Scores, box: Box, model: ShotModel, threshold: float
) -> tuple[Mask, dict[int, Transition]]:
    """Which samples are clean, and at which a shot begins unless it has just begun."""

    def verify(before: int, after: int) -> float:
        ends, chances = (samples[before], samples[after]), scores["gradual"][before + 1 : after]
        return score_stretch(ends, chances, box, model)

    found = [
        _trimmed(each, samples)
        for each in find_transitions(scores, threshold, verify)
        if each.kind == "fade" or not builds_up(samples[each.before], samples[each.after])
    ]
    slides = find_slides(samples, scores["time"], threshold)
    found += [slide for slide in slides if not any(map(slide.overlaps, found))]
    clean = ~scores["blank"] & ~find_flashes(scores, [each.start for each in found])
    due: dict[int, Transition] = {}
    for each in found:
        clean[each.before + 1 : each.after] = False
        due |= dict.fromkeys(range(each.start, each.after + 1), each)
    return clean, due


def _trimmed(found: Transition, samples: Sequence[Thumbnail]) -> Transition:
    """Narrow a dissolve or wipe to the frames that are mixed, if the shots are still enough."""
    if found.kind in ("cut", "fade"):
        return found
    greys = [x.grey[::2, ::2].ravel() for x in samples[found.before : found.after + 1]]
    before, after = (found.before + end for end in mixing(np.array(greys, np.float32))[1:])
    return found._replace(before=before, start=(before + after + 1) // 2, after=after)
