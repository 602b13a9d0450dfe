import numpy as np
import pytest

from segtool.sorting import ranks, stable_order

RANDOM, SIZE = np.random.default_rng(0), 5000
VECTORS = {
    "signed": RANDOM.normal(size=SIZE),
    "last bits": 1 + RANDOM.integers(50, size=SIZE) * 2.0**-52,
    "zeros and infinities": RANDOM.choice([0.0, -0.0, np.inf, -np.inf, 1e-320, -1], SIZE),
    "with NaN": RANDOM.choice([0, np.nan, -np.nan, 1], SIZE),
    "float32": RANDOM.random(SIZE, np.float32).round(2),
    "small integers": RANDOM.integers(9, size=SIZE, dtype=np.int32),
    "negative integers": RANDOM.integers(-9, 9, SIZE),
    "large integers": 2**62 + RANDOM.integers(99, size=SIZE),
    "empty": np.empty(0, int),
}


@pytest.mark.parametrize("name", VECTORS)
def test_the_order_is_that_of_a_stable_sort(name):
    assert np.array_equal(stable_order(VECTORS[name]), np.argsort(VECTORS[name], kind="stable"))


@pytest.mark.parametrize("name", [name for name, x in VECTORS.items() if x.dtype.kind == "i"])
def test_ranks_are_those_of_unique(name):
    assert all(map(np.array_equal, ranks(VECTORS[name]), np.unique(VECTORS[name], False, True)))
