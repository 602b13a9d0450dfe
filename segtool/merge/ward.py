"""Ward's merging, between neighbours only."""

from __future__ import annotations

import heapq

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.merge.hierarchy import Hierarchy


def ward_hierarchy(means: Floats, sizes: Floats, pairs: Ints) -> Hierarchy:
    """Always unite the neighbours with the least n_a n_b / (n_a + n_b) · ‖μ_a − μ_b‖²."""
    count = len(means)
    means, sizes = means.astype(np.float64), sizes.astype(np.float64)
    around: list[set[int]] = [set() for _ in range(count)]
    for a, b in pairs.tolist():
        around[a].add(b)
        around[b].add(a)

    def costs(a: Ints | int, b: Ints) -> list[float]:
        gaps = ((means[a] - means[b]) ** 2).sum(axis=1)
        return list((gaps * sizes[a] * sizes[b] / (sizes[a] + sizes[b])).tolist())

    # An entry is out of date if either cluster has changed since its time.
    changed = [0] * count
    queue = list(zip(costs(*pairs.T), [0] * len(pairs), *pairs.T.tolist(), strict=True))
    heapq.heapify(queue)
    merges, heights = [], []
    while queue:
        cost, time, a, b = heapq.heappop(queue)
        if time < changed[a] or time < changed[b]:
            continue
        merges.append((a, b))
        heights.append(cost)
        means[a] += (means[b] - means[a]) * sizes[b] / (sizes[a] + sizes[b])
        sizes[a] += sizes[b]
        changed[a], changed[b] = len(merges), count
        around[a] = {c for c in around[a] | around[b] if c != a and changed[c] < count}
        others = list(around[a])
        for other, cost in zip(others, costs(a, np.array(others, np.intp)), strict=True):
            around[other].add(a)
            heapq.heappush(queue, (cost, len(merges), a, other))
    rising = np.maximum.accumulate(np.array(heights))
    return Hierarchy(count, np.array(merges, np.int32).reshape(-1, 2), rising, count)
