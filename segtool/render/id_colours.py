"""A colour for each id, which depends on nothing else and so holds from frame to frame."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.render.overlay import overlay

# Irrational steps of hue, saturation and value keep ids that are close in number far apart.
_STEPS = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1])
_LOWEST, _SPANS = np.array([0, 0.55, 0.65]), np.array([360, 0.45, 0.35])
_OPACITY = 0.35


def id_colours(ids: Ints) -> Bytes:
    """A row of sRGB for each id."""
    hsv = (_LOWEST + _SPANS * (ids[:, None] * _STEPS % 1)).astype(np.float32)
    return np.asarray(np.rint(255 * cv2.cvtColor(hsv[None], cv2.COLOR_HSV2RGB)[0]), np.uint8)


def id_overlay(picture: Bytes, labels: Ints, ids: Ints) -> Bytes:
    """Boundaries on the picture, in which label k is tinted with the colour of `ids[k - 1]`.

    Label 0 is left as it is.
    """
    tints = id_colours(np.append(0, ids)).take(labels, axis=0)
    if not labels.all():
        cv2.copyTo(picture, (labels == 0).view(np.uint8), tints)
    tinted = cv2.addWeighted(picture, 1 - _OPACITY, tints, _OPACITY, 0)
    return overlay(np.asarray(tinted, np.uint8), labels)


def class_overlay(picture: Bytes, labels: Ints) -> Bytes:
    """The grey picture with a tint for each class. Lines between classes would hide it all."""
    grey = cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
    tints = id_colours(np.arange(labels.max() + 1)).take(labels, axis=0)
    tinted = np.asarray(cv2.addWeighted(grey, 0.5, tints, 0.5, 0), np.uint8)
    np.copyto(tinted, picture, where=(labels == 0)[..., None])
    return tinted
