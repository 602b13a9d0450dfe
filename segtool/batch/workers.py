"""Worker processes. Each has one task at a time, so a crash is charged to the right input.

A batch calls `perform_apart` from threads, which are either its own or those of a Dask worker.
Tasks and outcomes are pickled over the worker process's standard input and output.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue

from segtool.batch.process import limit_library_threads
from segtool.batch.task import Task
from segtool.batch.work import Answer, failure, perform

_Process = subprocess.Popen[bytes]
_WATCH_SECONDS = 0.25

_lock = threading.Lock()
_idle: list[_Process] = []
_busy: dict[_Process, str] = {}
_stopped: set[str] = set()


def perform_apart(batch: str, folder: str, task: Task) -> Answer:
    """Run `task` in a worker process, with `folder` as the working directory."""
    with _lock:
        if batch in _stopped:
            return [], failure("interrupted")
        worker = _take_worker()
        _busy[worker] = batch
    assert worker.stdin and worker.stdout
    try:
        pickle.dump((folder, task), worker.stdin)
        worker.stdin.flush()
        answer: Answer = pickle.load(worker.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        answer = [], failure(_cause_of_death(_end(worker)))
    with _lock:
        del _busy[worker]
        _idle.append(worker)
    return answer


def perform_for_dask(batch: str, folder: str, task: Task) -> Answer:
    """Run a task from a Dask worker, and kill it if it is cancelled, which Dask cannot do."""
    from distributed import get_worker

    dask, ended = get_worker(), threading.Event()
    state = dask.state.tasks[dask.get_current_task()]

    def watch() -> None:
        while not ended.wait(_WATCH_SECONDS):
            if state.state == "cancelled":
                stop_workers(batch)

    threading.Thread(target=watch, daemon=True).start()
    try:
        return perform_apart(batch, folder, task)
    finally:
        ended.set()


def stop_workers(batch: str) -> None:
    """End the idle workers, and those that are at work on `batch`."""
    with _lock:
        _stopped.add(batch)
        for worker in [worker for worker, owner in _busy.items() if owner == batch]:
            worker.kill()
            worker.wait()
        while _idle:
            _end(_idle.pop())


def _take_worker() -> _Process:
    while _idle:
        if (worker := _idle.pop()).poll() is None:
            return worker
        _end(worker)
    if hasattr(signal, "pthread_sigmask"):
        # The child inherits this, and so ignores Ctrl-C even as it starts.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    command = [sys.executable, "-P", "-c", f"import {__name__} as workers; workers.serve()"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _end(worker: _Process) -> int:
    worker.kill()
    with suppress(OSError), worker:  # closes the pipes
        pass
    return worker.wait()


def _cause_of_death(code: int) -> str:
    if code == -9:
        return "its worker was killed, perhaps for lack of memory; try it alone, or fewer --jobs"
    cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"its worker died ({cause}); check the file, or save it in another format"


def serve() -> None:
    """A worker's main loop: read tasks from standard input, and write their outcomes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    limit_library_threads()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a library prints must not reach the pipe
    tasks: SimpleQueue[tuple[str, Task]] = SimpleQueue()

    def listen() -> None:
        # The pipe closes when the parent ends, even by kill -9, and the worker goes with it.
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(_answer(*tasks.get()), answers)
            answers.flush()
    os._exit(1)


def _answer(folder: str, task: Task) -> Answer:
    said: list[str] = []
    try:
        os.chdir(folder)
    except OSError:
        return said, failure(f"a worker cannot enter {folder}; share it under the same path")
    return said, perform(task, said.append)
