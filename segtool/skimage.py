"""A drop-in for `skimage.segmentation.quickshift`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from segtool.arrays import Array, Floats
from segtool.engine.grid import GridSpace
from segtool.engine.space import Window
from segtool.features.blur import blurred
from segtool.features.lab import rgb_to_lab

__all__ = ["quickshift"]

_TIE_NOISE = 1e-5
_HUGE = np.finfo(np.float64).max


def quickshift(
    image: ArrayLike,
    ratio: float = 1.0,
    kernel_size: float = 5,
    max_dist: float = 10,
    return_tree: bool = False,
    sigma: float = 0,
    convert2lab: bool = True,
    rng: int | np.random.Generator | None = 42,
    *,
    channel_axis: int = -1,
) -> Any:
    """Segment an image by quick shift, with scikit-image's conventions.

    Unlike `segtool.segment`, it looks for parents only within the density's square, breaks ties
    with noise, numbers the segments from 0 and leaves them as they fall, connected or not.

    Parameters
    ----------
    image
        H×W×C. Floats run from 0 to 1, and integers over the range of their type.
    ratio
        The weight of colour against position, in pixels for a unit of colour.
    kernel_size
        The Gaussian window's σ, in pixels; at least 1.
    max_dist
        The longest link to keep, in pixels.
    return_tree
        Whether to return the links too.
    sigma
        The σ of a blur before segmenting, in pixels.
    convert2lab
        Whether to convert the image, which must then be RGB, to Lab.
    rng
        The seed or generator of the noise that breaks ties.
    channel_axis
        The axis that holds the channels.

    Returns
    -------
    labels : ndarray
        H×W, from 0 in the order of the segments' modes.
    parent, distance : ndarray
        With `return_tree`: the flat index of each pixel's parent and the length of the link,
        before those above `max_dist` are cut. A root is its own parent, at a huge distance.

    References
    ----------
    Vedaldi and Soatto, "Quick shift and kernel methods for mode seeking", ECCV 2008.

    Examples
    --------
    >>> import numpy as np
    >>> from segtool.skimage import quickshift
    >>> image = np.zeros((12, 24, 3))
    >>> image[:, 12:, 0] = 1
    >>> np.unique(quickshift(image, kernel_size=3)).tolist()
    [0, 1]
    """
    values = np.atleast_3d(image)
    if values.ndim > 3:
        raise ValueError("Only 2D color images are supported")
    values = np.moveaxis(values, channel_axis, -1)
    if convert2lab and values.shape[-1] != 3:
        raise ValueError("Only RGB images can be converted to Lab space.")
    if not 1 <= kernel_size < math.inf:
        raise ValueError("`kernel_size` should be >= 1.")
    if sigma < 0:
        raise ValueError("Sigma values less than zero are not valid")
    if not values.size:
        raise ValueError(f"The image has shape {values.shape}, and so no pixels.")

    space = GridSpace(_planes(values, ratio, sigma, convert2lab), Window(kernel_size))
    density = space.density()
    noise = np.random.default_rng(rng).normal(0, _TIE_NOISE * space.density_unit, len(density))
    density += np.rint(noise, out=noise).astype(np.int32) * (density > 0)
    reach = max(max_dist, 0)
    forest = space.nearest_denser(
        density, math.inf if return_tree else reach, half_width=math.ceil(3 * kernel_size)
    )
    found, shape = forest.cut(reach), values.shape[:2]
    assert found.roots is not None
    labels = found.roots.argsort().argsort()[found.labels].reshape(shape)
    if not return_tree:
        return labels
    single = values.dtype.name in ("float16", "float32")
    length2 = forest.length2 if single else np.minimum(forest.length2, _HUGE)
    return labels, forest.parent.astype(np.intp).reshape(shape), np.sqrt(length2).reshape(shape)


def _planes(values: Array, ratio: float, sigma: float, lab: bool) -> Floats:
    if values.dtype.kind != "f" and not (lab and values.dtype in (np.uint8, np.uint16)):
        from skimage.util import img_as_float

        values = img_as_float(values)  # type: ignore[no-untyped-call, unused-ignore]
    if lab:
        planes = rgb_to_lab(
            values.astype(np.float32) if values.dtype.kind == "f" else values, ratio
        )
    else:
        planes = np.multiply(np.moveaxis(values, -1, 0), ratio, dtype=np.float32, order="C")
    if not math.isfinite(planes.sum()):
        planes[:, ~np.isfinite(planes).all(axis=0)] = np.nan
    return blurred(planes, sigma, in_place=True) if sigma else planes
