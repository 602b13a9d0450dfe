"""The constants of the key frame recipe. Areas are shares of the picture."""

from __future__ import annotations

from dataclasses import dataclass

from segtool.fitted import read_constants


@dataclass(frozen=True)
class KeyframeConstants:
    """Those without a default are fitted by `benchmarks/tune_keyframes.py`."""

    least_area: float
    """The smallest change that gets a key frame in a calm shot."""
    variation: float
    """That area grows by this multiple of what usually changes from one sample to the next."""
    parallax: float
    """It also grows by this much while the camera travels for a view."""
    unrest: float
    """And it grows by this share where neither of two frames is at rest."""
    one_sided: float
    """The weight of a change's outline, beside its colours, as evidence that something came."""
    crossing: float
    """That evidence grows by this share for a thing that crosses the picture."""
    least_evidence: float
    """The evidence at which half of a change counts."""
    own_motion: float
    """A thing in view may change by this share of its size, and still be the same."""
    least_extent: float
    """That size is at least this share of the area that changed when it came or moved."""
    least_rest: float
    """The seconds of calm that make a rest."""
    stir: float
    """How quickly a change from one sample to the next ends the calm."""
    valley: float
    """Two things have passed if the change between them falls to this share of the lesser."""
    top: float
    """A thing that passes is shown where it covers at least this share of its greatest area."""
    detour: float
    """What passes while the state changes must be this many times as large as that change."""
    rearranged: float
    """The share of its area with which a mere rearrangement counts as such a change."""
    arrival: float
    """How one-sided an outline must be, at the ends of a shot, for something to have come."""
    lead_in: float
    """The seconds for which a shot may begin or end with the empty view, and not show it."""
    short_shot: float
    """In a shot of fewer seconds than this, changes count for less."""
    rest: float
    """The exponent of the seconds of rest, when one of two frames is chosen."""
    familiar: float
    """A state has returned if it differs by at most this share of the change that led to it."""
    put_back: float
    """The same share where something has left, and the rest is only rearranged."""
    view_seconds: float
    """How long a view must last to count in full. Rest counts twice, and quick motion less."""

    tau: float = 0.4
    """The distance at which a change just reaches these limits."""
    new_view: float = 0.5
    """The share of the view that a moving camera must have replaced."""


def fitted_constants() -> KeyframeConstants:
    return KeyframeConstants(**read_constants("keyframes"))
