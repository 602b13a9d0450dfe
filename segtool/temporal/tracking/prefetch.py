"""Working on the next frames while the present one is tracked and written."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from segtool.parallel import Item, Result, using_threads


def map_ahead(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Generator[Result, None, None]:
    """`work` on each item in order, on a thread each for up to `workers` items at a time."""
    if workers <= 1:
        yield from map(work, items)
        return

    def work_alone(item: Item) -> Result:
        with using_threads(1, libraries=False):
            return work(item)

    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work_alone, item))
            # Items differ in cost, so a spare one each keeps the workers busy.
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
