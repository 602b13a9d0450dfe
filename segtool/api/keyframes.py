"""`segtool.keyframes`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Literal

from segtool.api import public
from segtool.arrays import Bytes
from segtool.io.video import Source
from segtool.tasks import keyframes as recipe
from segtool.tasks.keyframes import Keyframe, Keyframes


@public
def keyframes(
    path: Source | Sequence[str | PathLike[str]],
    *,
    on_keyframe: Callable[[Keyframe, Bytes], object] | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    fps: float | None = None,
    stream: int | None = None,
    method: Literal["auto", "quickshift", "medoidshift", "meanshift", "kmeans"] | None = None,
    count: int | Literal["auto"] | None = None,
    unique: bool | None = None,
    across: bool | None = None,
    features: Literal["dinov2"] | None = None,
    weights: str | PathLike[str] | None = None,
    online: bool | None = None,
    bandwidth: float | None = None,
    kernel_size: float | None = None,
    tau: float | None = None,
    max_dist: float | None = None,
    crop: tuple[int, int, int, int] | str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Keyframes:
    """Pick the frames that sum up a video.

    Parameters
    ----------
    path
        A video file, a folder of frames, a binary stream, or "-" for standard input. With
        `across`, a folder of videos or a list of paths.
    on_keyframe
        Called with each key frame and its picture; with `online`, while the video is being read.
    start
        Begin at this time: seconds, or HH:MM:SS.mmm. Default: 0.
    end
        Stop before this time. Default: the video's end.
    fps
        Use at most this many frames a second. Default: all.
    stream
        The video stream, as ffprobe numbers it. Default: the main one.
    method
        auto finds each shot's states, views and events; the others cluster all frames, whatever
        their order. Default: auto.
    count
        Exactly this many key frames. Default: auto.
    unique
        Give a shot that returns only one key frame. Default: False.
    across
        Pick the most varied frames of all the videos together, without near-duplicates. Each key
        frame names its `video`. Default: False.
    features
        What `across` and `unique` compare: dinov2 is a pretrained network that knows objects and
        places. Default: colours and layout.
    weights
        A folder with the model.safetensors of facebook/dinov2-small. Default: from the Hugging
        Face hub, once.
    online
        Report key frames as they settle, in constant memory, as for a live pipe. Default: False.
    bandwidth, kernel_size
        The window's σ, as a distance between frames (0 to 1). Default: 0.1; medoidshift: 0.16.
    tau, max_dist
        How far the picture may change (0 to 1) before it needs another key frame. Default: 0.4;
        quickshift: 0.2.
    crop
        Compare and give only this part: left, top, width and height in pixels. Default: all.
    seed
        Seed of every random choice. Default: 0.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Keyframes
        A sequence of key frames, in order.

    References
    ----------
    .. [1] Y. Sheikh, E. Khan and T. Kanade, "Mode-seeking by medoidshifts", ICCV 2007.

    Examples
    --------
    >>> import segtool
    >>> len(segtool.keyframes("examples/clip.mp4"))
    5
    """
    return recipe.keyframes(**locals())
