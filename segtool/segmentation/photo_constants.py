"""The constants of `--method auto` on pictures. Lengths are in pixels of the working copy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from segtool.fitted import read_constants

WORKING_PIXELS = 481 * 321
"""Larger pictures are analysed in a copy of this size, that of the photos used for tuning."""


@dataclass(frozen=True)
class PhotoConstants:
    """benchmarks/tune_contrast.py fits those without a default. The others were set by hand."""

    weights: Mapping[str, float]
    """The contrast linkage's weight for each of its terms."""
    superpixel_weights: Mapping[str, float]
    """The same for the first merges. Size weighs more, as small regions' statistics are noisy."""
    natural_cost: float
    """The cost up to which regions merge when no count is given."""
    grey_factor: float
    """Without colour, the same objects differ this many times less."""

    # Superpixels: the defaults of the flags of these names.
    bandwidth: float = 2.0
    tau: float = 4.5
    ratio: float = 0.9
    min_size: int = 20

    # Cues.
    least_spread: float = 18
    """A picture with a lower standard deviation, in Lab, has its contrast raised to this."""
    most_gain: float = 6
    """The greatest factor by which its contrast is raised."""
    chroma_weight: float = 2.5
    """The weight of a and b against L: hue tells objects apart better than shading does."""
    colourful: float = 4
    """The standard deviation, along the second principal axis, from which a photo is in colour."""
    edge_blur: float = 0.7
    """The σ of the blur before gradients are taken."""
    palette_blur: float = 1.5
    """The σ, in Lab, of the soft assignment to colour words."""
    gradient_steps: tuple[float, ...] = (0.5, 1.5, 3.5, 8)
    """The bounds of the texture words' bins of gradient magnitude, in Lab a pixel."""
    mixed_gradient: float = 6
    """A pixel counts half if its gradient is this many times the least within `floor_window`."""
    floor_window: int = 13
    stretch: float = 12
    """Borders are measured in straight stretches of about this length."""
    nearest_side: float = 5
    """The least distance at which the two sides of a border are compared."""

    # The hierarchy.
    superpixel_cost: float = 17.0
    """The cost at which the first merges end: at about 250 regions in a photo."""
    perturbations: tuple[tuple[str, float], ...] = (
        *(("edge", 0.4), ("colour across 10", 0.4), ("colour across 20", 0.4)),
        *(("texture across 10", 0.2), ("colour", 0.4), ("texture", 0.25), ("size", 0.15)),
    )
    """How far the weights of the ensemble's members lie above or below `weights`."""
    ensemble_share: float = 0.6
    """The ensemble's share in the final cost."""

    # With a pretrained network. benchmarks/tune_semantic.py fits the linkage's own coefficients.
    patches: int = 780
    network_superpixels: int = 250
    """The least number of regions that the semantic linkage starts from."""
    network_bandwidth: float = 0.13
    """Of the mean-shift step on their features, in cosine distance."""

    # Salient objects, set on the generated scenes of benchmarks/shapes.py below seed 1000.
    least_contrast: float = 8
    """The least contrast of an object with its background, in Lab."""
    least_deviations: float = 12
    """The same, as a multiple of the background's typical deviation."""
    most_leak: float = 0.03
    """The share of an object's outline beyond which its own colour may continue."""
    least_object: int = 12
    """The least area of an object, in pixels of the full picture."""
    object_cost: float = 1e5
    """An object merges at the height 1 + area × contrast² / this."""


PHOTOS = PhotoConstants(**read_constants("photos"))
