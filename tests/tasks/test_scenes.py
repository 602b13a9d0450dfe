import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw

import segtool
from segtool.io.video import Mark, Video
from segtool.temporal.shots.slides import find_slides
from segtool.temporal.shots.thumbnails import Thumbnail
from tests.clips import RIGID, SIZE, dissolve, scene, shot, write_clip

FIRST, SECOND = shot(1, 40), shot(2, 40)


@pytest.fixture
def find(tmp_path):
    return lambda pictures, **flags: segtool.scenes(
        write_clip(tmp_path / "a.mp4", pictures), **flags
    )


@settings(max_examples=10)
@given(st.lists(st.integers(9, 30), min_size=1, max_size=5))
def test_cuts_are_exact_and_the_scenes_cover_the_video(tmp_path_factory, lengths):
    pictures = [x for seed, length in enumerate(lengths) for x in shot(seed, length)]
    found = segtool.scenes(
        write_clip(tmp_path_factory.mktemp("a") / "a.mp4", pictures, options=RIGID)
    )
    ends = np.cumsum(lengths)
    assert [(x.first, x.last) for x in found] == list(zip(ends - lengths, ends - 1, strict=True))
    assert [x.end for x in found] == pytest.approx(ends / 25)
    assert [x.transition for x in found] == [None] + ["cut"] * (len(lengths) - 1)


def wipe(a, b, length):
    columns = np.arange(SIZE[0])[:, None] / SIZE[0]
    return [np.where(columns < (i + 1) / (length + 1), b, a) for i in range(length)]


def fade(a, b, length):
    return [
        *dissolve(a, 0 * a, length // 2 - 1),
        0 * a,
        0 * a,
        *dissolve(0 * b, b, length // 2 - 1),
    ]


@pytest.mark.parametrize("join", [dissolve, wipe, fade])
def test_a_gradual_transition_has_its_kind_and_extent(find, join):
    _, second = find([*FIRST, *join(FIRST[-1], SECOND[0], 16), *SECOND])
    assert second.transition == join.__name__ and 40 <= second.first < 56
    assert (second.transition_first, second.transition_last) == pytest.approx((40, 55), abs=2)


def test_a_flash_and_a_quick_pan_are_no_cuts(find):
    wide = np.hstack([scene(seed) for seed in range(4)])
    pan = [wide[:, x : x + SIZE[0]] for x in [0] * 30 + list(range(0, 280, 7)) + [280] * 30]
    pan[12] = pan[12] // 3 + 170
    assert len(find(pan)) == 1


def test_a_short_scene_joins_its_neighbour_on_request(find):
    pictures = [*FIRST, *shot(3, 10), *SECOND]
    assert [x.first for x in find(pictures)] == [0, 40, 50]
    joined = find(pictures, min_length=1)
    assert [x.first for x in pickle.loads(pickle.dumps(joined))] == [0, 40]


@pytest.mark.parametrize("size", [(640, 360), (502, 578), (331, 435)])
def test_a_large_frame_gives_the_thumbnail_of_its_picture(tmp_path, size):
    tags = {"dst_colorspace": "ITU709", "dst_color_range": "JPEG"}
    clip = write_clip(tmp_path / "a.mkv", [scene(4, size)], "ffv1", convert=tags)
    (frame,) = Video(clip).frames()
    assert abs(frame.thumbnail((128, 72)).astype(int) - frame.rgb((128, 72))).mean() < 3


def test_a_moving_pointer_does_not_blur_a_change_of_slide(find):
    random, pictures = np.random.default_rng(0), []
    for number in range(4):
        slide = Image.new("RGB", (320, 180), "white")
        for row in range(4):
            words = ["".join(random.choice(list("etaoinshrd"), 5)) for _ in range(4)]
            ImageDraw.Draw(slide).text((8, 4 + 25 * row), " ".join(words), "black", font_size=12)
        for frame in range(30 * number, 30 * number + 30):
            pictures.append(picture := np.array(slide))
            picture[110:116, 2 * frame : 2 * frame + 6] = 0
    found = [(x.first, x.transition) for x in find(pictures)]
    assert found == [(0, None), (30, "cut"), (60, "cut"), (90, "cut")]


def test_a_change_of_exposure_is_no_change_of_slide():
    page = np.full((72, 128, 3), 110, np.uint8)
    page[10:50:6, 10:100] = 80
    gains = np.interp(np.arange(30), (13, 15), (1, 1.3))
    samples = [
        Thumbnail(Mark(at, at / 5), (page * gain).astype(np.uint8)) for at, gain in enumerate(gains)
    ]
    assert find_slides(samples, np.arange(30) / 5, 0.5) == []


def test_full_slides_beside_a_speaker(find):
    random, pictures = np.random.default_rng(0), []
    for number in range(4):
        slide = Image.new("RGB", (320, 180), "white")
        for row in range(8):
            words = ["".join(random.choice(list("etaoinshrd"), 5)) for _ in range(6)]
            ImageDraw.Draw(slide).text((8, 4 + 15 * row), " ".join(words), "black", font_size=13)
        for frame in range(50):
            pictures.append(picture := np.array(slide))
            picture[:, 240:] = np.roll(scene(0, (80, 180)), 3 * (50 * number + frame), axis=0)
    assert [x.first for x in find(pictures)] == [0, 50, 100, 150]
