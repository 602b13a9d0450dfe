"""The constants of `segtool select`. benchmarks/tune_select.py fits its perceptrons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class SelectionConstants:
    """Set by hand, on the development fold of benchmarks/objects.py."""

    # The crop around a box.
    side_margin: float = 0.12
    """The margin along each axis is this share of the box's side,"""
    area_margin: float = 0.08
    """and this share of the square root of its area,"""
    least_margin: int = 5
    """and this many pixels."""
    working_pixels: int = 52_000
    most_zoom: float = 4
    """The greatest enlargement of a small crop."""
    most_regions: int = 380
    patches: int = 576
    """The number of the network's patches in a crop."""

    # Affinities between regions. Lengths are in square roots of the crop's area.
    colour_bandwidths: tuple[float, float, float] = (9, 4, 4)
    """In Lab. That of L is wider, to allow for shading."""
    word_bandwidth: float = 0.12
    """In squared Hellinger distance between histograms of colour and texture words."""
    place_bandwidths: tuple[float, float] = (0.06, 0.18)
    network_bandwidths: tuple[float, float] = (0.06, 0.2)
    """In cosine distance."""
    ridge: float = 1
    """The penalty of the ridge regression on the network's unit features."""
    walk_reaches: tuple[float, float] = (0.3, 6)
    """The random walks' weights for a length of weak border, against an area."""
    cuts: tuple[int, ...] = (5, 12, 30, 80)
    """The numbers of clusters at which the hierarchy pools evidence."""
    tree_nodes: int = 200
    """This many of the hierarchy's last nodes are candidates for the object."""
    rim: float = 0.04
    """The width of the band inside a box's sides, as a share of its size."""

    # From probabilities to a mask.
    zoom_below: float = 0.3
    """An object found without a box is redone in a crop, if that is this share of the picture."""
    zoom_slack: float = 0.04
    """Its box is then widened on each side by this share of its size, and a working pixel."""
    least_piece: Mapping[str, float] = field(
        default_factory=lambda: {"box": 0.02, "marks": 2, "subject": 0.2}
    )
    """For each kind of prompt, the share of the largest piece below which unmarked ones go."""
    least_hole: float = 0.002
    """Smaller holes, as a share of the object, are filled."""
    least_doubtful_hole: float = 0.05
    """The same for a doubtful hole, which mars a cut-out more than a missed one does."""
    doubtful_hole: float = 0.3
    """The mean probability of being object from which a hole is doubtful."""
    click_radius: float = 4
    """The σ, in working pixels, within which a click overrules the model."""


SELECTION = SelectionConstants()
