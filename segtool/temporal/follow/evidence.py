"""The cues that a pixel belongs to the object, and the logistic model that combines them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats
from segtool.segmentation.motion import residual_motion
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.memory import Memory
from segtool.temporal.follow.observation import Observation
from segtool.temporal.tracking.flow import FrameFlow


class Evidence(NamedTuple):
    """The cues by name: those with a value for each leaf, and those that are maps."""

    observation: Observation
    of_leaves: dict[str, Floats]
    of_pixels: dict[str, Floats]

    def logits(self, weights: Mapping[str, float]) -> Floats:
        """Compute the map of log odds, as the weighted sum of the cues."""
        leaves = sum(weights[name] * cue for name, cue in self.of_leaves.items())
        painted = self.observation.graph.paint(np.asarray(leaves, np.float32))
        logits = np.asarray(cv2.GaussianBlur(painted, (5, 5), 1), np.float32)
        for name, cue in self.of_pixels.items():
            logits += weights[name] * cue
        return logits


def compute_cues(
    observation: Observation, flow: FrameFlow, propagated: Floats, memory: Memory
) -> Evidence:
    """Compute every cue, given the warped previous probability. O(N + L²) for L leaves."""
    graph, least_speed = observation.graph, FOLLOWING.least_speed
    outside = cv2.distanceTransform((propagated <= 0.5).view(np.uint8), cv2.DIST_L2, 3)
    outside = outside.clip(0, sum(outside.shape))
    shares, distance, flow_error, *steps = graph.pool_means(
        propagated, outside, flow.forward_backward_error, *cv2.split(flow.flow)
    )
    offsets, weights, unit = observation.relative_to_object(shares)
    own, background = weights.T + 1e-9

    # Motion relative to an affine fit to the background, weighted by how far the object's differs.
    motion = residual_motion(offsets, np.column_stack(steps), background)
    speeds = np.linalg.norm(motion, axis=1)
    against_object = np.linalg.norm(residual_motion(offsets, motion, own), axis=1)
    speed = own @ speeds
    clutter = np.average(np.minimum(speeds, speed), weights=background)
    contrast = (speed - clutter) / (speed + clutter + least_speed)

    cues = memory.leaf_cues(observation, offsets) | {
        "bias": np.ones(len(shares)),
        "flow consistency": np.exp(-flow_error / FOLLOWING.flow_error) - 1,
        "distance": -np.log1p(10 * distance / unit),
        "motion contrast": contrast * (np.minimum(speeds / (speed + least_speed), 1) - 0.4),
        "common motion": (speeds - against_object) / (speeds + against_object + 1),
    }
    of_pixels = memory.patch_cues(observation)
    cues |= {f"{name} by leaf": graph.pool_means(x)[0] for name, x in of_pixels.items()}
    scaled_motion = motion / (least_speed + speed / 4)
    smooth = observation.smoothed(np.column_stack([*cues.values()]), scaled_motion)
    reliability = np.exp(
        -flow.forward_backward_error / FOLLOWING.flow_error
        - flow.photometric_error / FOLLOWING.colour_error
    )
    stillness = 1 / (1 + (speed / least_speed) ** 4)
    bonus = FOLLOWING.still_bonus if observation.patches is None else FOLLOWING.network_still_bonus
    gain = float(1 + bonus * stillness)
    of_pixels["propagated mask"] = reliability * (2 * propagated - 1) * gain
    return Evidence(observation, dict(zip(cues, smooth.T, strict=True)), of_pixels)
