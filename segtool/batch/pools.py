"""Worker pools for a batch's tasks: local processes, or a Dask cluster."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

from segtool.batch.task import Task
from segtool.batch.work import Answer, failure
from segtool.batch.workers import perform_apart, perform_for_dask, stop_workers
from segtool.errors import SegtoolError, UsageError, import_extra
from segtool.parallel import using_threads

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class Future(Protocol):
    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...

    def result(self) -> Answer: ...


class Pool(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once."""

    def submit(self, task: Task) -> Future: ...

    def result(self, future: Future) -> Answer: ...

    def close(self) -> None:
        """Stop at once, whatever is still running."""


class LocalPool:
    def __init__(self, jobs: int) -> None:
        from concurrent.futures import ThreadPoolExecutor

        self._jobs, self._threads, self._name = jobs, ThreadPoolExecutor(jobs), _batch_name()

    def slots(self) -> int:
        return self._jobs

    def submit(self, task: Task) -> Future:
        return self._threads.submit(perform_apart, self._name, os.getcwd(), task)

    def result(self, future: Future) -> Answer:
        return future.result()

    def close(self) -> None:
        stop_workers(self._name)
        self._threads.shutdown(cancel_futures=True)
        stop_workers(self._name)


class DaskPool:
    """A pool on a Dask cluster, whose scheduler reassigns the tasks of a lost worker."""

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        import logging

        distributed = import_extra("distributed", "dask", "--scheduler")
        logging.disable()  # Dask logs a traceback for each failure that is reported here in a line
        self._address, self._name = address, _batch_name()
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (ValueError, TypeError) as error:
            raise UsageError(f"--scheduler {address}: {error}; give tcp://HOST:PORT") from None
        except (OSError, RuntimeError) as error:
            raise SegtoolError(
                f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
            ) from error
        self._slots, self._counted = 0, -float("inf")
        if not self._count_threads():
            notify(f"waiting for a worker; start one with `dask worker {address}`")

    def slots(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:  # workers come and go
            self._slots, self._counted = self._count_threads(), time.monotonic()
        return max(1, self._slots)

    def submit(self, task: Task) -> Future:
        arguments = (perform_for_dask, self._name, os.getcwd(), task)
        future: Future = self._ask(lambda: self._client.submit(*arguments, pure=False))
        return future

    def result(self, future: Future) -> Answer:
        try:
            return future.result()
        except Exception as error:
            return [], failure(self._blame_workers(error))

    def spread(
        self, threads: int, work: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[Any]:
        """Map `work` over items, lazily and in order, in the Dask workers' own processes."""
        waiting: deque[Any] = deque()
        for item in items:
            send = partial(self._client.submit, _attempt, threads, work, _Opaque(item), pure=False)
            waiting.append(self._ask(send))
            while len(waiting) >= 2 * self.slots():
                yield self._part(waiting.popleft())
        while waiting:
            yield self._part(waiting.popleft())

    def close(self) -> None:
        with suppress(SegtoolError):
            self._ask(lambda: self._client.run(stop_workers, self._name, on_error="ignore"))
        with suppress(Exception):
            self._client.close(timeout=2)

    def _part(self, future: Any) -> Any:
        try:
            result, error = future.result()
        except Exception as lost:
            raise SegtoolError(self._blame_workers(lost)) from lost
        if error:
            raise error
        return result

    def _blame_workers(self, error: Exception) -> str:
        self._count_threads()  # raises if it is the scheduler that failed
        return (
            f"no Dask worker could run it ({_brief(error)}); "
            "check that each has this version of segtool"
        )

    def _count_threads(self) -> int:
        return int(sum(self._ask(self._client.nthreads).values()))

    def _ask(self, question: Callable[[], Any]) -> Any:
        try:
            if self._client.status != "running":
                raise ConnectionError("the connection closed")
            return question()
        except Exception as error:
            raise SegtoolError(
                f"lost the scheduler at {self._address} ({_brief(error)}); "
                "start it again, then use --skip-existing"
            ) from error


class _Opaque:
    """A wrapper that keeps Dask from reading a tuple or a list as a task."""

    def __init__(self, item: Any) -> None:
        self.item = item


def _attempt(threads: int, work: Callable[[Any], Any], held: _Opaque) -> tuple[Any, Any]:
    """Run `work` and return (result, error), to tell its errors from those of the cluster."""
    try:
        with using_threads(threads):
            return work(held.item), None
    except Exception as error:
        return None, error


def _batch_name() -> str:
    return os.urandom(8).hex()


def _brief(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
