"""The tunable constants of `group`. Those that depend on the features are in their `Scale`."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GroupConstants:
    """All were set by hand, on subsets of the benchmark's three collections."""

    # Keypoint matching
    keypoints: int = 300
    """The SIFT keypoints kept of each photo."""
    lowe_ratio: float = 0.85
    """A match must be nearer than this share of the distance to the second best."""
    fewest_matches: int = 10
    """The least number of inliers. Any four fit a homography, and chance adds up to three."""
    inlier_pixels: float = 3
    """RANSAC's limit on the reprojection error."""
    ransac_rounds: int = 300
    least_cover: float = 0.1
    """The share of a photo that the inliers must span. A shared logo or date stamp spans less."""
    fewest_candidates: int = 3
    """Each photo is matched against this many of the most similar, by each ranking."""
    comparisons: int = 600
    """A small collection gets more candidates, up to this many in all by each ranking."""
    same_scene: float = 0.25
    """The factor on the squared distance between two matched photos."""

    # Copies
    thumbnail: int = 128
    """Pixels are compared in squares of this side."""
    copy_candidates: int = 6
    """`fewest_candidates` for `--duplicates`."""
    copy_correlation: float = 0.93
    """A quick test comes first: the least correlation of two 8×8 versions."""
    copy_tilt: float = 0.02
    """The largest rotation between two copies, in radians."""
    copy_overlap: float = 0.4
    """The least share of the wider view that a cropped copy shows."""
    copy_blur: float = 1.5
    """The σ, in pixels, that hides resampling and compression."""
    copy_window: int = 12
    """The side of the window in which differences are averaged."""
    copy_mismatch: float = 0.3
    """The largest RMS difference in a window, as a share of the photo's standard deviation."""

    # Bursts
    tripod_burst: int = 4
    """This many copies count as a burst, since frames from a tripod look like copies."""
    small_burst: int = 3
    """Up to this many distinct views of one scene count once. More may be a group of their own."""
    prior_votes: float = 8
    """Each group's vote also counts this many photos that vote as the whole collection does."""
    scenes_a_group: int = 3
    """With `--clusters`, copies count once if there are this many scenes for each group."""

    # The affinity graph
    neighbours: int = 64
    rank_scale: float = 0.5
    """Affinity falls by a factor of e over this × √N ranks,"""
    widest_rank_scale: float = 12
    """or over this many, if that is fewer."""
    distance_scale: float = 0.3
    """It also falls by e over this share of the squared distance between unrelated photos."""
    nearest: float = 0.4
    """Smaller shares are raised to this, so that close pairs do not drown the other edges."""

    # The number of groups
    heights: int = 16
    """Single linkage is cut at this many heights."""
    eigenvalues: tuple[float, float, int] = (0.45, 0.99, 12)
    """The first, last and number of thresholds. Each proposes the count of eigenvalues above it."""
    most_groups: int = 256
    """Of spectral clustering. Single linkage has no limit."""
    gamma_weight: float = 0.5
    """The weight of Hubert's Γ beside the silhouette."""
    gamma_sizes: tuple[int, int] = (8, 32)
    """Γ's weight ramps up between these numbers of photos, since any split of a few scores well."""
    strong_silhouette: float = 0.7
    """A linkage cut above this, with few photos left unclear, is taken without a spectrum."""
    real_silhouette: float = 0.2
    """Where most photos score less, the groups overlap, and spectral clustering decides."""
    loose_eigenvalue: float = 0.77
    """The eigenvalues above this give the number of overlapping groups."""
    loose_starts: int = 200
    """k-means on them is restarted until it has placed this many initial centres."""
    fewest_for_loose: int = 24
    """Fewer photos are never taken for overlapping groups."""

    # The papers' methods
    bandwidths: tuple[float, float, int] = (0.6, 0.08, 14)
    """The first, last and number of those tried, as shares of the unrelated photos' distance."""
    trial_photos: int = 300
    """The bandwidth is chosen on this many photos."""
    rank: int = 12
    """Mean and medoid shift use this many dimensions. In hundreds, a window holds one or all."""


GROUPS = GroupConstants()
