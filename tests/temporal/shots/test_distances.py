import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from segtool.temporal.shots.distances import PICTURE_SIZE, compare, measure_blends, shrink
from segtool.temporal.shots.model import MODEL_FILE, Trees
from tests.clips import scene

seeded = settings(max_examples=25, derandomize=True, deadline=None)


def noise(seed, *shape):
    return np.random.default_rng(seed).integers(0, 256, (*shape, 3), np.uint8)


@seeded
@given(st.integers(0, 9), st.integers(0, 9), st.integers(1, 119), st.integers(1, 63))
def test_shrinking_averages_areas(left, top, width, height):
    images = noise(0, 2, 72, 128)
    box = images[1, top : top + height, left : left + width].astype(float)
    rows = box.repeat(24, axis=0).reshape(24, height, width, 3).mean(axis=1)
    expected = rows.repeat(48, axis=1).reshape(24, 48, width, 3).mean(axis=2)
    assert abs(shrink(images, (left, top, width, height))[1] - expected).max() < 0.51


def test_a_box_beyond_the_image_is_refused():
    with pytest.raises(ValueError, match="within"):
        shrink(noise(0, 1, 72, 128), (1, 0, 128, 72))


@pytest.mark.parametrize("step", [(0, 0), (3, -2), (-1, 1), (8, 0), (-6, 4)])
def test_block_matching_finds_a_shift_and_explains_it(step):
    wide, (x, y) = cv2.blur(noise(1, 44, 68), (2, 2)), step
    pair = np.array([wide[10:34, 10:58], wide[10 + y : 34 + y, 10 + x : 58 + x]])
    compared, inner = compare(pair, [1]), [2, 3, 8, 9] if y >= 0 else [8, 9, 14, 15]
    assert compared.motion[0, 1][:, inner].T.tolist() == [list(step)] * len(inner)
    assert compared.residual[0, 1, inner].max() == 0


def test_contrast_and_change_follow_their_definitions():
    pictures = np.array([scene(seed, PICTURE_SIZE) for seed in range(4)])
    values, compared = pictures.astype(float), compare(pictures, [1, 2])
    means = values.mean(axis=(1, 2), keepdims=True)
    contrasts = abs(values - means).mean(axis=(1, 2, 3)) + 2
    assert compared.colour == pytest.approx(means[:, 0, 0], rel=1e-4)
    assert compared.contrast == pytest.approx(contrasts, rel=1e-4)
    change = abs(values[3] - values[1]).mean() / contrasts[[1, 3]].max()
    assert compared.main[1, 3, 0] == pytest.approx(change, rel=1e-4)
    assert not compared.main[:, 0].any()


def test_the_mismatch_ignores_the_light():
    first, other = (scene(seed, PICTURE_SIZE) for seed in (1, 2))
    mismatch = compare(np.array([first // 3, first, other]), [1]).mismatch[0].mean(axis=1)
    assert mismatch[1] < mismatch[2] / 3


def test_blends_follow_their_definitions():
    pictures = noise(2, 5, 24, 48)
    a, middle, b = pictures[::2].astype(float)
    terms = [
        abs(middle - np.ceil((a + b) / 2)),
        abs(middle - middle.clip(np.minimum(a, b), np.maximum(a, b))),
        np.minimum(abs(middle - a), abs(middle - b)),
    ]
    expected = [(x.mean() + 0.25) / (abs(a - b).mean() + 0.25) for x in terms]
    assert measure_blends(pictures, 2)[2] == pytest.approx(expected, rel=1e-4)


@seeded
@given(st.integers(1, 20), st.integers(1, 5))
def test_trees_agree_with_a_walk_from_the_root(count, depth):
    rng, splits = np.random.default_rng(count), 2**depth - 1
    trees = Trees(
        rng.integers(0, 6, (3, splits), np.uint8),
        rng.integers(0, 3, (3, splits)).astype(np.float32),
        rng.random((3, splits + 1), np.float32),
    )

    def walk(row, columns, thresholds, leaves, node=0):
        while node < splits:
            node = 2 * node + (2 if row[columns[node]] > thresholds[node] else 1)
        return leaves[node - splits]

    rows = rng.integers(0, 4, (count, 6)).astype(np.float32)
    expected = [sum(walk(row, *tree) for tree in zip(*trees, strict=True)) for row in rows]
    assert trees.log_odds(rows) == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ValueError, match="other features"):
        trees.log_odds(rows[:, : trees.columns.max()])


def test_the_model_is_small():
    assert MODEL_FILE.stat().st_size < 1e6
