import signal

import pytest

from segtool.interrupts import interrupted_between


@pytest.fixture(autouse=True)
def heeded():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(("signals", "finished"), [(1, [0, 1]), (2, [0])])
def test_one_signal_waits_for_the_item_and_a_second_does_not(signals, finished):
    done, items = [], interrupted_between(range(5))
    with pytest.raises(KeyboardInterrupt):
        for item in items:
            for _ in range(signals * (item == 1)):
                signal.raise_signal(signal.SIGINT)
            done.append(item)
    assert done == finished
