import io
import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFilter

from segtool.errors import InputError, UsageError
from segtool.io.video import Video
from segtool.tasks.keyframes import keyframes
from tests.clips import RIGID, decode_plainly, difference, dissolve, scene, shot, write_clip

CUTS = [0, 30, 71, 93]
BLACK = np.zeros_like(scene(0))
both_ways = pytest.mark.parametrize("online", [False, True])


def spans(found):
    return sorted(span for key in found for span in key.spans)


def starts(found):
    return [span.first for span in spans(found)]


def assert_covers(found, first, last):
    """The spans tile the frames, and each key frame lies in one of its own."""
    tiles = spans(found)
    assert (tiles[0].first, tiles[-1].last) == (first, last)
    assert all((a.last + 1, a.end) == (b.first, b.start) for a, b in pairwise(tiles))
    assert all(any(s.first <= key.frame <= s.last for s in key.spans) for key in found)
    assert sum(key.share for key in found) == pytest.approx(1)
    assert found.frames == sorted(set(found.frames))


@pytest.fixture(scope="module")
def edit(tmp_path_factory):
    """Four shots, of which the third returns to the first."""
    pictures = [*shot(1, 30), *shot(2, 41), *shot(1, 22), *shot(3, 27)]
    return write_clip(tmp_path_factory.mktemp("edit") / "edit.mp4", pictures, options=RIGID)


@pytest.fixture
def find(tmp_path):
    return lambda pictures, **flags: keyframes(write_clip(tmp_path / "a.mp4", pictures), **flags)


@both_ways
def test_each_shot_has_a_key_frame_and_an_exact_span(edit, online):
    found = keyframes(edit, online=online)
    assert starts(found) == CUTS
    assert [key.share for key in found] == pytest.approx(np.diff([*CUTS, 120]) / 120)
    assert [key.time for key in found] == pytest.approx(np.divide(found.frames, 25))
    assert_covers(found, 0, 119)


@settings(max_examples=15)
@given(st.lists(st.integers(8, 30), min_size=1, max_size=5), st.booleans())
def test_cuts_are_exact_wherever_they_fall(tmp_path_factory, lengths, online):
    pictures = [picture for seed, n in enumerate(lengths) for picture in shot(seed, n)]
    path = write_clip(tmp_path_factory.mktemp("cuts") / "a.mp4", pictures, options=RIGID)
    assert starts(keyframes(path, online=online)) == np.cumsum([0, *lengths[:-1]]).tolist()


@both_ways
def test_unique_folds_a_shot_that_returns(edit, online):
    found = keyframes(edit, unique=True, online=online)
    assert sorted([s.first for s in key.spans] for key in found) == [[0, 71], [30], [93]]
    assert_covers(found, 0, 119)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 17, 100, 120])
def test_count_is_exact(edit, count):
    found = keyframes(edit, count=count)
    assert (len(found), found.warnings) == (count, ())
    assert_covers(found, 0, 119)
    scenes = {[1, 2, 1, 3][i - 1] for i in np.searchsorted(CUTS, found.frames, "right")}
    assert len(scenes) == min(count, 3)


def test_more_key_frames_than_frames_gives_them_all_and_says_so(edit):
    found = keyframes(edit, count=500, end=1)
    assert found.frames == list(range(25))
    assert "--count 500" in found.warnings[0]


@both_ways
def test_start_end_and_fps_keep_the_numbers_of_the_whole(edit, online):
    found = keyframes(edit, start="00:00:01.000", end=3.6, online=online)
    assert starts(found) == [25, 30, 71]
    assert_covers(found, 25, 89)
    sparse = keyframes(edit, fps=5, online=online)
    assert starts(sparse) == [0, 30, 75, 95]
    assert all(frame % 5 == 0 for frame in sparse.frames)
    assert_covers(sparse, 0, 119)


@both_ways
@pytest.mark.parametrize("length", [6, 20, 75])
def test_a_dissolve_parts_two_shots_and_is_not_shown(find, length, online):
    a, b = shot(4, 30), shot(5, 30)
    found = find([*a, *dissolve(a[-1], b[0], length), *b], online=online)
    assert len(found) == 2
    assert found[0].frame < 30 + length / 8 and found[1].frame >= 30 + length * 7 / 8
    assert starts(found)[1] == pytest.approx(30 + length / 2, abs=1 + length / 4)


