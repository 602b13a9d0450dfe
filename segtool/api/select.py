"""`segtool.select`."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from segtool.api import public
from segtool.tasks import select as recipe
from segtool.tasks.select import Selection

if TYPE_CHECKING:
    from PIL.Image import Image


@public
def select(
    image: str | PathLike[str] | Image | ArrayLike,
    *,
    box: ArrayLike | None = None,
    point: ArrayLike | None = None,
    outside: ArrayLike | None = None,
    scribbles: str | PathLike[str] | Image | ArrayLike | None = None,
    boxes: str | PathLike[str] | None = None,
    classes: str | PathLike[str] | None = None,
    features: Literal["labxy", "dinov2"] | None = None,
    weights: str | PathLike[str] | None = None,
    bands: int | Sequence[int] | None = None,
    range: Sequence[float] | Sequence[Sequence[float]] | None = None,
    stretch: Literal["linear", "log"] | None = None,
    nodata: float | Literal["none"] | None = None,
    series: int | None = None,
    z: int | Literal["max"] | None = None,
    time: int | None = None,
    threads: int | None = None,
) -> Selection:
    """Select objects by boxes, points or strokes, or with none of those, the main subject.

    Parameters
    ----------
    image
        A path, a Pillow image, or an array of height × width, or height × width × channels.
    box
        A box around an object, as left, top, width and height in pixels, or a sequence of them for
        several objects.
    point, outside
        A pixel (x, y) on the object, or off it, or a sequence of them. With several boxes, a point
        belongs to the smallest box around it.
    scribbles
        A picture of strokes, with a colour or number for each object and one for the background,
        which is the one under `outside` or else the one nearest to the picture's edge.
    boxes
        A COCO .json, a YOLO .txt or a Pascal VOC .xml with the boxes and their classes, or a folder
        of the last two, named like the images.
    classes
        A text file of class names, or a data set's .yaml, for YOLO or VOC boxes. Default:
        classes.txt or data.yaml, beside or above them.
    features
        dinov2 adds a pretrained network: slower, and much more accurate. Default: labxy.
    weights
        A folder with the model.safetensors of facebook/dinov2-small. Default: from the Hugging
        Face hub, once.
    bands, range, stretch, nodata, series, z, time
        How to read the image, as for `segment`.
    threads
        Threads in all. Results do not depend on it. Default: all cores.

    Returns
    -------
    Selection
        The label map, and each object's class and confidence. It makes cut-outs with soft edges.

    References
    ----------
    .. [1] Z. Tu, "Auto-context and its application to high-level vision tasks", CVPR 2008.

    Examples
    --------
    >>> import segtool
    >>> selection = segtool.select("examples/coffee.jpg", box=(72, 14, 414, 380))
    >>> len(selection.objects), selection.cutout().shape[2]
    (1, 4)
    """
    return recipe.select(**locals())
