"""Geometric verification: finding the views of one scene, and the copies of one photo."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Ints
from segtool.clustering.photos.constants import GROUPS
from segtool.clustering.photos.copies import is_cropped_copy, is_uncropped_copy, thumbnail
from segtool.features.appearance import labxy
from segtool.features.histograms import PLACE_BINS
from segtool.features.keypoints import Keypoints, detect_keypoints, root_sift
from segtool.graph.hierarchy import unite
from segtool.parallel import map_strips, map_threads, track

_ROWS_AT_ONCE = 128


class PhotoSignature(NamedTuple):
    """What matching needs of a photo."""

    keypoints: Keypoints
    thumbnail: Bytes
    colours: Floats
    """The square root of its colour histogram."""

    @classmethod
    def of(cls, picture: Bytes) -> PhotoSignature:
        colours = np.sqrt(labxy(picture).reshape(-1, PLACE_BINS**2).sum(axis=1))
        return cls(detect_keypoints(picture, GROUPS.keypoints), thumbnail(picture), colours)


class PhotoMatches(NamedTuple):
    """Two labellings of the photos, from 0. Each set of copies lies within one scene."""

    scenes: Ints
    copies: Ints


def match_photos(
    vectors: Floats, signatures: Sequence[PhotoSignature], *, every_copy: bool = False
) -> PhotoMatches:
    """Label the connected sets of matched photos. O(N²) to rank candidates, O(N) to match them.

    Candidates come by their unit `vectors`, and also by colour, which a turn or a zoom changes
    least. Unless `every_copy` is wanted, keypoints are not matched again within a scene.
    """
    size = len(signatures)
    fewest = GROUPS.copy_candidates if every_copy else GROUPS.fewest_candidates
    depth = min(max(fewest, GROUPS.comparisons // size), size - 1)
    colours = np.array([x.colours for x in signatures])
    rankings = [_most_alike(points, depth) for points in (vectors, colours)]
    scenes: Ints = np.arange(size)
    copies = scenes
    tried: set[tuple[int, int]] = set()

    def compare(pair: Ints) -> tuple[bool, bool]:
        first, second = (signatures[x] for x in pair)
        if is_uncropped_copy(first.thumbnail, second.thumbnail):
            return True, True
        if scenes[pair[0]] == scenes[pair[1]] and not every_copy:
            return True, False
        inliers = homography_inliers(first.keypoints, second.keypoints)
        if inliers is None:
            return False, False
        return True, is_cropped_copy(first.thumbnail, second.thumbnail, *inliers)

    for rank in track(range(depth), depth, "scenes"):
        for ranking in rankings:
            apart = np.flatnonzero(copies != copies[ranking[:, rank]])
            ends = np.sort(np.column_stack([apart, ranking[apart, rank]])).tolist()
            pairs = np.array(sorted({(a, b) for a, b in ends} - tried), int).reshape(-1, 2)
            tried.update((a, b) for a, b in ends)
            same_scene, copied = np.array(map_threads(compare, list(pairs)), bool).reshape(-1, 2).T
            scenes, copies = joined(scenes, pairs[same_scene]), joined(copies, pairs[copied])
    return PhotoMatches(scenes, copies)


def joined(labels: Ints, pairs: Ints) -> Ints:
    """Unite the sets that hold each pair of items, and number the sets from 0."""
    return unite(int(labels.max()) + 1, labels[pairs])[0][labels]


def homography_inliers(first: Keypoints, second: Keypoints) -> tuple[Floats, Floats] | None:
    """Match keypoints and fit a homography by RANSAC. Returns None unless it shows one scene.

    The inliers' coordinates are shares of each picture's width and height.
    """
    if min(len(first.places), len(second.places)) < GROUPS.fewest_matches:
        return None
    similarity = root_sift(first.descriptors) @ root_sift(second.descriptors).T
    rows, partners = np.arange(len(similarity)), similarity.argmax(axis=1)
    best = similarity[rows, partners]
    mutual = best == similarity.max(axis=0)[partners]
    similarity[rows, partners] = 0
    matched = mutual & (1 - best < GROUPS.lowe_ratio**2 * (1 - similarity.max(axis=1)))
    if matched.sum() < GROUPS.fewest_matches:
        return None
    here, there = first.places[matched], second.places[partners[matched]]
    homography, fit = cv2.findHomography(
        here, there, cv2.RANSAC, GROUPS.inlier_pixels, maxIters=GROUPS.ransac_rounds
    )
    if homography is None:
        return None
    inliers = fit.ravel() > 0
    here, there = (here[inliers] + 0.5) / first.extent, (there[inliers] + 0.5) / second.extent
    if min(len(np.unique(x, axis=0)) for x in (here, there)) < GROUPS.fewest_matches:
        return None
    cover = max(cv2.contourArea(cv2.convexHull(x.astype(np.float32))) for x in (here, there))
    return (here, there) if cover >= GROUPS.least_cover else None


def _most_alike(points: Floats, count: int) -> Ints:
    def search(start: int, stop: int) -> Ints:
        similarity = points[start:stop] @ points.T
        np.fill_diagonal(similarity[:, start:], -np.inf)
        best = np.argpartition(-similarity, count - 1, axis=1)[:, :count]
        order = np.argsort(-np.take_along_axis(similarity, best, axis=1), axis=1)
        return np.take_along_axis(best, order, axis=1)

    return np.concatenate(map_strips(search, len(points), _ROWS_AT_ONCE))
