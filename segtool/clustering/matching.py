"""Finding the photos that show one scene, whatever the angle, zoom, focus or light."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.histograms import LABXY_BINS, PLACE_BINS
from segtool.features.keypoints import Landmarks, same_scene
from segtool.graph.hierarchy import unite
from segtool.parallel import map_strips, map_threads, track

# Each photo is compared with a few others, or with more while there are few comparisons in all.
_FEWEST_CANDIDATES, _COMPARISONS = 3, 600
_ROWS_AT_ONCE = 128


def find_scenes(appearances: Floats, landmarks: Sequence[Landmarks]) -> Ints:
    """Each photo's scene, from 0. O(N²) to list candidates, then O(N) comparisons of keypoints.

    Candidates come by appearance and also by colour alone, which a turn or a zoom changes least.
    """
    size = len(landmarks)
    depth = min(max(_FEWEST_CANDIDATES, _COMPARISONS // size), size - 1)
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
            verdicts = map_threads(lambda x: same_scene(landmarks[x[0]], landmarks[x[1]]), pairs)
            links += [pair for pair, same in zip(pairs, verdicts, strict=True) if same]
            scenes = unite(size, np.array(links, np.int32).reshape(-1, 2))[0]
    return scenes


def _most_alike(points: Floats, count: int) -> Ints:
    def search(start: int, stop: int) -> Ints:
        similarity = points[start:stop] @ points.T
        np.fill_diagonal(similarity[:, start:], -np.inf)
        best = np.argpartition(-similarity, count - 1, axis=1)[:, :count]
        order = np.argsort(-np.take_along_axis(similarity, best, axis=1), axis=1)
        return np.take_along_axis(best, order, axis=1)

    return np.concatenate(map_strips(search, len(points), _ROWS_AT_ONCE))
