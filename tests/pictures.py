"""Small images for tests, and checks of label maps that use no code of ours."""

from pathlib import Path

import numpy as np
from PIL import Image
from skimage.measure import label

EXAMPLES = Path(__file__).parent.parent / "examples"


def photo(name="coffee", shrink=5):
    return np.array(Image.open(EXAMPLES / f"{name}.jpg").reduce(shrink))


def noise(height, width, channels=3, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (height, width, channels), np.uint8)


def quarters(side=40):
    """Four squares of clearly different colours, with a little noise, and their labels."""
    truth = np.kron([[1, 2], [3, 4]], np.ones((side // 2, side // 2), int))
    colours = np.array([[0, 0, 0], [200, 40, 40], [40, 180, 60], [50, 60, 210], [230, 220, 60]])
    return (colours[truth] + noise(side, side) % 7).astype(np.uint8), truth


def read(path):
    return np.array(Image.open(path))


def pair_count(a, b):
    return len(np.unique(np.column_stack([np.ravel(a), np.ravel(b)]), axis=0))


def refines(fine, coarse):
    return pair_count(fine, coarse) == len(np.unique(fine))


def same_partition(a, b):
    return refines(a, b) and refines(b, a)


def assert_tidy(labels, count=None, min_size=1):
    """Labels run from 1 without gaps, and each is one 4-connected piece of at least `min_size`."""
    areas = np.bincount(labels.ravel())[1:]
    assert len(areas) == label(labels, connectivity=1).max() == (count or len(areas))
    assert areas.min() >= min_size
