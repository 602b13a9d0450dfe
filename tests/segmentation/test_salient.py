import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

import segtool
from benchmarks.shapes import scene, without_ground
from tests.pictures import assert_tidy, noise, refines


def object_f1(labels, truth):
    return segtool.evaluate(without_ground(labels), truth).object_f1


def dotted(picture, colour, radius=4, step=50):
    """Draws a grid of discs, and returns their labels."""
    truth = np.zeros(picture.shape[:2], np.int32)
    for label, (y, x) in enumerate(np.ndindex(*(n // step for n in truth.shape)), 1):
        cv2.circle(truth, (x * step + step // 2, y * step + step // 2), radius, label, -1)
    picture[truth > 0] = colour
    return truth


@pytest.mark.parametrize("seed", [0, 3])
def test_discs_and_lines_are_segments(seed):
    picture, truth = scene(seed, 1)
    assert object_f1(segtool.segment(picture).labels, truth) >= 0.98


def test_objects_narrower_than_a_pixel_of_the_working_copy_keep_their_outline():
    picture = np.full((1500, 2000, 3), 200, np.uint8)
    truth = dotted(picture, (200, 30, 30), radius=3, step=400)
    truth[1400:1403, 100:1900] = 99
    picture[truth == 99] = 20
    scores = segtool.evaluate(without_ground(segtool.segment(picture).labels), truth)
    assert scores.object_f1 == 1 and scores.object_iou > 0.85


def test_a_crowd_is_no_texture():
    picture = np.full((480, 640), 20, np.uint8)
    truth = dotted(picture, 180, radius=5, step=16)
    assert segtool.segment(picture).count == truth.max() + 1


@pytest.mark.parametrize("texture", [data.grass, data.gravel, lambda: noise(600, 800)])
def test_texture_holds_no_objects(texture):
    assert segtool.segment(texture()).count == 1


def test_objects_join_their_own_ground_and_do_not_bridge_two():
    picture = np.full((600, 800, 3), 200, np.uint8)
    picture[:, 425:] = 40, 90, 60
    halves = np.indices((600, 800))[1] >= 425
    truth = dotted(picture, (250, 240, 0))  # a column of discs lies on the border
    found = segtool.segment(picture)
    assert found.count == truth.max() + 2
    two = found.cut(2).labels
    assert refines(found.labels, two)
    assert np.mean((two == 2)[truth == 0] != halves[truth == 0]) < 1e-3


def test_touching_objects_of_different_colours_part():
    picture = np.full((900, 1200, 3), 220, np.uint8)
    cv2.circle(picture, (500, 400), 14, (200, 0, 0), -1)
    cv2.circle(picture, (524, 400), 14, (0, 0, 200), -1)
    labels = segtool.segment(picture).labels
    assert labels.max() == len({labels[0, 0], labels[400, 495], labels[400, 530]}) == 3


def test_the_least_size_applies_to_objects():
    picture = np.full((600, 800), 200, np.uint8)
    dotted(picture, 0, step=200)
    assert [segtool.segment(picture, min_size=n).count for n in (20, 100)] == [13, 1]


@settings(max_examples=40)
@given(
    shape=st.tuples(st.integers(1, 90), st.integers(1, 90)),
    bands=st.sampled_from([1, 3, 5]),
    seed=st.integers(0, 999),
    min_size=st.sampled_from([0, 20]),
)
def test_any_drawing_with_gaps_gives_connected_segments_on_all_its_data(
    shape, bands, seed, min_size
):
    random = np.random.default_rng(seed)
    picture, mask = np.full((*shape, bands), 100, np.uint8), np.ones(shape, bool)
    for turn in range(10):
        (y, x), (height, width) = random.integers(0, shape), random.integers(1, 20, 2)
        picture[y : y + height, x : x + width] = random.integers(0, 256, bands)
        mask[y : y + 3 * width, x : x + 2] &= turn < 8
    mask[0, 0] = True
    found = segtool.segment(picture, mask=mask, min_size=min_size)
    assert np.array_equal(found.labels > 0, mask)
    assert_tidy(found.labels, found.count)
