"""Process-wide settings: exit codes, and the size of libraries' thread pools."""

import os

FAILED, WRONG_USAGE, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141


def limit_library_threads() -> None:
    """Default BLAS and OpenMP to one thread: their pools compete with ours and slow start-up."""
    for pool in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(pool, "1")
