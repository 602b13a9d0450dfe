import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from skimage.measure import label

from benchmarks.scores import object_f1
from segtool.engine.ascent import basins_of_attraction
from segtool.features import filters
from segtool.features.blobs import choose_blob_model
from segtool.segmentation.blobs import find_blobs
from tests.pictures import same_partition
from tests.specimens import balls, micrograph

SHAPE = (256, 256)
APART, NOTHING = balls(SHAPE, 25, 22), np.zeros(SHAPE, int)
SHAPES = st.lists(st.integers(1, 14), min_size=2, max_size=3).map(tuple)


def found(image, spacing=None, **given):
    image = np.asarray(image, np.float32)
    return find_blobs(image, choose_blob_model(image, spacing, **given))


def random_field(shape, seed):
    return np.random.default_rng(seed).random(shape, np.float32)


def with_hot_pixels(image):
    return np.where(random_field(image.shape, 1) < 1e-4, 400, image)


def compressed(image):
    file = io.BytesIO()
    Image.fromarray(image.astype(np.uint8)).save(file, "jpeg", quality=70)
    return Image.open(file)


def vignette():
    y, x = np.indices(SHAPE)
    return 150 * np.exp(-((y - 110) ** 2 + (x - 140) ** 2) / (2 * 110**2))


FIELDS = {
    "plain": micrograph,
    "dark": lambda truth: 255 - micrograph(truth),
    "ramp": lambda truth: micrograph(truth, ramp=200),
    "vignette": lambda truth: micrograph(truth) + vignette(),
    "noisy": lambda truth: micrograph(truth, noise=50),
    "hot pixels": lambda truth: with_hot_pixels(micrograph(truth)),
    "few photons": lambda truth: np.random.default_rng(0).poisson(0.3 + 2 * (truth > 0)),
    "jpeg": lambda truth: compressed(micrograph(truth, noise=2)),
    "mask": lambda truth: truth > 0,
}


@pytest.mark.parametrize("kind", FIELDS)
def test_every_object_is_found_and_none_in_an_empty_field(kind):
    assert object_f1(found(FIELDS[kind](APART)), APART) > 0.97
    assert not found(FIELDS[kind](NOTHING)).any()


@pytest.mark.parametrize("diameter", [8, 20, 70])
def test_polarity_and_size_are_estimated(diameter):
    model = choose_blob_model(-micrograph(balls(SHAPE, 5, diameter)))
    assert model.polarity == "dark" and model.diameter == pytest.approx(diameter, rel=0.2)


def test_touching_objects_part():
    truth = balls(SHAPE, 60, 22, gap=0.85)
    assert ndimage.label(truth)[1] < 45 and object_f1(found(micrograph(truth)), truth) > 0.95


def test_bright_objects_do_not_hide_faint_ones():
    image = micrograph(APART, contrast=(30, 40), noise=1)
    image[APART == 1] = 255
    assert object_f1(found(image), APART) > 0.9


def test_a_volume_with_uneven_spacing():
    spacing = (2, 0.7, 0.7)
    truth = balls((20, 80, 80), 25, 14, spacing=spacing, gap=0.85)
    image = micrograph(truth, noise=25, blur=(0.4, 1, 1))
    assert object_f1(found(image, spacing), truth) > 0.95


def test_a_tile_with_its_halo_has_the_objects_of_the_whole():
    image = micrograph(balls((200, 500), 250, 12, gap=0.9), ramp=50)
    model = choose_blob_model(image)
    halo = round(model.halo)
    tile = find_blobs(image[:, 200 - halo : 300 + halo].copy(), model)[:, halo:-halo]
    assert tile.max() > 20 and same_partition(tile, find_blobs(image, model)[:, 200:300])


def test_where_the_data_ends_there_is_no_object():
    image, truth = 255 - micrograph(APART), APART.copy()
    image[:, :90], truth[:, :90] = np.nan, 0
    labels = found(image)
    assert not labels[:, :90].any() and object_f1(labels, truth) > 0.9


@settings(max_examples=40)
@given(SHAPES, st.integers(0, 99), st.sampled_from([None, 0.01, 3, 1e9]))
def test_any_array_gives_connected_objects_numbered_from_one(shape, seed, diameter):
    image = 100 * (random_field(shape, seed) > 0.7) + random_field(shape, seed + 1)
    image[random_field(shape, seed + 2) > 0.9] = np.nan
    labels = found(image, diameter=diameter)
    assert label(labels, connectivity=1).max() == labels.max() == len(np.unique(labels[labels > 0]))
    assert not labels[np.isnan(image)].any()


@settings(max_examples=25)
@given(SHAPES, st.integers(0, 99))
def test_each_local_maximum_has_one_basin(shape, seed):
    density = random_field(shape, seed)
    basins, modes = basins_of_attraction(density, np.ones(shape, bool), [1] * len(shape))
    faces = ndimage.generate_binary_structure(len(shape), 1)
    peaks = density == ndimage.maximum_filter(density, footprint=faces)
    assert sorted(modes) == sorted(density[peaks])
    assert np.array_equal(modes, ndimage.maximum(density, basins, range(1, len(modes) + 1)))


@settings(max_examples=25)
@given(SHAPES, st.integers(0, 99))
def test_filters_agree_with_scipy(shape, seed):
    image, sigmas = random_field(shape, seed), [1, 2, 0.7][: len(shape)]
    expected = ndimage.gaussian_filter(image, sigmas, truncate=3)
    assert filters.smoothed(image, sigmas) == pytest.approx(expected, abs=1e-5)
    sizes = [2 * round(radius) + 1 for radius in sigmas]
    assert np.array_equal(filters.box_maximum(image, sigmas), ndimage.maximum_filter(image, sizes))
