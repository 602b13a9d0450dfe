"""The constants of `segtool video --follow`. Lengths are in a crop's working pixels by default."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from segtool.fitted import read_constants


@dataclass(frozen=True)
class FollowingConstants:
    """benchmarks/tune_follow.py writes those without a default.

    The others were set by hand, on generated clips and on the DAVIS clips of the benchmarks.
    """

    weights: Mapping[str, float]
    """The logistic model's weight for each cue."""
    network_weights: Mapping[str, float]
    """The same with a pretrained network, which adds cues."""

    # The crop around an object.
    working_pixels: int = 60_000
    most_zoom: float = 1.5
    """The greatest enlargement of a small crop."""
    frame_margin: float = 0.06
    """The margin around the object begins at this share of the frame's mean side."""
    least_margin: int = 24
    """Its lower bound, in the frame's pixels."""
    object_margin: float = 0.25
    """This share of the object's mean side is added to it."""

    # The border at full size.
    matting_window: int = 7
    """The side of the window for the local mean colours of object and background."""
    matting_noise2: float = 400
    """The squared 8-bit contrast at which those colours count half."""
    matting_weight: float = 0.7
    """Their weight against the blurred mask, which rises by about 0.3 a pixel."""
    hysteresis: float = 0.15
    """The bias of an unchanged pixel towards its previous label, on the same scale."""

    # Leaves and their cues.
    colour_bandwidths: tuple[float, float, float] = (10, 5, 5)
    """Of the kernel densities, in Lab. That of L is wider, to allow for shading."""
    texture_bandwidth: float = 0.5
    """In the logarithm of the gradient's magnitude."""
    marked_place_bandwidth: float = 0.15
    """In square roots of the object's area, for the marked frame."""
    recent_place_bandwidth: float = 0.35
    """The same for a recent frame."""
    density_floor: float = 1e-3
    """Added to each density, in units of the object's area."""
    smoothing: float = 12
    """The random walk's weight for a pixel of border between equal leaves, against one of area."""
    flow_error: float = 2
    """The forward-backward error at which the propagated mask counts 1/e."""
    colour_error: float = 6
    """The photometric error, in Lab, at which it does."""
    least_speed: float = 0.3
    """In pixels a frame. Slower motion is noise."""
    still_bonus: float = 7
    """The propagated mask's extra weight for an object that is still against its background."""
    network_still_bonus: float = 2
    """The same with a network, whose fitted weights trust that mask more already."""

    # The network.
    patches: int = 560
    """The number of patches in a crop."""
    temperature: float = 0.04
    """Of the softmax attention to the marked patches, in cosine similarity."""
    ridge: float = 0.3
    """The penalty of the ridge regression on the remembered patches."""

    # The memory.
    memory_interval: int = 3
    """One in this many frames is kept."""
    memory_frames: int = 4
    """The number of recent frames that are kept."""

    # Occlusion. Areas are shares of the object's usual one: its running maximum, with a decay.
    area_decay: float = 0.97
    """A factor for each frame."""
    unoccluded_area: float = 0.85
    """Above this, the object is in full view."""
    complete_area: float = 0.7
    """Above this, a new detached component is a distractor and not a missing part."""
    remembered_area: float = 0.5
    """Below this, the frame is not added to the memory."""
    least_area: float = 0.08
    """Below this, the object is lost."""
    least_similarity: float = 0.4
    """Below this similarity to the memory, the mask is of something else."""

    # Re-detection of a lost object.
    search_radius: float = 14
    """In square roots of the object's area. In a wider crop it would fill too few leaves."""
    least_posterior: float = 0.3
    """Of a candidate's leaves. Below ½, which is what a twin in the background leaves."""
    least_candidate_area: float = 0.1
    least_redetected_area: float = 0.25
    most_redetected_area: float = 3
    predicted_similarity: float = 0.7
    """The least similarity to the memory on the object's predicted path."""
    unpredicted_similarity: float = 0.85
    """The same elsewhere."""
    coasting_frames: int = 20
    """For this long, the path is predicted at constant velocity."""
    hypothesis_probability: float = 0.55
    """The prior within a hypothesis. Near ½, so that the appearance decides."""
    same_scene: float = 0.85
    """The Bhattacharyya coefficient of colours from which the scene before a cut is back."""


FOLLOWING = FollowingConstants(**read_constants("follow"))
