"""The constants of teaching. They were set by hand; docs/benchmarks.md says on what."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from segtool.features.descent import Schedule


@dataclass(frozen=True)
class DescriptorConstants:
    """Lengths are in samples of the binned picture. Stored models depend on every one of these."""

    blur: float = 0.8
    slope: float = 3.0
    """The picture is scaled until its mean difference across two samples is this."""
    bandwidth: float = 1.0
    tau: float = 2.5
    min_size: int = 8
    """With the four above, this gives segments of about 30 samples."""
    octaves: int = 4
    merge_costs: tuple[float, ...] = (150, 1500, 15000)
    """Where Ward's hierarchy of the scaled picture is cut for context."""
    border_contrast: float = 2.5
    """A border whose squared contrast is this many times the median lets 1/e of a walk pass."""
    walk_steps: int = 30
    patch: int = 10
    """The side of a pretrained network's patch."""
    block: int = 1 << 20
    network_block: int = 230_000
    """The samples that are described at once: without a network, and with one."""
    halo: int = 96
    """Samples further apart than this have next to no effect on each other."""


class Head(NamedTuple):
    """How to fit the model from features to classes."""

    hidden: tuple[int, ...]
    members: int
    """The perceptrons whose outputs are averaged."""
    schedule: Schedule
    balance: float
    """A class is drawn in proportion to its area to this power."""


@dataclass(frozen=True)
class FittingConstants:
    binnings: tuple[int, ...] = (1, 2, 4)
    exposures: tuple[float, ...] = (0.7, 1.35)
    """The gains of the copies that teach a normalised model to ignore exposure."""
    margin: float = 0.02
    """The mean IoU by which a view must beat the preferred one in validation."""
    folds: int = 3
    smoothings: tuple[float, ...] = (10, 2)
    """The weight of a unit of border against a unit of area, in the random walk."""
    head: Head = Head((64,), 3, Schedule(700, 1e-2, 1e-3), 0.5)  # noqa: RUF009
    network_head: Head = Head((), 1, Schedule(900, 5e-3, 3e-2), 0.25)  # noqa: RUF009
    """A network's features need no hidden layer. This was chosen on street scenes."""
    trial_steps: int = 300
    most_bands: int = 16
    """More are projected on their principal components."""
    most_pixels: int = 6_000_000
    """Larger examples are cut down to the windows that hold the most marks."""


@dataclass(frozen=True)
class ObjectConstants:
    copies: tuple[tuple[float, float], ...] = ((0.78, 0.5), (1.28, -0.5))
    """Augmentation: a factor on the diameter, and how much of a stain leaks into the other."""
    most_samples: int = 1_500_000
    """Those further copies are made only while all the binned samples stay below this."""
    size_balance: float = 0.25
    """An object's samples are drawn in inverse proportion to its area to this power."""
    other_size: float = 1.5
    """A picture whose objects differ from the rest by this factor keeps a diameter of its own."""
    fitted_samples: int = 100_000
    trial: Schedule = Schedule(400, 3e-3, 1e-3, 384)  # noqa: RUF009
    final: Schedule = Schedule(900, 3e-3, 1e-3, 512)  # noqa: RUF009
    judge: Schedule = Schedule(200, 2e-3, 1e-2)  # noqa: RUF009
    thresholds: tuple[float, ...] = (0.3, 0.15, 0.45, 0.6)
    margin: float = 0.01
    """The object F1 by which a threshold must beat the first, or a shipped method the examples."""
    least_background: float = 0.02
    """If less of the examples is background, objects share the lines between them."""


DESCRIPTORS, FITTING, OBJECTS = DescriptorConstants(), FittingConstants(), ObjectConstants()
