import threading

import cv2
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import segtool
from segtool.parallel import map_large, using_threads


def library_threads():
    blas = (pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
    return {cv2.getNumThreads(), *blas}


def test_threads_limits_blas_and_opencv_during_a_call_only():
    seen = set()

    def metric(a, b):
        seen.update(library_threads() if not seen else ())
        return abs(a[0] - b[0])

    segtool.cluster([[0], [1]], threads=1)  # loads every library
    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    with threadpool_limits(2):
        outside = library_threads()
        segtool.cluster([[0], [1], [5]], metric=metric, threads=1)
        after = library_threads()
    cv2.setNumThreads(before)
    assert seen == {1}
    assert after == outside >= {3}


def test_large_items_come_in_order_and_do_not_pile_up():
    started = []
    with using_threads(2):
        for done, result in enumerate(map_large(lambda x: started.append(x) or x, range(30))):
            assert result == done and len(started) <= done + 3


def test_a_failure_among_large_items_ends_their_threads():
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        list(map_large(lambda x: 1 / x, range(-2, 50)))
    assert threading.active_count() == before
