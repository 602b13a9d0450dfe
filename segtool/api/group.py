"""`segtool.group`."""

from __future__ import annotations

import os
from typing import Any, Literal

from segtool.api import public
from segtool.tasks import group as recipe
from segtool.tasks.group import Grouping


@public
def group(
    images: Any,
    *,
    features: Literal["auto", "labxy", "appearance", "gist", "bow", "bow-harris", "dinov2"]
    | None = None,
    method: Literal["auto", "quickshift", "medoidshift", "meanshift", "kmeans"] | None = None,
    clusters: int | Literal["auto"] | None = None,
    duplicates: bool | None = None,
    bandwidth: float | None = None,
    kernel_size: float | None = None,
    tau: float | None = None,
    max_dist: float | None = None,
    weights: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Grouping:
    """Sort images into groups.

    Parameters
    ----------
    images
        A folder, searched at any depth, or a list of files or arrays.
    features
        auto: gist, or appearance with a named method. labxy: colour and
        position. appearance: colour, texture and layout. gist: that, and edges at four scales.
        bow, bow-harris: bags of 400 SIFT words. dinov2: a pretrained network. Default: auto.
    method
        auto matches keypoints, counts copies once, and clusters a spectral embedding. The others
        are the papers' algorithms. Default: auto.
    clusters
        Exactly this many groups. Default: auto.
    duplicates
        Group only the copies of a photo: resized, recompressed, cropped or brightened. The
        likeliest original represents each set.
    bandwidth, kernel_size
        The window's σ, as a distance between images, which runs from 0 to about 1. Default: where
        the groups stand out best.
    tau, max_dist
        The longest link that quick shift keeps, as a distance between images. Default: where the
        groups stand out best.
    weights
        A folder with the model.safetensors of facebook/dinov2-small. Default: from the Hugging
        Face hub, once.
    seed
        Seed of every random choice. Default: 0.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Grouping
        Each image's group, from 1 by falling size, or 0 if it could not be read.

    References
    ----------
    .. [1] A. Vedaldi and S. Soatto, "Quick shift and kernel methods for mode seeking", ECCV 2008.

    Examples
    --------
    >>> import segtool
    >>> photos = ["examples/coffee.jpg", "examples/chelsea.jpg", "examples/coffee.jpg"]
    >>> segtool.group(photos, clusters=2).labels.tolist()
    [1, 2, 1]
    """
    return recipe.group(**locals())
