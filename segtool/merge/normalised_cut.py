"""Greedy merging by the normalised cut (Shi and Malik)."""

from __future__ import annotations

import heapq

import numpy as np

from segtool.arrays import Floats, Ints


def normalised_cut_order(volumes: Floats, pairs: Ints, weights: Floats) -> Ints:
    """K×2 merges, each of the neighbours with the greatest cut · (1 / vol A + 1 / vol B).

    `weights` are those of the links that `pairs` lists, which may repeat.
    """
    count, sizes = len(volumes), volumes.tolist()
    keys, link = np.unique(np.sort(pairs).astype(np.int64) @ [count, 1], return_inverse=True)
    cuts: list[dict[int, float]] = [{} for _ in range(count)]
    for key, weight in zip(keys.tolist(), np.bincount(link, weights).tolist(), strict=True):
        a, b = divmod(key, count)
        cuts[a][b] = cuts[b][a] = weight

    def entry(a: int, b: int) -> tuple[float, int, int]:
        return -cuts[a][b] * (1 / sizes[a] + 1 / sizes[b]), a, b

    queue = [entry(*divmod(key, count)) for key in keys.tolist()]
    heapq.heapify(queue)
    merges = []
    while queue:
        cost, a, b = heapq.heappop(queue)
        if b not in cuts[a]:
            continue
        # Growth only lowers a pair's score, so its old entry comes up in time to be renewed.
        if (current := entry(a, b))[0] > cost:
            heapq.heappush(queue, current)
            continue
        a, b = (a, b) if len(cuts[a]) >= len(cuts[b]) else (b, a)
        merges.append((a, b))
        sizes[a] += sizes[b]
        moved, cuts[b] = cuts[b], {}
        for other, weight in moved.items():
            del cuts[other][b]
            if other != a:
                cuts[a][other] = cuts[other][a] = cuts[a].get(other, 0) + weight
                heapq.heappush(queue, entry(a, other))
    return np.array(merges, np.int32).reshape(-1, 2)
