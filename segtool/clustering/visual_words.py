"""Bags of visual words (Vedaldi and Soatto 2008, §5.3)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.engine.kmeans import kmeans, nearest_centres
from segtool.errors import InputError
from segtool.features.keypoints import harris_and_dog_descriptors, upright_descriptors
from segtool.features.photos import Photos

_WORDS = 400
_MOST_PHOTOS, _MOST_DESCRIPTORS, _ROUNDS = 200, 20_000, 10


Describe = Callable[[Bytes], Floats]


def learn_vocabulary(photos: Photos, seed: int, describe: Describe = upright_descriptors) -> Floats:
    """Learn visual words by k-means on a random sample of descriptors."""
    random = np.random.default_rng(seed)
    found = photos.sample(_MOST_PHOTOS, random).describe(describe, "vocabulary").values
    descriptors = random.permutation(np.concatenate(found))[:_MOST_DESCRIPTORS]
    if not len(descriptors):
        raise InputError("the images are too plain to have keypoints; give --features labxy")
    words = kmeans(descriptors, _WORDS, seed=seed, restarts=1, max_iterations=_ROUNDS).modes
    return np.asarray(words, np.float32)


def bag_of_words(
    picture: Bytes, vocabulary: Floats, describe: Describe = upright_descriptors
) -> Floats:
    """Compute a picture's normalised histogram of words: a uniform one if it has no keypoints."""
    words = nearest_centres(describe(picture), vocabulary)[0]
    counts = np.bincount(words, minlength=len(vocabulary)) + (not len(words))
    return np.asarray(counts / counts.sum(), np.float32)


learn_harris_vocabulary = partial(learn_vocabulary, describe=harris_and_dog_descriptors)
bag_of_harris_words = partial(bag_of_words, describe=harris_and_dog_descriptors)
