import tracemalloc
from itertools import pairwise

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from segtool.io.video import Mark
from segtool.temporal.shots.borders import find_picture
from segtool.temporal.shots.detector import ShotDetector, boundaries
from segtool.temporal.shots.thumbnails import Thumbnail
from tests.clips import dissolve, scene, shot

SIZE = (128, 72)
CUTS = [40, 80, 120]


def resized(picture, size=SIZE):
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def pan(seed, length):
    """Across a scene with fine texture."""
    wide = scene(seed, (128 + length // 2, 72)).astype(float)
    grain = cv2.blur(np.random.default_rng(seed).normal(0, 25, wide.shape[:2]), (2, 2))
    wide = (wide + grain[..., None]).clip(0, 255).astype(np.uint8)
    return [wide[:, x // 2 :][:, :128].copy() for x in range(length)]


EDIT = [picture for seed in range(4) for picture in pan(seed, 40)]


def verdicts(pictures, rate=25, **options):
    detector = ShotDetector(**options)
    for number, picture in enumerate(pictures):
        yield from detector.push(Thumbnail(Mark(number, number / rate), picture))
    yield from detector.finish()


def starts(pictures, **options):
    return [x.start.number for x in boundaries(verdicts(pictures, **options))][1:]


def within(ground, picture, left, top, width, height):
    ground = ground.copy()
    ground[top : top + height, left : left + width] = resized(picture, (width, height))
    return ground


WIDE, UPRIGHT = (0, 24, 128, 24), (44, 0, 40, 72)
LAYOUTS = {
    "bars": (WIDE, np.zeros_like),
    "template": (WIDE, lambda _: scene(9, SIZE)),
    "blurred copies": (UPRIGHT, lambda x: cv2.GaussianBlur(resized(x[24:48]), (0, 0), 5)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_picture_is_found_within_its_borders(layout):
    box, ground = LAYOUTS[layout]
    pictures = [within(ground(x), x, *box) for x in EDIT]
    assert find_picture(np.array(pictures)[::5, ..., 1].copy()) == pytest.approx(box, abs=2)
    assert starts(pictures) == CUTS


def test_a_small_inset_is_not_the_picture():
    pictures = [within(scene(9, SIZE), x, 90, 4, 32, 20) for x in EDIT[::5]]
    assert find_picture(np.array(pictures)[..., 1].copy()) == (0, 0, *SIZE)


@pytest.mark.parametrize("half", [(0, 0, 128, 36), (64, 0, 64, 72)])
def test_a_cut_in_one_half_of_a_split_screen(half):
    assert starts([within(*pair, *half) for pair in zip(pan(7, 160), EDIT, strict=True)]) == CUTS


@pytest.mark.parametrize(
    ("gains", "period"),
    [
        ([(1, 0.2, 0.2), (0.2, 0.3, 1), (0.2, 1, 0.3), (1, 0.2, 1)], 13),
        ([1.3, 0.25], 3),
        ([1, 0.4], 50),
    ],
)
def test_changing_light_neither_makes_nor_moves_a_cut(gains, period):
    lit = [x * np.array(gains[n // period % len(gains)]) for n, x in enumerate(EDIT)]
    assert starts([x.clip(0, 255).astype(np.uint8) for x in lit]) == CUTS


def test_a_flash_is_not_clean():
    pictures = pan(1, 60)
    pictures[30:32] = [x // 3 + 170 for x in pictures[30:32]]
    assert [n for n, x in enumerate(verdicts(pictures)) if not x.clean or x.begins] == [30, 31]


def test_a_short_bright_shot_at_the_start_is_no_flash():
    assert starts([x // 2 + 120 for x in pan(1, 3)] + [x // 2 for x in pan(2, 40)]) == [3]


@pytest.mark.parametrize(
    ("repeats", "step", "rate"), [(3, 1, 25), (2, 1, 60), (1, 1, 240), (1, 4, 6), (1, 4, 0.002)]
)
def test_repeated_frames_and_other_rates(repeats, step, rate):
    pictures = [x for x in EDIT[::step] for _ in range(repeats)]
    assert starts(pictures, rate=rate) == [x * repeats // step for x in CUTS]


@pytest.mark.parametrize(("ahead", "block"), [(3.5, 0.3), (3.5, 100), (0.5, 0.19)])
def test_blocks_do_not_change_the_result(ahead, block):
    last = pan(5, 60)
    pictures = [*EDIT, *dissolve(EDIT[-1], last[0], 14), *last]
    *cuts, mixed = starts(pictures, ahead=ahead, block=block)
    assert cuts == CUTS and mixed == pytest.approx(167, abs=2)


def test_a_higher_sensitivity_adds_the_less_confident_cuts():
    jumps = [x for at, seed in enumerate(range(10, 18)) for x in _partly_new(seed, at / 7)]
    found = {x: list(boundaries(verdicts(jumps, sensitivity=x)))[1:] for x in (0.1, 0.5, 0.95)}
    assert all(x.confidence >= 1 - level for level, each in found.items() for x in each)
    assert all(set(few) <= set(more) for few, more in pairwise(found.values()))
    assert len(found[0.1]) < len(found[0.95])


def _partly_new(seed, share):
    """A shot that differs from the others by a share of another scene."""
    pairs = zip(shot(1, 20, SIZE), shot(seed, 20, SIZE), strict=True)
    return [cv2.addWeighted(a, 1 - share, b, share, 0) for a, b in pairs]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(1, 12)), min_size=1, max_size=8),
    st.sampled_from([0.1, 5, 25, 1000]),
    st.floats(0, 1),
)
def test_every_frame_gets_one_verdict(runs, rate, sensitivity):
    stills = [0 * EDIT[0], 0 * EDIT[0] + 255, *EDIT[:120:40]]
    pictures = [stills[which] for which, length in runs for _ in range(length)]
    found = list(verdicts(pictures, rate, sensitivity=sensitivity, ahead=0.5, block=0.5))
    assert [x.sample.mark.number for x in found] == list(range(len(pictures)))
    assert all(0 <= x.cut <= 1 and 0 <= x.gradual <= 1 for x in found) and not found[0].begins
    assert not any(x.clean for x in found if np.ptp(x.sample.thumbnail) == 0)


def test_memory_is_flat():
    def peak(count):
        tracemalloc.start()
        try:
            for _ in verdicts(EDIT[n % 160].copy() for n in range(count)):
                pass
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1600) < 1.2 * peak(500)
