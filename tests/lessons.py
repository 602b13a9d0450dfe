"""Generated pictures with known classes, to teach models with."""

import numpy as np
from scipy.ndimage import gaussian_filter

CODES = (3, 7, 200)
QUICK = {"binning": 1, "normalise": "exposure"}


def terrain(seed, shape=(72, 96), codes=CODES):
    """Green, brown, and the same brown with a rough texture; and each sample's code."""
    random = np.random.default_rng(seed)
    fields = [gaussian_filter(random.normal(size=shape), 9, mode="wrap") for _ in codes]
    classes = np.argmax([(x - x.mean()) / x.std() for x in fields], axis=0)
    colours = np.array([(60, 130, 70), (130, 100, 70), (130, 100, 70)])[classes]
    grain = random.normal(size=shape) * np.array([3, 3, 25])[classes]
    return (colours + grain[..., None]).clip(0, 255).astype(np.uint8), np.array(codes)[classes]


def terrains(seeds, **options):
    return map(list, zip(*(terrain(seed, **options) for seed in seeds), strict=True))


def agreement(labels, truth):
    return np.mean(labels == truth)
