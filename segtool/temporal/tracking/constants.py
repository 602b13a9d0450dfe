"""The constants of plain `segtool video`. Lengths are in pixels of the working copy."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class TrackingConstants:
    """All were set by hand, on generated clips and on the DAVIS clips of the benchmarks."""

    # Resolution.
    working_pixels: int = 427 * 240
    """Larger frames are segmented and tracked in a copy of this size."""
    least_segment_pixels: int = 150
    """The copy grows so that each segment that was asked for has this many pixels."""
    median_passes: int = 3
    """The passes of a 5×5 median filter that propose smoother borders."""
    smoothing_range2: float = 3000
    """The squared 8-bit colour distance below which pixels vote equally on a smoother border."""
    upsampling_range2: float = 300
    """The same for the vote on a full-size pixel's label."""

    # Optical flow and change detection.
    window: int = 15
    """The side of the box filter over colours and warping errors."""
    most_warping_error: float = 0.9
    """The flow is set to zero unless it leaves less than this share of the frames' difference."""
    change_frames: int = 12
    """A pixel stays in the change mask for this many frames after it has changed or moved."""

    # Colour.
    just_noticeable: float = 2.5
    """The least difference in Lab that counts as a change."""
    surface_contrast: float = 8
    """The difference in Lab from which two colours belong to different surfaces."""
    border_penalty: float = 2.0
    """An edge costs this factor more for each level of the frame's segmentation that it crosses."""

    # Votes. A pixel gains weight with age, so an id does not pass to what emerges at its edge.
    least_weight: float = 0.01
    """The weight of a pixel that has just come into view."""
    weight_step: float = 0.04
    """The weight that it gains in each frame, up to 1."""

    # Reviews, which compare the propagated labels with the frame's own segmentation.
    review_interval: int = 3
    """In frames."""
    finer_factor: int = 5
    """The finer cut of a frame's hierarchy has this many times the segments."""
    disagreement_decay: float = 0.6
    """Of the moving average of disagreement, which lies in [0, 1]."""
    most_disagreement: float = 0.7
    """A fragment above this is relabelled. Three disagreeing reviews in a row exceed it."""
    disagreement_per_lab: float = 1 / 60
    """What each unit of colour residual adds to a disagreement."""
    least_changed_share: float = 1 / 4
    """A disagreement counts only where more than this share of the area has changed."""
    least_dominant_share: float = 1 / 4
    """A component is redundant if less of it lies in segments where it has the majority."""
    least_new_area: float = 0.0005
    """A new region that fills this share of the frame gets an id before the next review."""

    # The number of labels is steered back when it leaves these multiples of the wanted one.
    least_count: float = 0.85
    most_count: float = 1.1
    most_automatic_count: float = 2
    """Wider, since a count that the merge chooses varies from frame to frame."""

    # Re-identification.
    most_area_ratio: float = 1.5
    """Between a lost label and the new region that continues it."""
    most_displacement: float = 4
    """Between their centroids, in square roots of the new region's area."""
    most_compared: int = 256
    """Only this many of the largest on each side are compared."""


TRACKING = TrackingConstants()
