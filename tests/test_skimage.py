"""The drop-in against scikit-image's own quick shift."""

import doctest
import inspect

import numpy as np
import pytest
from skimage.data import astronaut
from skimage.segmentation import quickshift as theirs
from sklearn.metrics import adjusted_rand_score

import segtool.skimage
from segtool.skimage import quickshift

PHOTO = astronaut()[40:280:4, 120:400:4]
LIME = {"kernel_size": 4, "max_dist": 200, "ratio": 0.2}
FLAT = np.kron(PHOTO[::30, ::35] / 255, np.ones((32, 32, 1)))


def test_the_signature_is_the_same():
    ours, peer = (inspect.signature(x).parameters.values() for x in (quickshift, theirs))
    assert [(x.name, x.kind, x.default) for x in ours] == [
        (x.name, x.kind, x.default) for x in peer
    ]


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (PHOTO, {}),
        (PHOTO / 255, LIME),
        (np.float32(PHOTO / 255), LIME),
        (PHOTO / 127.5 - 1, LIME),
        (PHOTO.astype(np.int16) * 128, {"kernel_size": 1.2, "max_dist": np.inf}),
        (PHOTO, {"sigma": 1.5, "kernel_size": 2, "ratio": 0.5}),
        (PHOTO.transpose(2, 0, 1), {"channel_axis": 0, "kernel_size": 2}),
        (PHOTO[..., 0], {"convert2lab": False, "ratio": 40, "kernel_size": 2}),
        (FLAT, {"kernel_size": 2, "rng": 7}),
    ],
)
def test_the_segments_are_the_same(image, options):
    found, expected = quickshift(image, **options), theirs(image, **options)
    assert found.dtype == expected.dtype and found.min() == 0 and expected.max() > 1
    assert adjusted_rand_score(found.ravel(), expected.ravel()) >= 0.99


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_tree_and_the_numbering_are_the_same(dtype):
    image = np.random.default_rng(0).uniform(0.4, 0.6, (30, 37, 3)).astype(dtype)
    found, expected = (f(image, 0.3, 1.5, 4, True) for f in (quickshift, theirs))
    for ours, peer in zip(found, map(np.asarray, expected), strict=True):
        assert ours.dtype == peer.dtype and ours == pytest.approx(peer, rel=1e-4)


@pytest.mark.parametrize(
    ("image", "options"),
    [(PHOTO[..., 0], {}), (PHOTO[None], {}), (PHOTO, {"kernel_size": 0.5}), (PHOTO, {"sigma": -1})],
)
def test_the_same_input_is_refused(image, options):
    for function in (quickshift, theirs):
        with pytest.raises(ValueError):
            function(image, **options)


def test_the_example_runs():
    assert doctest.testmod(segtool.skimage) == (0, 5)
