"""The tunable constants of `cluster --method auto`. k is the density's number of neighbours."""

from __future__ import annotations

import math
from dataclasses import dataclass

from segtool.fitted import read_constants


@dataclass(frozen=True, kw_only=True)
class PointConstants:
    """benchmarks/tune_points.py fits the fields that have no default.

    The others were set by hand, with the benchmark's battery in view.
    """

    # The k-NN density
    most_neighbours: int = 16
    """k is log₂ N, up to this."""
    graph_links: float = 1.25
    """Each sample's edges in the k-NN graph, as a multiple of k. The extra ones bridge holes."""
    most_density_dimensions: int = 4
    """In more dimensions, k-NN distances vary with a sample's own noise, not with the density."""
    dimension_smoothings: int = 3
    """How often the local dimension is averaged over the neighbours."""
    thinning: int = 8
    """The coarse dimension is estimated on one sample in this many."""
    count_offset: float = 2
    """Added to a row's number of copies before its logarithm is taken, to damp Poisson noise."""

    # Rounded and repeated measurements
    fewest_measured_values: int = 8
    """A column with fewer distinct values holds categories, not rounded measurements."""
    coarse_rounding: float = 1.5
    """A column is dithered if its step exceeds this many nearest-neighbour distances."""
    replicate_jump: float = 10
    """Replicates lie this many times closer to each other than to any other sample."""
    fewest_replicate_sets: int = 16
    """Fewer sets of replicates than this are taken for the clusters themselves."""

    # Standardising and denoising
    clearer: float = 1.5
    """Transformed data is used if its clusters are this many times as significant."""

    # The significance of saddles
    chance: float = 1.1
    """The highest chance peak of uniform or Gaussian samples seldom exceeds this × √ln N."""
    chance_on_a_line: float = 1.45
    """The same in one dimension, where no path leads around a chance gap."""
    largest_basin: float = 64
    """A basin's size adds evidence up to this multiple of k."""
    basin_border: float = 2 / 3
    """A planar basin of m neighbourhoods has this × √m of them along its border."""
    suggestive_saddle: float
    """In finer cuts, saddles above this share of the chance level are split first."""
    weakest_link: float = 0.05
    """The least edge weight in the normalised cut, so that outliers join a cluster early."""

    # Bottlenecks of the random walk
    gap_margin: float
    """An eigengap counts if it is this many times the widest that a single shape gives."""
    walk_links: float
    """Each sample's edges in the walk's graph, as a multiple of k."""
    most_walk_samples: int = 1500
    """Larger clusters are subsampled."""
    most_walk_parts: int = 24
    fewest_in_walk_part: int = 4
    most_walk_dimensions: int = 8
    """The limit of the dimension that sets the width of the edge weights."""
    walk_part_size: float = 44
    """Parts average at least this many samples ÷ the dimension. Chance holes cut off fewer."""
    least_eigenvalue: float = math.exp(-1)
    """Smaller eigenvalues are those of a random graph."""

    # Valleys between the components of a Gaussian mixture
    valley_depth: float
    """The least depth of a valley, in standard errors."""
    valley_floor: float = 0.7
    """A valley's count is at most this share of the lower peak's, however large the sample."""
    valley_windows: int = 13
    """Samples are counted in this many windows on the line between two means."""
    valley_reach: float = 1 / 6
    """A window's half-width, as a share of that line."""
    separate_gain: float = 0.1
    """Components count as separate if the ICL exceeds one Gaussian's by this much per sample."""
    most_components: int = 7
    mixture_patience: int = 2
    """The search for the number of components stops after this many without a better BIC."""
    fewest_mixture_samples: int = 30
    most_mixture_samples: int = 1500
    """Larger clusters are subsampled."""
    fewest_in_component: int = 5
    most_mixture_axes: int = 6
    """The mixture is fitted to this many principal components."""
    most_mixture_clusters: int = 64
    """Only this many of the largest clusters are searched for valleys."""

    # Gaps narrower than a neighbourhood
    corridor_width: float
    """The least width of a long gap, in nearest-neighbour distances. Chance gives about 3."""
    corridor_border: float = 2
    """The least number of samples with an edge across it, as a multiple of the edges of each."""
    fewest_on_island: int = 3
    island_distance: float = 2
    """An island is this many times as far from a sample as that sample's own neighbours are."""
    island_odds: float = 20
    """Chance gives an island in one data set out of this many."""

    # The review of small sets
    fewest_reviewed_members: int = 10
    """Smaller clusters of the basins are kept as they are, and no smaller ones are proposed."""
    proposal_links: tuple[int, ...] = (6, 12)
    """The k of each k-NN graph from which partitions are proposed."""
    proposal_vectors: int = 6
    proposal_damping: float = 0.1
    """Eigenvectors are scaled by 1 / √(rate + this × the fastest rate)."""
    proposal_counts: tuple[int, ...] = (2, 3, 5)
    vote_rounds: int = 2
    """Of the vote that smooths the borders of a proposal."""
    border_probability: float = 0.5
    """A border counts if the model gives it more than this."""
    reviewed_sizes: tuple[int, ...] = (50, 100, 800, 1200)
    """Sets with fewer samples than the first, or more than the last, are not reviewed."""
    review_margins: tuple[float, ...] = (0.5, 0.05, 0.05, 0.5)
    """At those sizes, the score by which a proposal must beat the basins. Half is one border."""
    most_reviewed_axes: int = 3
    most_reviewed_weight: float = 1.25
    """The mean weight, over the least. The model knows nothing of repeated rows."""
    log_odds_a_level: float = 3
    """In the hierarchy, a border stands one chance level higher for each so many log odds."""


POINTS = PointConstants(**read_constants("points"))
