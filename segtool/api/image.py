"""`segtool.segment`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from segtool.api import public
from segtool.tasks import image as recipe
from segtool.tasks.image import Segmentation

if TYPE_CHECKING:
    from PIL.Image import Image

    from segtool.tasks.classify import Model


@public
def segment(
    image: ArrayLike | str | os.PathLike[str] | Image,
    *,
    mask: ArrayLike | str | os.PathLike[str] | Image | None = None,
    scribbles: ArrayLike | str | os.PathLike[str] | Image | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    method: Literal[
        "auto",
        "quickshift",
        "blockshift",
        "medoidshift",
        "meanshift",
        "kmeans",
        "mssc",
        "blobs",
        "cells",
    ]
    | None = None,
    segments: int | Literal["auto"] | Sequence[int | Literal["auto"]] | None = None,
    compactness: float | None = None,
    tau: float | Sequence[float] | None = None,
    max_dist: float | Sequence[float] | None = None,
    bandwidth: float | Literal["silverman", "knn", "anisotropic"] | None = None,
    kernel_size: float | Literal["silverman", "knn", "anisotropic"] | None = None,
    ratio: float | None = None,
    smooth: float | None = None,
    window: Literal["gaussian", "flat"] | None = None,
    features: Literal["labxy", "lab", "dinov2"] | None = None,
    merge: Literal["none", "contrast", "ward", "mssc", "spectral", "peaks", "persistence"]
    | None = None,
    threshold: float | None = None,
    min_size: int | None = None,
    raw: bool | None = None,
    single_pass: bool | None = None,
    start_from: Literal["samples", "medoids"] | None = None,
    max_iterations: int | None = None,
    restarts: int | None = None,
    weights: str | os.PathLike[str] | None = None,
    diameter: float | None = None,
    polarity: Literal["bright", "dark"] | None = None,
    stain: Literal["haematoxylin", "hematoxylin", "eosin", "dab", "both", "none"] | None = None,
    exclude_border: bool | None = None,
    whole_field: bool | None = None,
    volume: bool | None = None,
    spacing: float | Sequence[float] | None = None,
    unit: str | None = None,
    bands: int | Sequence[int] | None = None,
    range: Sequence[float] | Sequence[Sequence[float]] | None = None,
    stretch: Literal["linear", "log"] | None = None,
    nodata: float | Literal["none"] | None = None,
    series: int | None = None,
    z: int | Literal["max"] | None = None,
    time: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Segmentation:
    """Segment an image.

    Parameters
    ----------
    image
        An H×W or H×W×C array in RGB order, a Pillow image, or a file's path.
    mask
        H×W. Pixels where it is zero get label 0.
    scribbles
        A picture of strokes, one colour a class, or for a volume a map of class numbers with 0
        where nothing is marked. The result has a label for each class.
    model
        What `train` made of masks, or its file. The labels are then its classes' codes, or its
        objects. Default: none.
    method
        auto finds regions. blobs counts nuclei or particles, and cells what thin lines part. The
        others are the papers' algorithms, and merge nothing unless asked.
        Default: auto.
    segments
        Exactly this many segments. A list gives nested cuts from one run. Default: auto; kmeans: 8.
    compactness
        With `segments`, make superpixels of even size. As in SLIC, it is the difference in Lab that
        counts as much as a superpixel's width: 10 follows edges, and 40 is nearly regular. Default:
        sizes follow the picture.
    tau, max_dist
        The longest link that quick shift keeps, in pixels. A list gives a cut for each. Default:
        10; auto: tuned.
    bandwidth, kernel_size
        The Gaussian window's σ or the flat window's radius, in pixels, or a rule to find it.
        Default: 5; auto: tuned.
    ratio
        The weight of colour against position, in pixels for a unit of Lab. Default: 1; auto: tuned.
    smooth
        The σ of a blur before segmenting, in pixels. Default: 0; auto: tuned.
    window
        The shape of the window. Default: gaussian.
    features
        labxy: colour and position. lab: colour alone. dinov2: a pretrained network that knows
        objects and places; needs the dinov2 extra. Default: labxy; kmeans: lab.
    merge
        How segments are merged into a hierarchy. Default: contrast with auto or `segments`, else
        none.
    threshold
        Make the merges that cost at most this: a multiple of the default level for contrast, 1 −
        affinity for mssc, the distance between modes for peaks, log density for persistence, a
        share of the variance for ward. When counting, keep the objects whose probability is at
        least this. Default: the merge's own choice; counting: 0.3.
    min_size
        The least area of a segment, in pixels. Default: 20; counting: 5.
    raw
        Keep the method's own clusters, specks and all. Default: False.
    single_pass
        Medoid shift: do not cluster the modes again. Default: False.
    start_from
        Mean shift: climb from every pixel, or from medoid shift's modes. Default: samples.
    max_iterations
        Mean shift and k-means: the most steps to take. Default: 100.
    restarts
        k-means: the number of runs to take the best of. Default: 4.
    weights
        A folder with the model.safetensors of facebook/dinov2-small, for `features` dinov2.
        Default: from the Hugging Face hub, once.
    diameter
        The width of a typical object, in pixels, or in a volume in the units of its spacing.
        Default: estimated.
    polarity
        Whether objects are brighter or darker than their background, or than the lines between
        them. Default: estimated.
    stain
        The stain to count by, in a bright-field picture: both is haematoxylin with its
        counterstain, and none is plain brightness. Default: blobs: estimated; cells: none.
    exclude_border
        Drop the objects that the edge of the picture or of its data cuts. Default: False.
    whole_field
        Count in data bars, scale bars and the black around a round field of view too. Default:
        False.
    volume
        Take a Z×H×W or Z×H×W×C array, a TIFF stack, .npy, NIfTI, DICOM series or OME-Zarr as one
        3-D image. A pixel is then a voxel's shortest side. Default: False.
    spacing
        A pixel's size along Y and X, a voxel's along Z, Y and X, or one number for all. In a
        picture it sets only the scale of the measures. Default: from the file; for a volume without
        one, 1.
    unit
        The unit of `spacing`: pm, A, nm, um, mm, cm, m, km or in. Default: the file's.
    bands
        The bands to use, from 1. Three count as RGB. Default: all.
    range
        The values of black and white: one pair, or a pair for each band. Default: from the type and
        the values.
    stretch
        The scale between black and white. Default: linear; for speckle as in radar, log.
    nodata
        The value that stands for no data. Default: the file's own.
    series
        The series or scene of an OME-TIFF, from 1. Default: 1.
    z
        The slice of a stack, from 1, or max for the brightest value of all slices. Default: 1.
    time
        The time point of a stack, from 1. Default: 1.
    seed
        Seed of every random choice. Default: 0.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Segmentation
        The labels, from 1. Given a list of counts or of τ, it is the first cut, and its `cut` gives
        the others.

    References
    ----------
    .. [1] A. Vedaldi and S. Soatto, "Quick shift and kernel methods for mode seeking", ECCV 2008.
    .. [2] Y. Sheikh, E. Khan and T. Kanade, "Mode-seeking by medoidshifts", ICCV 2007.
    .. [3] U. Ozertem, D. Erdogmus and R. Jenssen, "Mean shift spectral clustering", Pattern
       Recognition 41, 2008.

    Examples
    --------
    >>> import segtool
    >>> result = segtool.segment("examples/coffee.jpg", segments=12)
    >>> result.labels.shape, result.count, result.cut(400).count
    ((400, 600), 12, 400)
    """
    return recipe.segment(**locals())
