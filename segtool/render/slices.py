"""A volume's overlay: three orthogonal slices through its middle, in true proportion."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.render.backdrop import visible
from segtool.render.overlay import Legend, overlay

_SIDES = (512, 2048)  # the least and the most pixels along the longest axis
_GAP, _GROUND = 6, 64


def slices_overlay(
    picture: Bytes,
    labels: Ints,
    spacing: tuple[float, ...],
    style: str = "fill",
    legend: Legend | None = None,
) -> Bytes:
    """Draw YX, with YZ to its right and ZX below it. `picture` is Z×H×W×3."""
    tall = picture.reshape(-1, *picture.shape[2:]), labels.reshape(-1, labels.shape[2])
    picture = visible(*tall).reshape(picture.shape)
    extents = np.multiply(labels.shape, spacing) / min(spacing)
    zoom = np.clip(extents.max(), *_SIDES) / extents.max()
    sizes = np.maximum(np.rint(extents * zoom), 1)
    z, y, x = (
        ((np.arange(size) + 0.5) * (length / size)).astype(np.intp)
        for size, length in zip(sizes, labels.shape, strict=True)
    )
    middle_z, middle_y, middle_x = (length // 2 for length in labels.shape)
    sheet = np.full((len(y) + _GAP + len(z), len(x) + _GAP + len(z), 3), _GROUND, np.uint8)
    # The slices are drawn as one label map, so that a segment has one colour in all three.
    blank = 0 if legend is None else min(code for code, _, _ in legend) - 1
    sheet_labels = np.full(sheet.shape[:2], blank, np.int32)
    for place, voxels in (
        (np.s_[: len(y), : len(x)], (middle_z, y[:, None], x)),
        (np.s_[: len(y), -len(z) :], (z, y[:, None], middle_x)),
        (np.s_[-len(z) :, : len(x)], (z[:, None], middle_y, x)),
    ):
        sheet[place], sheet_labels[place] = picture[voxels], labels[voxels]
    return overlay(sheet, sheet_labels, style, legend)
