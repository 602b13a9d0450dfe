"""A picture of a disc and a ring, for the tests of `select`."""

import numpy as np
from scipy import ndimage

Y, X = np.indices((120, 200))
DISC = np.hypot(Y - 59.5, X - 54.5) < 35
RING = abs(np.hypot(Y - 59.5, X - 149.5) - 22) < 8
DISC_BOX, RING_BOX = (20, 25, 70, 70), (120, 30, 60, 60)


def still_life(*masks):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(120, 200, 3)), (2, 2, 0))
    picture = np.add((120, 150, 130), 40 * noise)
    for mask, colour in zip(masks or (DISC, RING), [(210, 50, 40), (40, 60, 200)], strict=False):
        picture[mask] = colour + 30 * noise[mask]
    return picture.clip(0, 255).astype(np.uint8)


def iou(first, second):
    return (first & second).sum() / (first | second).sum()
