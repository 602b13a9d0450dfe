"""What concerns a process as a whole: its exit code and its libraries' thread pools."""

import os

FAILED, WRONG_USAGE, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141


def limit_library_threads() -> None:
    """segtool runs its own threads. Pools in BLAS would fight them, and cost start-up time."""
    for pool in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(pool, "1")
