"""`segtool.write`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from segtool.api import public
from segtool.errors import UsageError
from segtool.io.transaction import all_or_nothing
from segtool.registry import resolve
from segtool.registry.outputs import RESULTS

if TYPE_CHECKING:
    from segtool.tasks.classify import Model, Prediction
    from segtool.tasks.cluster import Clustering
    from segtool.tasks.evaluate import Scores
    from segtool.tasks.group import Grouping
    from segtool.tasks.image import Segmentation
    from segtool.tasks.keyframes import Keyframes
    from segtool.tasks.scenes import Scenes
    from segtool.tasks.select import Selection
    from segtool.tasks.video import SegmentedVideo


@public
def write(
    result: Segmentation
    | Selection
    | Keyframes
    | Scenes
    | SegmentedVideo
    | Clustering
    | Grouping
    | Model
    | Prediction
    | Scores,
    stem: str | os.PathLike[str],
    outputs: str | Sequence[str] | None = None,
    *,
    labels_format: Literal["png", "tiff", "npy"] | None = None,
    overlay: Literal["fill", "borders"] | None = None,
    format: Literal["jpg", "png", "webp"] | None = None,
    quality: int | None = None,
    width: int | None = None,
    copy: bool | None = None,
    links: bool | None = None,
    background: str | Sequence[int] | None = None,
    trim: bool | None = None,
    tolerance: float | None = None,
) -> list[Path]:
    """Write the files that the command would write for a result.

    A file of the same name is replaced: only the commands keep a record and make backups. A call
    that fails changes no file, and threads that write to one stem take turns.

    Parameters
    ----------
    result
        What one of segtool's functions returned.
    stem
        What the files' paths begin with: "out/coffee" gives out/coffee.labels.png.
    outputs
        What the command's ``--write`` takes, such as ["labels", "table"]. Default: the command's.
    labels_format
        The format of label maps. Default: png, or tiff for a map.
    overlay
        Tint the segments, or draw only their borders. Default: the command's.
    format, quality, width
        The key frames' file format, its quality from 1 to 100, and their width in pixels.
        Default: jpg, 90, the video's.
    copy
        Copy the packets of scenes' clips: quick, but not exact to the frame. Default: off.
    links
        Fill the folders of groups with symbolic links. Default: off.
    background, trim
        Put a selection's cut-outs on a colour, and crop them to their objects. Default: neither.
    tolerance
        How far a selection's polygons may stray from its outlines, in pixels. Default: 0.5.

    Returns
    -------
    list of Path
        The files and folders written. Notices are raised as warnings.

    Examples
    --------
    >>> import segtool
    >>> result = segtool.segment("examples/coffee.jpg")
    >>> [path.name for path in segtool.write(result, "out/coffee", ["overlay", "table"])]
    ['coffee.overlay.png', 'coffee.table.csv']
    """
    given = locals() | {"write": outputs}
    del given["result"], given["stem"], given["outputs"]
    if (name := type(result).__name__) not in RESULTS:
        raise UsageError(f"write takes what a function of segtool returned, not a {name}")
    writer, declared = map(resolve, RESULTS[name])
    given = {key: value for key, value in given.items() if value is not None}
    for key in given.keys() - declared.options().keys():
        raise UsageError(f"{key} has no effect on the files of a {name}; leave it out")
    with all_or_nothing(Path(stem)):
        paths, notices = writer(result, Path(stem), declared.fill(given, _defaults(result)))
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
    return list(paths)


def _defaults(result: object) -> dict[str, object]:
    from segtool.parameters.volume import VOLUME_OUTPUTS

    is_volume = getattr(result, "parameters", {}).get("volume")
    return {"write": VOLUME_OUTPUTS} if is_volume else {}
