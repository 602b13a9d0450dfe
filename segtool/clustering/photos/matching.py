"""Geometric verification: finding the photos of one scene by matching their keypoints."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.photos.constants import GROUPS
from segtool.features.histograms import LABXY_BINS, PLACE_BINS
from segtool.features.keypoints import Keypoints, root_sift
from segtool.graph.hierarchy import unite
from segtool.parallel import map_strips, map_threads, track

_ROWS_AT_ONCE = 128


def find_scenes(appearances: Floats, keypoints: Sequence[Keypoints]) -> Ints:
    """Label the connected sets of matched photos from 0. O(N²) to rank, then O(N) to match.

    Candidates come by appearance and also by colour alone, which a turn or a zoom changes least.
    """
    size = len(keypoints)
    depth = min(max(GROUPS.fewest_candidates, GROUPS.comparisons // size), size - 1)
    colours = np.linalg.norm(appearances[:, :LABXY_BINS].reshape(size, -1, PLACE_BINS**2), axis=2)
    rankings = [_most_alike(points, depth) for points in (appearances, colours)]
    scenes: Ints = np.arange(size)
    tried: set[tuple[int, int]] = set()
    links: list[tuple[int, int]] = []
    for rank in track(range(depth), depth, "scenes"):
        for ranking in rankings:
            apart = np.flatnonzero(scenes != scenes[ranking[:, rank]])
            ends = np.sort(np.column_stack([apart, ranking[apart, rank]])).tolist()
            pairs = sorted({(a, b) for a, b in ends} - tried)
            tried.update(pairs)
            verdicts = map_threads(lambda x: same_scene(keypoints[x[0]], keypoints[x[1]]), pairs)
            links += [pair for pair, same in zip(pairs, verdicts, strict=True) if same]
            scenes = unite(size, np.array(links, np.int32).reshape(-1, 2))[0]
    return scenes


def same_scene(first: Keypoints, second: Keypoints) -> bool:
    """Test whether a homography, fitted by RANSAC, maps enough keypoints onto their matches."""
    if min(len(first.places), len(second.places)) < GROUPS.fewest_matches:
        return False
    similarity = root_sift(first.descriptors) @ root_sift(second.descriptors).T
    rows, partners = np.arange(len(similarity)), similarity.argmax(axis=1)
    best = similarity[rows, partners]
    mutual = best == similarity.max(axis=0)[partners]
    similarity[rows, partners] = 0
    matched = mutual & (1 - best < GROUPS.lowe_ratio**2 * (1 - similarity.max(axis=1)))
    if matched.sum() < GROUPS.fewest_matches:
        return False
    here, there = first.places[matched], second.places[partners[matched]]
    homography, fit = cv2.findHomography(
        here, there, cv2.RANSAC, GROUPS.inlier_pixels, maxIters=GROUPS.ransac_rounds
    )
    if homography is None:
        return False
    here, there = (np.unique(places[fit.ravel() > 0], axis=0) for places in (here, there))
    if min(len(here), len(there)) < GROUPS.fewest_matches:
        return False
    return max(_hull_area(here) / first.area, _hull_area(there) / second.area) >= GROUPS.least_cover


def _hull_area(places: Floats) -> float:
    return cv2.contourArea(cv2.convexHull(places))


def _most_alike(points: Floats, count: int) -> Ints:
    def search(start: int, stop: int) -> Ints:
        similarity = points[start:stop] @ points.T
        np.fill_diagonal(similarity[:, start:], -np.inf)
        best = np.argpartition(-similarity, count - 1, axis=1)[:, :count]
        order = np.argsort(-np.take_along_axis(similarity, best, axis=1), axis=1)
        return np.take_along_axis(best, order, axis=1)

    return np.concatenate(map_strips(search, len(points), _ROWS_AT_ONCE))
