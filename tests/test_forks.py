"""A child that is forked while other threads are inside segtool can use it."""

import multiprocessing
import threading
import time

import cv2
import pytest

import segtool
from segtool import parallel
from segtool.io.formats import pillow
from tests.pictures import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def exit_code_of_a_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(20)
    child.kill()
    child.join()
    return child.exitcode


@pytest.mark.parametrize("lock", [parallel._library_limit._lock, pillow._lock])
def test_a_lock_that_another_thread_holds(lock):
    def work():
        segtool.segment(EXAMPLES / "coffee.jpg", method="kmeans", segments=2, threads=2)

    def hold():
        with lock:
            held.set()
            time.sleep(0.2)

    work()
    held = threading.Event()
    (holder := threading.Thread(target=hold)).start()
    held.wait()
    assert exit_code_of_a_child(work) == 0
    holder.join()


def test_the_thread_limit_of_another_thread_is_not_inherited_for_good():
    def work():
        with parallel.using_threads(3):
            assert cv2.getNumThreads() == 3

    def limit():
        with parallel.using_threads(1):
            barrier.wait()
            barrier.wait()

    barrier = threading.Barrier(2)
    (other := threading.Thread(target=limit)).start()
    barrier.wait()
    code = exit_code_of_a_child(work)
    barrier.wait()
    other.join()
    assert code == 0
