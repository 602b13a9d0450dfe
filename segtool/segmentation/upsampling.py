"""Joint bilateral upsampling of a label map, from a small copy of a picture to the picture."""

from __future__ import annotations

from functools import partial

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.scale import shape_within, shrunk
from segtool.native import _core
from segtool.parallel import map_strips

_STRIP_PIXELS = 1 << 17


def enlarged(labels: Ints, planes: Floats) -> Ints:
    """Upsample `labels` to the size of `planes`, moving their borders onto its edges. O(N).

    Doubling the size step by step keeps borders smooth where the picture has no edge. Regions may
    shed specks, and the thinnest may vanish.
    """
    half = shape_within(planes.shape[1:], max(planes[0].size / 4, 1))
    if half[0] * half[1] > 1.5 * labels.size:
        coarse = shrunk(planes, half)
        labels = enlarged(labels, coarse)
    else:
        coarse = shrunk(planes, labels.shape)
    fine = np.empty(planes.shape[1:], np.int32)
    vote = partial(_core.enlarge_labels, labels, coarse, planes, fine)
    map_strips(vote, len(fine), _STRIP_PIXELS // planes.shape[2], "borders")
    return fine
