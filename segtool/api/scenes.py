"""`segtool.scenes`."""

from __future__ import annotations

from segtool.api import public
from segtool.io.video import Source
from segtool.tasks import scenes as recipe
from segtool.tasks.scenes import Scenes


@public
def scenes(
    path: Source,
    *,
    sensitivity: float | None = None,
    min_length: float | str | None = None,
    crop: tuple[int, int, int, int] | str | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    fps: float | None = None,
    stream: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Scenes:
    """Cut a video into its shots, at cuts, dissolves, wipes, fades and changes of slide.

    Parameters
    ----------
    path
        A video file, a folder of frames, a binary stream, or "-" for standard input.
    sensitivity
        From 0 to 1. A transition counts if its probability exceeds 1 minus this. Default: 0.5.
    min_length
        Join a scene of fewer seconds than this to its neighbour. Default: 0.
    crop
        Compare only this part: left, top, width and height in pixels. Default: all.
    start
        Begin at this time: seconds, or HH:MM:SS.mmm. Default: 0.
    end
        Stop before this time. Default: the video's end.
    fps
        Use at most this many frames a second. Default: all.
    stream
        The video stream, as ffprobe numbers it. Default: the main one.
    seed
        Taken by every function; nothing here is random.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Scenes
        A sequence of scenes that covers all that was read. Each but the first has a
        `confidence`, the probability of the transition that it begins with.

    References
    ----------
    .. [1] J. H. Friedman, "Greedy function approximation: a gradient boosting machine", Annals of
           Statistics 29(5), 2001.

    Examples
    --------
    >>> import segtool
    >>> [scene.transition for scene in segtool.scenes("examples/clip.mp4")]
    [None, 'cut', 'dissolve', 'cut', 'cut']
    """
    return recipe.scenes(**locals())
