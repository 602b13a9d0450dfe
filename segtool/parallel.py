"""Threads and progress. Both are set by the caller's context, so algorithms take neither."""

from __future__ import annotations

import os
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import Context, ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

from segtool.forks import on_fork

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


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS for work of many small products, where its threads only wait for each other."""
    with _library_limit.of(thread_count()), _blas_pools().limit(limits=1, user_api="blas"):
        yield


class _LibraryLimit:
    """The thread limit of BLAS and OpenCV: the first caller sets it, and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._undo = threading.Lock(), ExitStack()
        self._callers: Counter[int] = Counter()
        # A fork waits for the lock, since the libraries hold locks of their own meanwhile.
        on_fork(before=self._lock.acquire, in_parent=self._lock.release, in_child=self._forked)

    @contextmanager
    def of(self, count: int) -> Iterator[None]:
        import cv2

        pools, thread = _blas_pools(), Counter([threading.get_ident()])
        with self._lock:
            if not self._callers:
                self._undo.close()  # a limit that was inherited through a fork
                self._undo.callback(cv2.setNumThreads, cv2.getNumThreads())
                self._undo.enter_context(pools.limit(limits=count))
                cv2.setNumThreads(count)
            self._callers += thread
        try:
            yield
        finally:
            with self._lock:
                self._callers -= thread
                if not self._callers:
                    self._undo.close()

    def _forked(self) -> None:
        survivor = threading.get_ident()
        self._callers = +Counter({survivor: self._callers[survivor]})
        self._lock.release()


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
    """A process's shared thread pool: starting a thread costs as much as a small step of work."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_MOST_THREADS)  # it starts one only when none is idle


def _helper_context() -> Context:
    """The caller's context for another thread, which shows no progress and spreads no work."""
    context = copy_context()
    context.run(tracker.set, None)
    context.run(spreader.set, None)
    return context


def map_threads(
    work: Callable[[Item], Result], items: Sequence[Item], what: str = ""
) -> list[Result]:
    """Map `work` over items, in order. The caller's thread works too, so Ctrl-C gets through.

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
    others = [_pool(os.getpid()).submit(_helper_context().run, take_turns) for _ in range(helpers)]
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
    """Map `work(start, stop)` over strips of `step`, which do not depend on the thread count."""
    step = max(1, step)
    return map_threads(lambda at: work(at, min(at + step, length)), range(0, length, step), what)


def map_large(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Map `work` over items that take much memory, in order, with only a few results waiting."""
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
            waiting.append(pool.submit(_helper_context().run, run, item))
            if len(waiting) > at_once:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
