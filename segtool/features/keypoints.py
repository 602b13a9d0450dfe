"""SIFT keypoints (Lowe 2004): for visual words, and for matching views of one scene."""

from __future__ import annotations

from typing import Any, NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.features.appearance import resized, working_grey

DESCRIPTOR_LENGTH = 128
_WORDS_A_PHOTO = 1000
# A quarter of Lowe's threshold, so that dark and blurred photos keep their keypoints.
_CONTRAST = 0.01
# Half-octave steps, and the diameter that gives a descriptor 4-pixel cells.
_HARRIS_SCALES, _HARRIS_SIZE = 2 ** (np.arange(6) / 2), 8 / 3


class Keypoints(NamedTuple):
    """A photo's keypoints, and its width and height in the same pixels."""

    places: Floats
    descriptors: Bytes
    extent: tuple[int, int]


def upright_descriptors(picture: Bytes) -> Floats:
    """Describe DoG keypoints at a fixed orientation, as in Vedaldi and Soatto (2008, §5.3)."""
    grey, sift = working_grey(picture), _sift(_WORDS_A_PHOTO)
    keypoints = list({point.pt: point for point in sift.detect(grey)}.values())
    if not keypoints:
        return np.empty((0, DESCRIPTOR_LENGTH), np.float32)
    for point in keypoints:
        point.angle = 0
    return root_sift(sift.compute(grey, keypoints)[1])


def harris_and_dog_descriptors(picture: Bytes) -> Floats:
    """Describe DoG keypoints, and the Harris corners of each level of a pyramid, all upright."""
    grey, sift = working_grey(picture), _sift(0)
    found = [upright_descriptors(picture)]
    for shrink in _HARRIS_SCALES:
        level = resized(grey, *(max(4, round(n / shrink)) for n in grey.shape[:2]))
        corners = cv2.goodFeaturesToTrack(
            cv2.GaussianBlur(level, (0, 0), 1),
            round(_WORDS_A_PHOTO / 4 / shrink**2),
            qualityLevel=1e-4,
            minDistance=3,
            blockSize=5,
            useHarrisDetector=True,
        )
        if corners is not None:
            points = [
                cv2.KeyPoint(x, y, _HARRIS_SIZE, 0) for x, y in corners.reshape(-1, 2).tolist()
            ]
            found.append(root_sift(sift.compute(level, points)[1]))
    return np.concatenate(found)


def detect_keypoints(picture: Bytes, count: int) -> Keypoints:
    """Detect and describe about `count` of the strongest oriented keypoints."""
    grey = working_grey(picture)
    keypoints, descriptors = _sift(count).detectAndCompute(grey, None)
    if not keypoints:
        descriptors = np.empty((0, DESCRIPTOR_LENGTH))
    places = np.array([point.pt for point in keypoints], np.float32)
    # OpenCV also keeps those that tie with the weakest: thousands, in a regular pattern.
    kept = slice(None, None, len(places) // (2 * count) + 1)
    return Keypoints(
        places[kept], descriptors[kept].astype(np.uint8), (grey.shape[1], grey.shape[0])
    )


def _sift(most: int) -> Any:
    return cv2.SIFT.create(most, contrastThreshold=_CONTRAST)


def root_sift(descriptors: Any) -> Floats:
    """Convert to RootSIFT (Arandjelović and Zisserman 2012), whose distance is Hellinger's."""
    values = descriptors.astype(np.float32)
    return np.asarray(np.sqrt(values / np.maximum(values.sum(axis=1, keepdims=True), 1)))
