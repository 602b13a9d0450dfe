"""`segtool.video`."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from segtool.api import public
from segtool.io.video import Source
from segtool.tasks import video as recipe
from segtool.tasks.video import SegmentedVideo

if TYPE_CHECKING:
    from PIL.Image import Image

    from segtool.tasks.classify import Model


@public
def video(
    path: Source,
    *,
    follow: str
    | PathLike[str]
    | Image
    | ArrayLike
    | Mapping[int, str | PathLike[str] | Image | ArrayLike]
    | None = None,
    follow_as: Literal["mask", "strokes"] | None = None,
    box: ArrayLike | None = None,
    point: ArrayLike | None = None,
    outside: ArrayLike | None = None,
    at: float | str | None = None,
    model: Model | str | PathLike[str] | None = None,
    diameter: float | None = None,
    method: Literal["auto", "quickshift", "medoidshift", "meanshift", "kmeans", "mssc"]
    | None = None,
    segments: int | Literal["auto"] | None = None,
    tau: float | None = None,
    max_dist: float | None = None,
    bandwidth: float | Literal["silverman", "knn", "anisotropic"] | None = None,
    kernel_size: float | Literal["silverman", "knn", "anisotropic"] | None = None,
    ratio: float | None = None,
    smooth: float | None = None,
    window: Literal["gaussian", "flat"] | None = None,
    features: Literal["labxy", "lab", "dinov2"] | None = None,
    weights: str | PathLike[str] | None = None,
    merge: Literal["none", "contrast", "ward", "mssc", "spectral", "peaks", "persistence"]
    | None = None,
    threshold: float | None = None,
    min_size: int | None = None,
    raw: bool | None = None,
    single_pass: bool | None = None,
    start_from: Literal["samples", "medoids"] | None = None,
    max_iterations: int | None = None,
    restarts: int | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    fps: float | None = None,
    stream: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> SegmentedVideo:
    """Segment a video as it is read, with ids that are steady over time.

    Parameters
    ----------
    path
        A video file, a folder of frames, a binary stream, or "-" for standard input.
    follow
        Follow only the objects that this picture marks in the first frame used: a mask with 0 for
        background, or strokes, as a path, a Pillow image or an array. A folder of pictures named
        by frame number, or a mapping from frame numbers, marks those frames. Default: segment
        everything.
    follow_as
        How to read `follow`. Default: detected.
    box, point, outside
        Mark the objects to follow as for `select`, in place of `follow`.
    at
        The time of the frame that is marked. Objects are followed from there in both directions.
        Default: the first frame used.
    model
        What `train` made of masks, or its file. The ids are then its classes' codes, or its
        objects. Default: none.
    diameter
        With a `model` of objects, their width in pixels. Default: the model's.
    method
        auto finds regions. The others are the papers' algorithms, and merge nothing unless asked.
        Default: auto.
    segments
        About this many segments in each frame. Default: auto; kmeans: 8.
    tau, max_dist
        The longest link that quick shift keeps, in pixels. Default: 10; auto: tuned.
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
        Cluster colour with position, or colour alone. With `follow`, dinov2 adds the votes of a
        pretrained network. Default: labxy; kmeans: lab.
    weights
        A folder with the model.safetensors of facebook/dinov2-small. Default: from the Hugging
        Face hub, once.
    merge
        How segments are merged into a hierarchy. Default: contrast with auto or `segments`, else
        none.
    threshold
        Make the merges that cost at most this: a multiple of the default level for contrast, 1 −
        affinity for mssc, the distance between modes for peaks, log density for persistence.
        Default: the merge's own choice.
    min_size
        The least area of a segment, in pixels. Default: 20.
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
    start
        Begin at this time: seconds, or HH:MM:SS.mmm. Default: 0.
    end
        Stop before this time. Default: the video's end.
    fps
        Use at most this many frames a second. Default: all.
    stream
        The video stream, as ffprobe numbers it. Default: the main one.
    seed
        Seed of every random choice. Default: 0.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    SegmentedVideo
        An iterator of frames with their labels, and a context manager.

    References
    ----------
    .. [1] A. Vedaldi and S. Soatto, "Quick shift and kernel methods for mode seeking", ECCV 2008.

    Examples
    --------
    >>> import segtool
    >>> with segtool.video("examples/clip.mp4", end=0.1) as frames:
    ...     [frame.frame for frame in frames]
    [0, 1, 2]
    """
    return recipe.video(**locals())
