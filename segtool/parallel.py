"""Threads and progress. Both are set by the caller's context, so algorithms take neither."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Tracker = Callable[[Iterable[Any], int | None, str], Iterable[Any]]
Spreader = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
tracker: ContextVar[Tracker | None] = ContextVar("tracker", default=None)
spreader: ContextVar[Spreader | None] = ContextVar("spreader", default=None)
"""Maps a function over items on other machines, lazily and in order."""
# Each large item takes its own memory, so further threads go inside the items.
_MOST_LARGE_ITEMS = 4
_MOST_THREADS = 1024


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    return _threads.get() or core_count()


@contextmanager
def using_threads(count: int | None, *, libraries: bool = True) -> Iterator[None]:
    """Limit the threads of the work inside; None keeps the present limit.

    The outermost limit holds for the pools of BLAS and OpenCV too, unless `libraries` is off.
    """
    outermost = libraries and count and _threads.get() is None
    token = _threads.set(count or _threads.get())
    try:
        with _library_limit.of(thread_count()) if outermost else nullcontext():
            yield
    finally:
        _threads.reset(token)


class _LibraryLimit:
    """Those pools serve the whole process: the first caller limits them, the last restores."""

    def __init__(self) -> None:
        self._lock, self._callers, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def of(self, count: int) -> Iterator[None]:
        import cv2

        with self._lock:
            if not self._callers:
                self._undo.callback(cv2.setNumThreads, cv2.getNumThreads())
                self._undo.enter_context(_blas_pools().limit(limits=count))
                cv2.setNumThreads(count)
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._undo.close()


_library_limit = _LibraryLimit()


@cache
def _blas_pools() -> Any:
    import scipy.linalg  # noqa: F401  A pool must be loaded to be limited.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def track(items: Iterable[Item], total: int | None, what: str) -> Iterable[Item]:
    """Pass items through, showing progress if someone is watching."""
    show = tracker.get()
    return show(items, total, what) if show else items


@cache
def _pool(process: int) -> Any:
    """Starting a thread costs as much as a step on a small picture. A fork needs its own pool."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_MOST_THREADS)  # it starts one only when none is idle


def map_threads(
    work: Callable[[Item], Result], items: Sequence[Item], what: str = ""
) -> list[Result]:
    """`work` on every item, in order. The caller's thread works too, so Ctrl-C gets through.

    `work` itself runs on one thread: nested calls do not multiply them.
    """
    results: list[Any] = [None] * len(items)
    failures: list[BaseException] = []
    turns, lock = iter(track(range(len(items)), len(items), what)), threading.Lock()

    def take_turns() -> None:
        try:
            with using_threads(1, libraries=False):
                while not failures:
                    with lock:
                        index = next(turns, None)
                    if index is None:
                        return
                    results[index] = work(items[index])
        except BaseException as error:
            failures.append(error)

    helpers = min(thread_count(), len(items)) - 1
    others = [_pool(os.getpid()).submit(take_turns) for _ in range(helpers)]
    take_turns()
    for other in others:
        if not other.cancel():
            other.result()
    if failures:
        raise failures[0]
    return results


def map_strips(
    work: Callable[[int, int], Result], length: int, step: int, what: str = ""
) -> list[Result]:
    """`work(start, stop)` over strips of `step`, which do not depend on the thread count."""
    step = max(1, step)
    return map_threads(lambda at: work(at, min(at + step, length)), range(0, length, step), what)


def map_large(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`work` on items that take much memory, in order, with only a few results waiting."""
    from concurrent.futures import Future, ThreadPoolExecutor

    at_once = min(thread_count(), _MOST_LARGE_ITEMS)
    threads = thread_count() // min(at_once, len(items) or 1)

    def run(item: Item) -> Result:
        with using_threads(threads, libraries=False):
            return work(item)

    pool = ThreadPoolExecutor(at_once)
    waiting: deque[Future[Result]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(run, item))
            if len(waiting) > at_once:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
