import io
from dataclasses import replace
from functools import partial

import cv2
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from skimage.measure import label
from skimage.segmentation import clear_border
from sklearn.neural_network import MLPRegressor

from benchmarks.scores import object_f1
from segtool import InputError, UsageError, segment
from segtool.boxes import Box
from segtool.engine.ascent import basins_of_attraction
from segtool.features import filters
from segtool.features.perceptron import Perceptron
from segtool.io.pixels import as_pixels
from segtool.parameters.image import ImageParameters
from segtool.segmentation.counting.counter import Counter
from segtool.segmentation.counting.specimen import find_specimen
from tests.pictures import EXAMPLES, same_partition
from tests.specimens import balls, micrograph, mosaic, stained

SHAPE = (256, 256)
APART, NOTHING = balls(SHAPE, 25, 22), np.zeros(SHAPE, int)
METHODS = ("blobs", "cells")
SHAPES = st.lists(st.integers(1, 14), min_size=2, max_size=3).map(tuple)


def counted(image, spacing=None, method="blobs", **given):
    image = np.asarray(image)
    image = image if image.dtype == np.uint8 else image.astype(np.float32)
    volume = image.ndim == 3 and image.dtype != np.uint8
    return segment(image, method=method, volume=volume, spacing=spacing, **given)


def found(image, spacing=None, **given):
    return counted(image, spacing, **given).labels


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
    assert object_f1(found(FIELDS[kind](APART)), APART) > (0.9 if kind == "noisy" else 0.97)
    assert not found(FIELDS[kind](NOTHING)).any()


@pytest.mark.parametrize("diameter", [8, 20, 70])
def test_polarity_and_size_are_estimated(diameter):
    used = counted(255 - micrograph(balls(SHAPE, 5, diameter))).parameters
    assert used["polarity"] == "dark" and used["diameter"] == pytest.approx(diameter, rel=0.2)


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
    pixels = as_pixels(micrograph(balls((200, 500), 250, 12, gap=0.9), ramp=50))
    counter = Counter.of_whole(pixels, ImageParameters.fill({"method": "blobs"}))
    box = counter.with_halo(tile := Box(0, 201, 200, 300))
    labels = counter.count(replace(pixels, values=pixels.values[box.slices]), box)[tile.within(box)]
    assert box.shape[1] < 350 and len(np.unique(labels)) > 20
    assert same_partition(labels, counter.count(pixels)[tile.slices])


def test_where_the_data_ends_there_is_no_object():
    image, truth = 255 - micrograph(APART), APART.copy()
    image[:, :90], truth[:, :90] = np.nan, 0
    labels = found(image)
    assert not labels[:, :90].any() and object_f1(labels, truth) > 0.9


@settings(max_examples=40)
@given(SHAPES, st.integers(0, 99), st.sampled_from([None, 0.01, 3, 1e9]), st.sampled_from(METHODS))
def test_any_array_gives_connected_objects_numbered_from_one(shape, seed, diameter, method):
    image = 100 * (random_field(shape, seed) > 0.7) + random_field(shape, seed + 1)
    image[random_field(shape, seed + 2) > 0.9] = np.nan
    assume(not np.isnan(image).all() and (len(shape) == 2 or shape[0] > 1))
    labels = found(image, diameter=diameter, method=method)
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


def test_the_perceptron_equals_scikit_learn_s():
    samples = random_field((5000, 4), 0)
    model = MLPRegressor(hidden_layer_sizes=(6, 5), random_state=0).partial_fit(
        samples, samples[:, :2]
    )
    layers = (
        np.column_stack([w.T, b]) for w, b in zip(model.coefs_, model.intercepts_, strict=True)
    )
    ours = Perceptron(tuple(layers))(samples.T.reshape(4, 50, 100))
    assert pytest.approx(model.predict(samples), abs=1e-5) == ours.reshape(2, -1).T


@pytest.mark.parametrize(("shape", "diameter"), [(SHAPE, 16), ((30, 64, 64), 13)])
def test_a_crowded_noisy_field_is_not_taken_for_empty(shape, diameter):
    truth = balls(shape, 400, diameter, gap=0.9 if len(shape) == 2 else 0.83)
    assert np.mean(truth > 0) > 0.36
    assert object_f1(found(micrograph(truth, noise=30)), truth) > 0.85


def test_objects_of_mixed_sizes_are_found():
    truth = balls((400, 400), 60, 22, spread=0.9)
    sizes = np.bincount(truth.ravel())[1:] ** 0.5
    assert sizes.max() > 5 * sizes.min() and object_f1(found(micrograph(truth)), truth) > 0.93


def test_a_stricter_threshold_only_removes_objects():
    image = micrograph(balls(SHAPE, 60, 14), contrast=(3, 40), noise=14)
    generous, usual, strict = (found(image, threshold=x) for x in (0.02, None, 0.97))
    assert generous.max() > usual.max() > strict.max() > 0
    assert same_partition(strict[strict > 0], generous[strict > 0])
    with pytest.raises(UsageError, match="probability"):
        found(image, threshold=2)


@pytest.mark.parametrize("given", [{}, {"diameter": 20, "polarity": "bright"}])
@pytest.mark.parametrize("method", METHODS)
def test_a_count_of_0_always_gets_a_notice(method, given):
    result = counted(micrograph(NOTHING).astype("u1"), method=method, **given)
    assert result.count == 0 and "no object stands out" in result.warnings[-1]


