"""`--method blockshift`: quick shift on blocks of 2×2 pixels, for the quickest superpixels."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Ints
from segtool.features.scale import shrunk
from segtool.graph.label_maps import make_connected
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.segmentation.superpixels import quick_shift_segments
from segtool.tasks.image.methods import PixelLeaves


def run_block_shift(samples: PixelSamples, tau: float) -> PixelLeaves:
    """Run quick shift on the blocks' means. Lengths and areas are in the picture's own pixels."""
    planes, valid, least = samples.planes, samples.pixels.valid, samples.parameters.least_area
    height, width = planes.shape[1:]
    # An odd last row or column goes with the block before it.
    rows, columns = max(1, height // 2), max(1, width // 2)
    blocks = shrunk(planes[:, : 2 * rows, : 2 * columns], (rows, columns))
    coarse = quick_shift_segments(
        blocks, samples.window.bandwidth, tau, math.ceil(least / 4), (2, 2)
    )
    labels = coarse.take(_blocks(width), axis=1).take(_blocks(height), axis=0)
    if valid is not None or min(height, width) == 1:  # some blocks hold fewer than four pixels
        labels = (labels + 1) * ~np.isnan(planes[0])
        make_connected(labels, planes, least)
    return PixelLeaves(labels)


def _blocks(length: int) -> Ints:
    return (np.arange(length) // 2).clip(max=max(0, length // 2 - 1))
