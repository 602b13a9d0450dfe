"""`segtool.evaluate`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from segtool.api import public
from segtool.tasks import evaluate as recipe
from segtool.tasks.evaluate import Scores

if TYPE_CHECKING:
    from PIL.Image import Image


@public
def evaluate(
    predicted: ArrayLike | str | os.PathLike[str] | Image,
    truth: ArrayLike
    | str
    | os.PathLike[str]
    | Image
    | Sequence[ArrayLike | str | os.PathLike[str] | Image],
    *,
    tolerance: float | None = None,
    ignore: int | None = None,
    classes: bool = False,
    volume: bool = False,
) -> Scores:
    """Score a label map against the truth.

    Parameters
    ----------
    predicted
        H×W whole numbers, a label map's path or Pillow image, or a column of labels, which has no
        boundary scores. A mask with soft edges is hardened, with a warning.
    truth
        A true map, or a list of them. Its masked pixels and a file's no data are left out.
    tolerance
        How far a boundary may lie from the true one, in pixels. Default: 0.75% of the diagonal, at
        least 1.
    ignore
        Leave out the pixels that have this label in the truth, such as 0 or 255. Default: every
        label counts, 0 too.
    classes
        The labels are classes that mean the same in both maps: the result then has a `confusion`,
        with each class's IoU and Dice.
    volume
        Take each TIFF stack, .npy or NIfTI file, or Z×H×W array, as one 3-D label map.

    Returns
    -------
    Scores
        Each score's mean over the truths.

    References
    ----------
    .. [1] P. Arbeláez, M. Maire, C. Fowlkes and J. Malik, "Contour detection and hierarchical image
       segmentation", IEEE TPAMI 33, 2011.

    Examples
    --------
    >>> import segtool
    >>> segtool.evaluate([[1, 1, 1, 1]], [[1, 1, 2, 2]]).covering
    0.5
    """
    return recipe.evaluate(**locals())
