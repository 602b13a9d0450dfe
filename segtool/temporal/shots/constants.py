"""The shot detector's constants, other than the fitted trees."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ShotConstants:
    """Times are in seconds. After changing the first group, rerun `benchmarks.tune_shots`."""

    # The models' input.
    lags: tuple[int, ...] = (1, 2, 4, 8)
    """The distances, in frames, at which the cut model compares pictures."""
    reaches: tuple[int, ...] = (1, 3, 6, 12)
    """The numbers of steps on either side against which it compares a step."""
    step: float = 0.1
    """The spacing of the frames that the model of gradual transitions sees."""
    spans: tuple[int, ...] = (1, 2, 4, 8, 14)
    """The distances, in such steps, at which it looks back and ahead."""
    noise: float = 2
    """In levels of 255. It is added to every contrast that divides another."""

    # Finding the picture.
    live: float = 0.12
    """A pixel is live if its change, and its detail, reach this share of the 95th percentile."""
    filled: float = 0.6
    """The least share of live pixels in the picture."""
    frozen: float = 0.15
    """The greatest share of live pixels in a border."""
    least_picture: float = 0.2
    """The picture's least share of the frame."""

    # From probabilities to transitions.
    surest: float = 0.98
    """Thresholds stay between this and its complement."""
    candidate: float = 0.2
    """The probability from which frames are examined as a gradual transition."""
    shoulder: float = 0.3
    """A gradual transition extends while its probability is above this share of its peak."""
    valley: float = 4
    """It is two if its odds fall by this factor and rise again."""
    shortest_part: float = 0.5
    """The least length of each of those two."""
    longest: float = 2.5
    """The longest transition whose extent is sure to be seen whole."""
    pure: float = 0.015
    """A frame with less than this share of the other shot lies outside the transition."""
    sudden: float = 0.7
    """A transition with this share of its change in one step is a cut; the rest is motion."""
    stray: float = 0.045
    """A single frame between two cuts is no shot if it is shown for less than this."""
    blank: float = 5
    """A blank frame's greatest range of grey, in levels of 255."""
    pause: float = 0.25
    """A blank that lasts this long always ends a shot."""
    dip: float = 0.3
    """In a fade the contrast falls below this share of the contrast at either end."""
    flash: float = 0.3
    """The longest flash."""
    glare: float = 0.3
    """A flash's least rise in brightness, as a share of the picture's contrast."""

    # Slides. A cell is a square of the thumbnail, of which there are 32×18.
    slide_step: float = 0.2
    """The spacing of the frames in which slides are compared."""
    sparse: float = 0.45
    """Where frames are further apart than this, any step may be a change of slide."""
    quick: float = 0.85
    """A slower change of slide must be monotonic, or it is taken for motion."""
    straight: float = 0.7
    """A change is monotonic if its net size is at least this share of the sum of its steps."""
    ink: float = 0.03
    """The least change, and half of the faintest ink, as a share of the range of grey."""
    pointer: int = 8
    """The most cells that a mouse pointer changes."""
    lost_ink: float = 0.15
    """The share of the inked cells that lose ink in a change of slide, at even odds."""
    plain: float = 0.4
    """The least share of a page's cells that have no ink."""
    captions: int = 14
    """The row of cells from which down captions and tickers are ignored."""


SHOTS = ShotConstants()
