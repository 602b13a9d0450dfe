"""Key frames within one shot: things that pass or stay, and cameras that move."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFilter

from segtool.io.video import Mark
from segtool.tasks.keyframes import keyframes
from segtool.temporal.keyframes.difference import Difference, Observer
from segtool.temporal.keyframes.pages import Page
from tests.clips import scene, write_clip
from tests.tasks.keyframes.test_selection import assert_covers, both_ways

SIZE, RATE = (160, 90), 10
COLOURS = [(220, 30, 30), (20, 20, 20), (250, 240, 60), (30, 60, 230), (245, 245, 245)]
ROOM = scene(3, SIZE) // 2 + 60


def with_thing(ground, x, colour, side=22, y=50):
    picture = Image.fromarray(ground)
    box = x - side / 2, y - side, x + side / 2, y + side
    ImageDraw.Draw(picture).ellipse(box, COLOURS[colour])
    return np.asarray(picture)


def moving(first, last, length, colour, ground=ROOM, **shape):
    return [with_thing(ground, x, colour, **shape) for x in np.linspace(first, last, length)]


def passing(colour, length=30, **shape):
    return moving(-15, 175, length, colour, **shape)


def visit(colour, stay=50):
    return [
        *moving(-15, 80, 12, colour),
        *moving(80, 80, stay, colour),
        *moving(80, 175, 12, colour),
    ]


def filmed(pictures):
    """With noise, flicker, and an exposure that swings by a fifth."""
    rng = np.random.default_rng(0)
    grain = rng.normal(0, 3, (7, *pictures[0].shape)).astype(np.float32)
    gains = 1 + 0.2 * np.sin(np.arange(len(pictures)) / 25) + rng.normal(0, 0.01, len(pictures))
    lit = (x * np.float32(gains[i]) + grain[i % 7] for i, x in enumerate(pictures))
    return [picture.clip(0, 255).astype(np.uint8) for picture in lit]


def counts(found, *spans):
    return [sum(first <= frame < stop for frame in found.frames) for first, stop in spans]


@pytest.fixture
def find(tmp_path):
    def run(pictures, **flags):
        found = keyframes(write_clip(tmp_path / "a.mp4", pictures, rate=RATE), **flags)
        assert_covers(found, 0, len(pictures) - 1)
        return found

    return run


@pytest.fixture(scope="module")
def visitors(tmp_path_factory):
    """Three, who stand at frames 52 to 102 and every 114 after."""
    pictures = [x for colour in range(3) for x in [*[ROOM] * 40, *visit(colour)]] + [ROOM] * 40
    return write_clip(tmp_path_factory.mktemp("visitors") / "a.mp4", filmed(pictures), rate=RATE)


STANDING = [(52 + 114 * at, 102 + 114 * at) for at in range(3)]


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"online": True},
        {"online": True, "method": "medoidshift"},
        {"unique": True},
        {"count": 4},
    ],
)
def test_each_visitor_is_shown_standing_and_the_room_once(visitors, flags):
    found = keyframes(visitors, **flags)
    assert (counts(found, *STANDING), len(found), found.warnings) == ([1, 1, 1], 4, ())
    assert_covers(found, 0, 381)


def test_the_room_stands_for_every_time_that_it_is_empty(visitors):
    room = keyframes(visitors)[0]
    assert len(room.spans) == 4 and room.share == pytest.approx(0.5, abs=0.12)


def test_one_frame_is_not_the_empty_view_however_long_that_lasts(find):
    found = find([*[ROOM] * 200, *passing(0), *[ROOM] * 200], count=1)
    assert counts(found, (205, 225)) == [1]


def test_a_higher_tau_gives_no_more_frames_and_1_gives_one(visitors):
    found = [len(keyframes(visitors, tau=tau)) for tau in (0.15, 0.4, 0.8, 1)]
    assert found == sorted(found, reverse=True) and found[-1] == 1


@settings(max_examples=6)
@given(st.lists(st.tuples(st.integers(15, 50), st.integers(15, 60)), min_size=1, max_size=4))
def test_each_thing_that_passes_is_shown_well_within_the_view(tmp_path_factory, timing):
    pictures, spans = [ROOM] * 30, []
    for colour, (length, pause) in enumerate(timing):
        spans.append((len(pictures) + 0.2 * length, len(pictures) + 0.8 * length))
        pictures += [*passing(colour, length), *[ROOM] * pause]
    path = write_clip(tmp_path_factory.mktemp("passing") / "a.mp4", filmed(pictures), rate=RATE)
    found = keyframes(path)
    assert counts(found, *spans) == [1] * len(spans) and len(found) <= len(spans) + 1


@both_ways
def test_what_passes_a_parked_thing_is_shown_too(find, online):
    parked = with_thing(ROOM, 30, 1, y=25)
    pictures = [*[ROOM] * 40, *moving(-15, 30, 10, 1, y=25), *[parked] * 60]
    pictures += [*passing(0, ground=parked, side=10, y=70), *[parked] * 40]
    assert counts(find(pictures, online=online), (0, 42), (48, 112), (115, 135), (138, 180)) in (
        [1, 1, 1, 0],
        [1, 0, 1, 1],
    )


def test_what_crosses_is_shown_although_a_larger_thing_appears_meanwhile(find):
    changed = with_thing(ROOM, 130, 1, y=20, side=18)
    pictures = [*[ROOM] * 40, *passing(0, side=12, y=72)[:15]]
    pictures += [*passing(0, ground=changed, side=12, y=72)[15:], *[changed] * 40]
    assert counts(find(pictures), (45, 65)) == [1]


def test_the_shadow_of_a_cloud_is_no_change_and_hides_none():
    shadow = np.exp(0.4 * np.sin(np.linspace(0, 4, SIZE[0])))[:, None]
    clear, shaded, entered = (
        Observer()(Mark(0, 0), (picture * light).astype(np.uint8))
        for picture, light in (
            (ROOM, 0.9),
            (ROOM, 0.9 * shadow),
            (with_thing(ROOM, 80, 1), 0.9 * shadow),
        )
    )
    assert Difference(clear, shaded).area < 0.002
    assert Difference(clear, entered).area == pytest.approx(
        np.pi * 11 * 22 / np.prod(SIZE), rel=0.3
    )


def test_the_same_thing_is_shown_each_time_that_it_passes(find):
    found = find([*[ROOM] * 40, *passing(0)] * 2 + [ROOM] * 40)
    assert (counts(found, (46, 64), (116, 134)), len(found)) == ([1, 1], 3)


def test_the_empty_view_is_not_shown_again_after_a_cut(find):
    bursts = [x for at in range(2) for x in [*[ROOM] * 40, *passing(at), *[scene(8, SIZE)] * 20]]
    assert counts(find(bursts), (0, 43), (46, 64), (70, 90), (90, 133), (136, 154)) == [
        1,
        1,
        1,
        0,
        1,
    ]


def test_light_that_wanders_over_a_long_recording_adds_no_frame(tmp_path):
    def lit(at):
        sun = 1 + 0.5 / (1 + np.exp((np.arange(SIZE[0])[:, None] - at / 3) / 6))
        return (ROOM * sun * (1 - at / 900)).clip(0, 255).astype(np.uint8)

    pictures = [lit(at) for at in range(400)]
    pictures[300:306] = [with_thing(pictures[300], x, 0) for x in range(5, 160, 30)]
    found = keyframes(write_clip(tmp_path / "a.mp4", pictures, rate=2))
    assert (counts(found, (301, 305)), len(found)) == ([1], 2)


def test_a_busy_inset_is_background_and_hides_nothing(find):
    pictures = [x.copy() for x in [*[ROOM] * 80, *passing(0, side=12, y=65), *[ROOM] * 50]]
    wide = scene(9, (50 + 3 * len(pictures), 30))
    for at, picture in enumerate(pictures):
        picture[:30, -50:] = np.roll(wide[:, 3 * at :][:, :50], at, axis=2 * (at % 9 == 0))
    found = find(pictures)
    assert (counts(found, (85, 105)), len(found)) == ([1], 2)


def test_a_single_action_gets_one_or_two_frames(find):
    stops = [60, 100, 70, 110, 50, 90]
    legs = pairwise(stops)
    pictures = [x for a, b in legs for x in [*moving(a, a, 25, 0), *moving(a, b, 10, 0)]]
    found = find(pictures)
    assert len(found) <= 2 < len(find(pictures, tau=0.2))


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ({}, "-n or a lower --tau"),
        ({"online": True}, "a lower --tau"),
        ({"method": "meanshift"}, "-n"),
    ],
)
def test_one_frame_for_a_long_video_comes_with_advice(find, flags, advice):
    found = find([ROOM] * 160, **flags)
    assert found.warnings == (f"one key frame stands for 16 s; {advice} gives more",)


def panorama(views):
    return np.hstack([scene(seed, SIZE) for seed in range(views)])


def pan(wide, lefts):
    """Smeared as by an open shutter."""
    for left, step in zip(lefts.astype(int), np.gradient(lefts), strict=True):
        picture = Image.fromarray(wide[:, left : left + SIZE[0]])
        yield np.asarray(picture.filter(ImageFilter.BoxBlur((abs(step) / 3, 0))))


@both_ways
def test_a_steady_pan_is_covered_by_views_that_are_mostly_new(find, online):
    lefts = np.linspace(0, 4 * SIZE[0], 240)
    shown = lefts[find(list(pan(panorama(5), lefts)), online=online).frames] / SIZE[0]
    assert shown[0] < 0.55 and shown[-1] > 3.4
    assert np.diff(shown).min() > 0.45 and np.diff(shown).max() < 1.15


def test_a_camera_that_swings_is_shown_at_rest_and_a_view_only_once(find):
    times = [0, 30, 45, 75, 90, 120, 135, 165]
    lefts = np.interp(range(165), times, np.repeat([0, 170, 340, 170], 2))
    found = find(list(pan(panorama(4), lefts)))
    assert counts(found, (0, 30), (46, 75), (91, 120)) == [1, 1, 1] and len(found) == 3


def page_of_text(lines, height):
    rng, page = np.random.default_rng(1), Image.new("RGB", (320, height), "white")
    for row in range(lines):
        words = ["".join(rng.choice(list("etaoinshrd"), 5)) for _ in range(rng.integers(3, 9))]
        ImageDraw.Draw(page).text((20, 10 + 16 * row), " ".join(words), "black", font_size=12)
    return np.asarray(page)


@pytest.mark.parametrize(("scroll", "novelty"), [(0, 0), (18, 0.1), (72, 0.4), (192, 1), (400, 1)])
def test_how_much_of_a_text_is_new(scroll, novelty):
    text = page_of_text(40, 640)
    views = (Image.fromarray(text[top : top + 180]) for top in (0, scroll))
    a, b = (Page(np.asarray(view.resize((128, 72), Image.Resampling.BOX))) for view in views)
    assert a.novelty(b) == pytest.approx(novelty, abs=0.02)


def test_a_scrolled_document_is_shown_page_by_page(find):
    text = page_of_text(33, 540)
    tops = np.interp(range(80), [0, 20, 30, 50, 60, 80], np.repeat([0, 180, 360], 2)).astype(int)
    found = find([text[top : top + 180] for top in tops])
    assert counts(found, (0, 21), (30, 51), (60, 80)) == [1, 1, 1] and len(found) == 3


@both_ways
def test_a_slide_that_is_built_up_is_shown_once_and_whole(find, online):
    (key,) = find([page_of_text(n, 180) for n in range(1, 6) for _ in range(50)], online=online)
    assert key.frame >= 200


@both_ways
@pytest.mark.parametrize("levels", [range(0, 256, 5), [*range(0, 256, 8), *range(255, 0, -8)]])
def test_a_clip_that_only_fades_gets_no_black_frame(find, levels, online):
    found = find([np.full_like(ROOM, level) for level in [0] * 10 + [*levels]], online=online)
    assert [picture.mean() > 60 for picture in found.pictures()] == [True]


def test_memory_does_not_grow_with_the_length_of_a_shot(tmp_path):
    def peak(rounds):
        pictures = [x for at in range(rounds) for x in [*[ROOM] * 6, *passing(at % 5, 6)]]
        path = write_clip(tmp_path / f"{rounds}.mp4", pictures, rate=2)
        tracemalloc.start()
        keyframes(path, threads=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)  # imports
    assert peak(60) < peak(30) + 5e5
