import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from segtool.features.histograms import bhattacharyya_points, labxy_histograms


def random_lab(seed, shape=(6, 8)):
    return np.random.default_rng(seed).uniform((0, -80, -80), (100, 80, 80), (*shape, 3))


@given(st.integers(0, 99))
def test_hard_bins_are_numpys(seed):
    lab = random_lab(seed)
    y, x = np.indices(lab.shape[:2])
    samples = np.dstack([lab.clip((0, -60, -60), (100, 60, 60)), x + 0.5, y + 0.5]).reshape(-1, 5)
    ranges = [(0, 100), (-60, 60), (-60, 60), (0, 8), (0, 6)]
    expected, _ = np.histogramdd(samples, (5, 5, 5, 2, 2), ranges)
    assert labxy_histograms(lab) == pytest.approx(expected.ravel() / 48)


def test_soft_bins_move_little_where_hard_bins_jump():
    either_side = np.array([np.full((4, 4, 3), (light, 0, 0)) for light in (39.9, 40.1)])
    hard, soft = (labxy_histograms(either_side, soft=soft) for soft in (False, True))
    assert soft.sum(axis=1) == pytest.approx(1)
    assert np.abs(hard[0] - hard[1]).sum() == pytest.approx(2)
    assert np.abs(soft[0] - soft[1]).sum() == pytest.approx(0.02, abs=1e-4)


def test_points_lie_at_the_bhattacharyya_distance():
    p, q = histograms = labxy_histograms(np.array([random_lab(1), random_lab(2)]), soft=True)
    a, b = bhattacharyya_points(histograms)
    assert np.linalg.norm(a - b) == pytest.approx(np.sqrt(1 - np.sqrt(p * q).sum()), rel=1e-4)