@pytest.mark.parametrize("shape", [SHAPE, (50, 70, 70)])
def test_objects_that_the_edge_cuts_can_be_dropped(shape):
    truth = balls(shape, 30, 14)[(slice(5, -9),) * len(shape)]
    every, whole = (found(micrograph(truth), exclude_border=x) for x in (False, True))
    expected = clear_border(every)
    assert 0 < whole.max() < every.max() and same_partition(whole, expected)
    assert whole.max() == len(np.unique(expected)) - 1


@pytest.mark.parametrize("polarity", ["bright", "dark"])
@pytest.mark.parametrize(("shape", "spacing"), [(SHAPE, None), ((20, 64, 64), (2, 1, 1))])
def test_cells_are_parted_by_their_walls(shape, spacing, polarity):
    image, truth = mosaic(shape, 20, spacing)
    result = counted(image if polarity == "bright" else 220 - image, spacing, "cells")
    assert result.parameters["polarity"] == polarity
    assert object_f1(result.labels, truth) > 0.85 and np.mean(result.labels > 0) > 0.95


def test_one_region_of_texture_names_the_methods_that_count():
    result = segment(mosaic(SHAPE, 10)[0].astype("u1"))
    assert result.count == 1 and "--method blobs or cells" in result.warnings[-1]
    assert segment(micrograph(NOTHING).astype("u1")).warnings == ()


def test_nuclei_are_counted_and_not_the_gaps_in_the_tissue():
    nuclei, gaps = APART * (APART % 2), APART * (1 - APART % 2) > 0
    image = stained(haematoxylin=0.15 * ~gaps + 0.5 * (nuclei > 0), eosin=0.9 * ~gaps)
    result = counted(image)
    assert result.parameters["stain"] == "haematoxylin" and "--stain" in result.warnings[-1]
    assert object_f1(result.labels, nuclei) > 0.95
    assert object_f1(found(image, polarity="bright"), APART * gaps) > 0.9


def test_the_stain_chooses_between_positive_and_negative_nuclei():
    blue, brown = APART * (APART % 2), APART * (1 - APART % 2)
    image = stained(haematoxylin=0.1 + 0.7 * (blue > 0), dab=0.9 * (brown > 0))
    for stain, truth in ((None, APART), ("dab", brown), ("hematoxylin", blue)):
        assert object_f1(found(image, stain=stain), truth) > 0.85
    with pytest.raises(InputError, match="leave out --stain"):
        found(micrograph(APART), stain="dab")


def lettered(image, text, place, ink):
    return cv2.putText(image, text, place, cv2.FONT_HERSHEY_SIMPLEX, 0.5, ink, 2)


def with_data_bar(image, truth, ink=255):
    bar = lettered(np.full((40, SHAPE[1]), 255 - ink, np.uint8), "HV 20 kV  x 5 000", (8, 26), ink)
    return np.vstack([image, bar]), np.pad(truth, [(0, 40), (0, 0)]), "a data bar"


def with_scale_bar(image, truth, ink=255):
    image, truth = (
        np.vstack([image, micrograph(NOTHING)[:45].astype("u1")]),
        np.pad(truth, [(0, 45), (0, 0)]),
    )
    image = image if ink else 255 - image
    image[288:293, 170:240] = ink
    return lettered(image, "20 um", (178, 282), ink), truth, "a scale bar"


def through_an_eyepiece(image, truth):
    image, truth = (
        np.pad(x, [(10, 10), (60, 60)], constant_values=v) for x, v in ((image, 30), (truth, 0))
    )
    radii = np.hypot(*(np.indices(truth.shape) - np.array([[[138]], [[188]]])))
    cut = np.isin(truth, truth[radii > 150]) & (truth > 0)
    field = (
        np.where(ndimage.binary_dilation(cut, iterations=3), 225, 255 - image)
        * (160 - radii).clip(0, 2)
        / 2
    )
    return field.astype("u1"), truth * ~cut, "round field of view"


@pytest.mark.parametrize("jpeg", [False, True])
@pytest.mark.parametrize(
    "add",
    [
        *(partial(add, ink=ink) for add in (with_data_bar, with_scale_bar) for ink in (0, 255)),
        through_an_eyepiece,
    ],
)
def test_what_is_not_specimen_is_left_out(add, jpeg):
    image, truth, name = add(micrograph(APART).astype("u1"), APART)
    result = counted(compressed(image) if jpeg else image)
    assert name in result.warnings[0] and "--whole-field" in result.warnings[0]
    assert object_f1(result.labels, truth) == 1
    assert "left out" not in str(counted(image, whole_field=True).warnings)


def test_an_object_with_a_dark_spot_has_no_hole():
    truth = balls(SHAPE, 12, 40)
    spots = ndimage.distance_transform_edt(truth) > 15
    labels = found(micrograph(truth * ~spots, contrast=(90, 100)))
    assert spots.any() and labels[spots].all() and object_f1(labels, truth) == 1


@pytest.mark.parametrize("name", ["astronaut", "chelsea", "coffee"])
def test_a_photo_s_own_streaks_are_no_scale_bars(name):
    picture = np.asarray(Image.open(EXAMPLES / f"{name}.jpg"))
    assert [find_specimen(np.rot90(picture, turns)).left_out for turns in range(4)] == [[]] * 4
