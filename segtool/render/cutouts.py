"""One segment of a picture, on a transparent ground."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Bytes, Ints


def cutout(picture: Bytes, labels: Ints, label: int) -> Bytes:
    """RGBA at the picture's size, so that the cutouts stack up to the picture again.

    What is cut away is blanked as well as hidden, so the file does not give it away.
    """
    rgba = np.dstack([picture, np.full(labels.shape, 255, np.uint8)])
    rgba *= (labels == label)[..., None]
    return rgba


def on_colour(rgba: Bytes, colour: Sequence[int]) -> Bytes:
    """Composite straight RGBA over a plain colour, as an image editor would."""
    from PIL import Image

    layer, ground = Image.fromarray(rgba), Image.new("RGB", rgba.shape[1::-1], tuple(colour))
    ground.paste(layer, mask=layer)
    return np.array(ground)
