"""Prefetching: processing the next frames on threads while the present one is consumed."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from segtool.parallel import Item, Result, using_threads


def map_prefetched(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Generator[Result, None, None]:
    """Map `work` over the items on `workers` threads, and yield the results in order."""
    if workers <= 1:
        yield from map(work, items)
        return

    def work_single_threaded(item: Item) -> Result:
        with using_threads(1, libraries=False):
            return work(item)

    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work_single_threaded, item))
            # Items differ in cost, so a spare one each keeps the workers busy.
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
