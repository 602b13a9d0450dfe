"""Ctrl-C and SIGTERM, held back until a piece of work is whole."""

from __future__ import annotations

import signal
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


def interrupted_between(items: Iterable[Item]) -> Generator[Item, None, None]:
    """Pass items on. A signal takes effect only as the next one is asked for or awaited."""
    for item in items:
        with signals_deferred():
            yield item


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Defer a signal to the block's end. A second gets through, in case the work is stuck."""
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    held: list[int] = []

    def restore() -> None:
        while handlers:
            signal.signal(*handlers.popitem())

    def hold(number: int, _: object) -> None:
        if held:
            held.clear()
            restore()
            signal.raise_signal(number)
        else:
            held.append(number)

    for number in list(handlers):
        signal.signal(number, hold)
    try:
        yield
    finally:
        restore()
        if held:
            signal.raise_signal(held[0])
