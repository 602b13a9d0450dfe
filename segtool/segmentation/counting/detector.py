"""The fitted models of `blobs` and `cells`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from segtool.features.perceptron import Perceptron
from segtool.fitted import FOLDER

MODELS = ("first", "second", "judge")


@dataclass(frozen=True)
class Detector:
    """benchmarks/tune_counting.py fits the three models. The constants were set by hand."""

    first: Perceptron
    """From a sample's filter responses to whether it is in an object, and how deep, from 0 to 1."""
    second: Perceptron
    """The same, given also the shapes in the first estimate (auto-context, Tu and Bai 2010)."""
    judge: Perceptron
    """From a candidate's measures to the log odds that it is an object."""
    fills: bool
    """Whether the objects fill the picture, and so share the thin lines between them."""

    least_size: float = 10
    """The picture is binned for as long as a typical object stays this many samples wide."""
    least_inside: float = 0.25
    """A candidate ends at half of the greatest estimate nearby, or at this one."""
    threshold: float = 0.3
    """The least probability of an object: the default of `--threshold`."""
    size_bias: float = 1.18
    """The objects that the search finds are this much wider than typical: it misses small ones."""
    least_area: int = 5
    """In samples: the default of `--min-size`."""
    line_width: float = 0.22
    """The widest line that filling objects share, in diameters."""
    usual_diameter: float = 0
    """That of a user's examples, in a sample's shortest side. Only its neighbours are searched."""


@cache
def fitted_detector(name: str) -> Detector:
    with np.load(FOLDER / f"{name}.npz") as arrays:
        first, second, judge = (Perceptron.from_arrays(arrays, model) for model in MODELS)
        return Detector(first, second, judge, bool(arrays["fills"]))
