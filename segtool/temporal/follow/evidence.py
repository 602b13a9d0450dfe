"""The cues for and against each pixel being the object, and the logistic model that adds them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats
from segtool.segmentation.motion import residual_motion
from segtool.temporal.follow.memory import Memory
from segtool.temporal.follow.observation import Observation
from segtool.temporal.tracking.flow import FrameFlow

# benchmarks/tune_follow.py fits both sets.
WEIGHTS = {
    "bias": 1.1,
    "carried": 2.55,
    "flow consistency": 0.79,
    "distance": 0.55,
    "moves": 1.88,
    "moves with the object": 0.81,
    "marked colour": 0.27,
    "marked place": 0.31,
    "recent place": 0.05,
    "object density": 0.23,
}
NETWORK_WEIGHTS = {
    "bias": 0.48,
    "carried": 2.75,
    "flow consistency": 0.0,
    "distance": 0.23,
    "moves": 0.49,
    "moves with the object": 0.0,
    "marked colour": 0.23,
    "marked place": 0.0,
    "recent place": 0.13,
    "object density": 0.0,
    "marked patches": 0.98,
    "marked patches by leaf": 1.26,
    "ridge regression": 0.75,
    "ridge regression by leaf": 0.52,
}

# Errors at which the carried mask counts 1/e: between the two flows in pixels, and in Lab.
_FLOW_ERROR, _COLOUR_ERROR = 2, 6
_LEAST_SPEED = 0.3  # working pixels a frame; anything slower is noise
# An object that does not move against its background keeps its mask this much more firmly.
_STILL_BONUS = 2


class Evidence(NamedTuple):
    seen: Observation
    of_leaves: dict[str, Floats]
    of_pixels: dict[str, Floats]

    def logits(self, weights: Mapping[str, float]) -> Floats:
        """The map of log odds."""
        leaves = sum(weights[name] * cue for name, cue in self.of_leaves.items())
        painted = self.seen.painted(np.asarray(leaves))
        logits = np.asarray(cv2.GaussianBlur(painted, (5, 5), 1), np.float32)
        for name, cue in self.of_pixels.items():
            logits += weights[name] * cue
        return logits


def gather(seen: Observation, step: FrameFlow, carried: Floats, memory: Memory) -> Evidence:
    """`carried` is the last frame's probability, moved along the step. O(N + L²) for L leaves."""
    outside = cv2.distanceTransform((carried <= 0.5).view(np.uint8), cv2.DIST_L2, 3)
    shares, distance, mismatch, *flow = seen.means(
        carried, outside.clip(0, sum(outside.shape)), step.mismatch, *cv2.split(step.flow)
    )
    offsets, weights, unit = seen.offsets(shares)
    own, background = weights.T + 1e-9

    # Motion against an affine model of the background's. It counts as far as the object has any.
    motion = residual_motion(offsets, np.column_stack(flow), background)
    speeds = np.linalg.norm(motion, axis=1)
    against_object = np.linalg.norm(residual_motion(offsets, motion, own), axis=1)
    speed = own @ speeds
    clutter = np.average(np.minimum(speeds, speed), weights=background)
    contrast = (speed - clutter) / (speed + clutter + _LEAST_SPEED)

    cues = memory.leaf_votes(seen, offsets) | {
        "bias": np.ones(len(shares)),
        "flow consistency": np.exp(-mismatch / _FLOW_ERROR) - 1,
        "distance": -np.log1p(10 * distance / unit),
        "moves": contrast * (np.minimum(speeds / (speed + _LEAST_SPEED), 1) - 0.4),
        "moves with the object": (speeds - against_object) / (speeds + against_object + 1),
    }
    of_pixels = memory.patch_votes(seen)
    cues |= {f"{name} by leaf": seen.means(x)[0] for name, x in of_pixels.items()}
    smooth = seen.smoothed(np.column_stack([*cues.values()]), motion / (_LEAST_SPEED + speed / 4))
    reliability = np.exp(-step.mismatch / _FLOW_ERROR - step.error / _COLOUR_ERROR)
    stillness = 1 / (1 + (speed / _LEAST_SPEED) ** 4)
    of_pixels["carried"] = reliability * (2 * carried - 1) * float(1 + _STILL_BONUS * stillness)
    return Evidence(seen, dict(zip(cues, smooth.T, strict=True)), of_pixels)
