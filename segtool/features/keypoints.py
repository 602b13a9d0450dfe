"""SIFT keypoints (Lowe 2004): as visual words, and as proof that two photos show one scene."""

from __future__ import annotations

from typing import Any, NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.features.appearance import resized, working_grey

DESCRIPTOR_LENGTH = 128
_LANDMARKS, _WORDS_A_PHOTO = 300, 1000
# A quarter of Lowe's threshold, so that dark and blurred photos keep their keypoints.
_CONTRAST = 0.01
# Half-octave steps, and the diameter that gives a descriptor 4-pixel cells.
_HARRIS_SCALES, _HARRIS_SIZE = 2 ** (np.arange(6) / 2), 8 / 3
_LOWE_RATIO = 0.85
# Any four matches fit a homography, and chance adds up to three more.
_FEWEST_MATCHES = 10
# A shared logo or date stamp covers less of a picture than this.
_LEAST_COVER = 0.1
_SLACK_PIXELS, _ATTEMPTS = 3, 300


class Landmarks(NamedTuple):
    places: Floats
    descriptors: Bytes
    area: int


def upright_descriptors(picture: Bytes) -> Floats:
    """Descriptors at a fixed orientation, as in Vedaldi and Soatto (2008, §5.3)."""
    grey, sift = working_grey(picture), _sift(_WORDS_A_PHOTO)
    keypoints = list({point.pt: point for point in sift.detect(grey)}.values())
    if not keypoints:
        return np.empty((0, DESCRIPTOR_LENGTH), np.float32)
    for point in keypoints:
        point.angle = 0
    return _rooted(sift.compute(grey, keypoints)[1])


def harris_and_dog_descriptors(picture: Bytes) -> Floats:
    """Those, and upright descriptors at the Harris corners of each level of a pyramid."""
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
            found.append(_rooted(sift.compute(level, points)[1]))
    return np.concatenate(found)


def landmarks(picture: Bytes) -> Landmarks:
    grey = working_grey(picture)
    keypoints, descriptors = _sift(_LANDMARKS).detectAndCompute(grey, None)
    if not keypoints:
        descriptors = np.empty((0, DESCRIPTOR_LENGTH))
    places = np.array([point.pt for point in keypoints], np.float32)
    # OpenCV keeps all that tie with the last, which in a regular pattern is thousands.
    kept = slice(None, None, len(places) // (2 * _LANDMARKS) + 1)
    return Landmarks(places[kept], descriptors[kept].astype(np.uint8), grey.size)


def same_scene(first: Landmarks, second: Landmarks) -> bool:
    """Whether one homography carries enough keypoints of a photo onto those of the other."""
    if min(len(first.places), len(second.places)) < _FEWEST_MATCHES:
        return False
    similarity = _rooted(first.descriptors) @ _rooted(second.descriptors).T
    rows, partners = np.arange(len(similarity)), similarity.argmax(axis=1)
    best = similarity[rows, partners]
    mutual = best == similarity.max(axis=0)[partners]
    similarity[rows, partners] = 0
    matched = mutual & (1 - best < _LOWE_RATIO**2 * (1 - similarity.max(axis=1)))
    if matched.sum() < _FEWEST_MATCHES:
        return False
    here, there = first.places[matched], second.places[partners[matched]]
    homography, fit = cv2.findHomography(here, there, cv2.RANSAC, _SLACK_PIXELS, maxIters=_ATTEMPTS)
    if homography is None:
        return False
    here, there = (np.unique(places[fit.ravel() > 0], axis=0) for places in (here, there))
    if min(len(here), len(there)) < _FEWEST_MATCHES:
        return False
    return max(_spread(here) / first.area, _spread(there) / second.area) >= _LEAST_COVER


def _sift(most: int) -> Any:
    return cv2.SIFT.create(most, contrastThreshold=_CONTRAST)


def _rooted(descriptors: Any) -> Floats:
    """RootSIFT (Arandjelović and Zisserman 2012): unit vectors, compared as Hellinger would."""
    values = descriptors.astype(np.float32)
    return np.asarray(np.sqrt(values / np.maximum(values.sum(axis=1, keepdims=True), 1)))


def _spread(places: Floats) -> float:
    return cv2.contourArea(cv2.convexHull(places))