@both_ways
def test_black_fades_and_flashes_are_not_shown(find, online):
    a, b = shot(6, 40), shot(7, 40)
    a[20] = a[21] = a[20] // 4 + 190
    fade = [*dissolve(a[-1], BLACK, 15), *[BLACK] * 60, *dissolve(BLACK, b[0], 15)]
    found = find([*[BLACK] * 70, *a, *fade, *b, *[BLACK] * 10], online=online)
    assert len(found) == 2
    assert found[0].frame in set(range(70, 110)) - {90, 91} and 200 <= found[1].frame < 240
    assert_covers(found, 0, 249)


@both_ways
def test_a_stray_frame_is_no_shot_unless_all_are_single(find, online):
    assert starts(find([*shot(1, 30), scene(2), *shot(3, 30)], online=online)) == [0, 31]
    assert len(find([scene(seed) for seed in range(12)], online=online)) >= 10


@both_ways
def test_the_sharp_part_of_a_shot_is_shown(find, online):
    pictures = shot(8, 60)
    for i in [*range(35), *range(50, 60)]:
        pictures[i] = np.asarray(Image.fromarray(pictures[i]).filter(ImageFilter.BoxBlur((4, 0))))
    (key,) = find(pictures, online=online)
    assert 35 <= key.frame < 50


@both_ways
def test_slides_that_differ_only_in_their_text(find, online):
    rng, pictures = np.random.default_rng(0), []
    for _ in range(6):
        slide = Image.new("RGB", (320, 180), "white")
        draw = ImageDraw.Draw(slide)
        draw.rectangle((0, 0, 320, 28), "navy")
        for row in range(rng.integers(3, 7)):
            words = ["".join(rng.choice(list("etaoinshrd"), 5)) for _ in range(rng.integers(2, 8))]
            draw.text((20, 40 + 20 * row), " ".join(words), "black", font_size=12)
        pictures += [np.asarray(slide)] * 21
    assert starts(find(pictures, online=online)) == list(range(0, 126, 21))


@both_ways
@pytest.mark.parametrize("pictures", [[scene(1)], [BLACK], [BLACK] * 70, [scene(1)] * 150])
def test_where_nothing_happens_there_is_one_key_frame(find, pictures, online):
    found = find(pictures, online=online)
    assert len(found) == 1
    assert_covers(found, 0, len(pictures) - 1)


@both_ways
def test_pictures_are_exactly_the_listed_frames(edit, online):
    given = {}
    found = keyframes(edit, online=online, on_keyframe=lambda k, p: given.update({k.frame: p}))
    every, plain = [frame.rgb() for frame in Video(edit).frames()], decode_plainly(edit)
    assert list(given) == found.frames
    for number, picture in zip(found.frames, found.pictures(), strict=True):
        assert np.array_equal(picture, every[number]) and np.array_equal(picture, given[number])
        assert difference(picture, plain[number]) < 4


def test_threads_and_streams_change_nothing(edit):
    expected = keyframes(edit, threads=1)
    assert keyframes(edit, threads=4) == expected
    piped = keyframes(io.BytesIO(edit.read_bytes()))
    assert piped == expected
    assert len(list(piped.pictures())) == 4
    assert keyframes(edit, **json.loads(json.dumps(expected.parameters))) == expected


def test_an_online_stream_has_no_pictures_afterwards(tmp_path):
    stream = io.BytesIO(write_clip(tmp_path / "a.ts", shot(1, 20)).read_bytes())
    with pytest.raises(InputError, match="as they come"):
        list(keyframes(stream, online=True).pictures())


@pytest.mark.parametrize(
    "flags",
    [
        {"count": 0},
        {"start": "1:99"},
        {"start": 2, "end": 1},
        {"crop": "1,2,3"},
        {"online": True, "count": 3},
        {"online": True, "method": "quickshift"},
        {"method": "kmeans"},
        {"method": "medoidshift", "tau": 0.2},
    ],
)
def test_nonsense_is_refused_before_reading(flags):
    with pytest.raises(UsageError):
        keyframes("absent.mp4", **flags)
