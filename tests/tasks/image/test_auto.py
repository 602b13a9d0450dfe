import cv2
import numpy as np
import pytest

import segtool
from segtool.features.scale import shape_within, shrunk
from segtool.graph.label_maps import relabelled
from segtool.io.pixels import as_pixels
from segtool.tasks.evaluate import evaluate
from segtool.tasks.image.auto import SuperpixelSettings, auto_tree
from tests.pictures import assert_tidy, noise, photo, same_partition

COLOURS = np.array([[230, 230, 230], [200, 40, 40], [40, 160, 60], [40, 60, 200]], np.uint8)


def shapes(height=150, width=200):
    """The labels of a disc, a rectangle and a triangle on a background."""
    labels = np.zeros((height, width), np.uint8)
    corners = np.array([[4, 4], [2, 7], [6, 7]]) * (width, height) // 8
    cv2.circle(labels, (width // 4, height // 3), height // 7, 1, -1)
    cv2.rectangle(labels, (width // 2, height // 8), (width * 7 // 8, height * 3 // 8), 2, -1)
    cv2.fillPoly(labels, [corners], 3)
    return labels


def noisy(picture, sigma):
    return np.random.default_rng(0).normal(picture, sigma).clip(0, 255).astype(np.uint8)


def natural(picture, **options):
    leaves, tree = auto_tree(as_pixels(picture, **options))
    return relabelled(leaves, tree.cut())


@pytest.mark.parametrize("size", [(48, 64), (150, 200), (903, 1207)])
def test_a_drawing_gives_its_shapes_to_the_pixel(size):
    truth = shapes(*size)
    assert same_partition(natural(COLOURS[truth]), truth)


@pytest.mark.parametrize(
    "draw",
    [
        pytest.param(lambda x: noisy(COLOURS[x], 20), id="noisy"),
        pytest.param(lambda x: cv2.GaussianBlur(COLOURS[x], (0, 0), 1.2), id="blurred"),
        pytest.param(lambda x: np.uint8([128, 112, 144, 116])[x], id="faint grey"),
        pytest.param(lambda x: np.dstack([COLOURS[x], COLOURS[x]])[..., :5], id="five bands"),
        pytest.param(
            lambda x: np.uint8([[128] * 3, [200, 92, 92], [70, 142, 70], [105, 120, 215]])[x],
            id="equally light",
        ),
    ],
)
def test_a_degraded_drawing_still_gives_its_shapes(draw):
    scores = evaluate(natural(draw(shapes())), shapes())
    assert scores.segments == 4 and scores.covering > 0.96


def test_the_count_follows_the_picture():
    squares = np.indices((160, 200)) // 20
    board = (squares.sum(axis=0) % 2 * 255).astype(np.uint8)
    assert same_partition(natural(board), squares[0] * 10 + squares[1])


@pytest.mark.parametrize(
    "picture",
    [
        *(np.full(shape, 99, np.uint8) for shape in [(1, 1), (1, 300), (200_000, 1), (90, 120)]),
        np.tile(np.arange(256, dtype=np.uint8), (100, 1)),
        noise(120, 160),
    ],
)
def test_a_picture_of_nothing_is_one_segment(picture):
    assert (natural(picture) == 1).all()


def test_texture_alone_parts_two_regions():
    rows, columns = np.indices((160, 240))
    truth = columns >= 120
    stripes = np.where(truth, rows, columns) // 2 % 2
    found = segtool.segment(noisy(90 + 70 * stripes, 8), segments=2)
    assert evaluate(found.labels, truth).covering > 0.9


def test_a_large_picture_gives_the_regions_of_its_small_copy():
    small = photo("coffee", 2)
    large = cv2.resize(small, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)
    copy = cv2.resize(large, (481, 321), interpolation=cv2.INTER_AREA)
    leaves, tree = auto_tree(as_pixels(large))
    for count in (tree.leaves, 400, tree.natural):
        assert_tidy(labels := relabelled(leaves, tree.cut(count)), count, min_size=20)
    reduced = cv2.resize(labels, (481, 321), interpolation=cv2.INTER_NEAREST_EXACT)
    assert evaluate(reduced, natural(copy)).rand_index > 0.9


@pytest.mark.parametrize("zoom", [1, 6])
def test_values_under_a_mask_change_nothing(zoom):
    picture = photo().repeat(zoom, 0).repeat(zoom, 1)
    rows, columns = np.indices(picture.shape[:2])
    mask = (rows + columns) % (37 * zoom) > 3 * zoom
    leaves, tree = auto_tree(as_pixels(picture, mask=mask))
    again, other = auto_tree(as_pixels(np.where(mask[..., None], picture, 255), mask=mask))
    assert np.array_equal(leaves > 0, mask)
    assert np.array_equal(leaves, again) and np.array_equal(tree.pairs, other.pairs)
    assert_tidy(leaves)


def test_the_least_size_holds_at_full_size():
    leaves, tree = auto_tree(as_pixels(photo("coffee", 1)), SuperpixelSettings(min_size=2000))
    assert tree.leaves > 10
    assert_tidy(leaves, tree.leaves, min_size=2000)


def test_threads_change_nothing():
    picture = photo("coffee", 1).repeat(2, 0).repeat(2, 1)
    one, three = (segtool.segment(picture, segments=50, threads=n).labels for n in (1, 3))
    assert np.array_equal(one, three)


def test_shrinking_averages_only_the_data():
    planes = np.float32([[[1, np.nan, np.nan, np.nan], [3, 5, np.nan, np.nan]]])
    assert np.array_equal(shrunk(planes, (1, 2)), [[[3, np.nan]]], equal_nan=True)
    assert shape_within((3000, 4000), 120_000) == (300, 400)
    assert shape_within((2, 10**6), 1000) == (1, 1000)
