"""What the algorithms ask of a set of samples, and what they give back."""

from __future__ import annotations

from typing import Any, Protocol

from segtool.arrays import Array, Floats, Ints
from segtool.engine.forest import Clusters, Forest
from segtool.frozen import Frozen

__all__ = ["AffinitySpace", "Clusters", "DensitySpace", "MeanSpace", "MedoidSpace", "Window"]


class Window(Frozen):
    """The kernel of the density estimate."""

    bandwidth: float
    """The Gaussian's σ or the flat window's radius; with `shapes`, that of a typical sample."""
    flat: bool = False
    shapes: Floats | None = None
    """Sample i's covariance is bandwidth² × shapes[i]: N numbers, or N×d×d matrices."""


class DensitySpace(Protocol):
    """Enough for quick shift."""

    def density(self) -> Array:
        """P_i = Σ_j w_j φ(d_ij / σ), up to a factor."""

    def nearest_denser(self, density: Array, reach: float) -> Forest:
        """Link each sample to the nearest denser one in reach. Of equals, the earlier is denser."""


class MedoidSpace(Protocol):
    """Enough for medoid shift."""

    @property
    def weights(self) -> Floats: ...

    def medoids(self) -> Ints:
        """For each sample i, the sample j with the least Σ_k w_k d²_jk φ(d_ik / σ)."""

    def subset(self, members: Ints, weights: Floats) -> MedoidSpace: ...


class MeanSpace(MedoidSpace, Protocol):
    """Enough for mean shift, which needs coordinates."""

    @property
    def points(self) -> Floats: ...

    @property
    def window(self) -> Window: ...

    def shift(self, positions: Floats) -> tuple[Floats, Floats]:
        """The weighted mean of the window around each position, and the density there."""


class AffinitySpace(Protocol):
    """Enough for the merges that compare whole clusters."""

    def affinity(self, labels: Ints, count: int) -> Any:
        """For clusters A and B, Σ_{i∈A, j∈B} w_i w_j (K_i * K_j)(x_i − x_j), as a sparse array."""
