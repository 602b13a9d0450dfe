import numpy as np
import pytest
from PIL import Image
from skimage.measure import label

from segtool.tasks.video import video
from segtool.temporal.tracking.flow import NearestWarp, backward_flow
from segtool.temporal.tracking.resolution import _find_specks, resized, upsample_labels
from tests.clips import dissolve, scene, shot
from tests.pictures import photo, quarters

RED, BLUE, GREY = (220, 40, 30), (30, 60, 220), (120, 125, 120)
METHODS = [
    {},
    {"segments": 30},
    {"method": "quickshift", "bandwidth": 3, "tau": 12},
    {"method": "quickshift", "bandwidth": 3, "segments": 8, "raw": True},
    {"method": "medoidshift", "bandwidth": 3, "segments": 8},
    {"method": "meanshift", "bandwidth": 3, "merge": "peaks"},
    {"method": "mssc", "bandwidth": 3},
    {"method": "kmeans", "segments": 4},
]


@pytest.fixture
def segmented(tmp_path):
    def run(pictures, **flags):
        for number, picture in enumerate(pictures):
            Image.fromarray(picture).save(tmp_path / f"{number}.png", compress_level=1)
        frames = list(video(tmp_path, **flags))
        assert_ids_are_sound(frames)
        return frames

    return run


def assert_ids_are_sound(frames):
    """Each frame's ids were in the frame before, or are the next unused ones."""
    highest, before = 0, set()
    for frame in frames:
        assert frame.ids.tolist() == np.unique(frame.labels).tolist()
        assert all(each in before or each > highest for each in frame.ids)
        assert (frame.ids > highest).sum() == max(frame.ids[-1] - highest, 0)
        highest, before = max(highest, frame.ids[-1]), set(frame.ids)


def noisy(picture, seed, sigma=5):
    grain = np.random.default_rng(seed).normal(0, sigma, picture.shape)
    return (picture + grain).clip(0, 255).astype(np.uint8)


def disc(x, y=40, radius=12):
    rows, columns = np.indices((80, 160))
    return np.hypot(columns - x, rows - y) <= radius


def painted(*shapes, textured=False):
    picture = np.full((80, 160, 3), GREY, np.uint8)
    if textured:
        picture = picture - 32 + scene(5, (160, 80)) // 4
    for mask, colour in shapes:
        picture[mask] = colour
    return picture


def id_of(frame, mask):
    """The id of the segment that matches the mask."""
    found = np.bincount(frame.labels[mask]).argmax()
    segment = frame.labels == found
    assert (segment & mask).sum() / (segment | mask).sum() > 0.9, f"frame {frame.frame}"
    return found


@pytest.mark.parametrize("flags", METHODS, ids=str)
def test_a_still_scene_with_noise_keeps_its_ids(segmented, flags):
    still = photo(shrink=8)
    first, *others = segmented([noisy(still, seed) for seed in range(10)], **flags)
    assert len(first.ids) > 1
    for frame in others:
        assert frame.ids.tolist() == first.ids.tolist()
        assert (frame.labels == first.labels).mean() > 0.99


@pytest.mark.parametrize(("speed", "textured"), [(0.3, 1), (3, 0), (9, 1), (30, 0), (30, 1)])
def test_a_moving_shape_keeps_one_id_along_its_path(segmented, speed, textured):
    path = [disc(x) for x in np.arange(20, 141, speed)[:16]]
    pictures = [noisy(painted((m, RED), textured=textured), i, 2) for i, m in enumerate(path)]
    frames = segmented(pictures)
    assert len({id_of(frame, mask) for frame, mask in zip(frames, path, strict=True)}) == 1


@pytest.mark.parametrize("flags", METHODS[2:], ids=str)
def test_every_method_follows_a_shape(segmented, flags):
    path = [disc(20 + 3 * i)[20:60, :70] for i in range(8)]
    pictures = [np.where(mask[..., None], RED, GREY).astype(np.uint8) for mask in path]
    frames = segmented(pictures, **flags)
    on_the_shape = np.unique(frames[0].labels[path[0]])
    assert (np.isin(frames[-1].labels, on_the_shape) == path[-1]).mean() > 0.99


def test_a_thing_that_comes_in_gets_a_new_id_and_one_that_returns_gets_another(segmented):
    places = [-20, -20, *range(-12, 40, 4), -20, -20, 24, 26]
    frames = segmented([painted((disc(120), BLUE), (disc(x), RED)) for x in places])
    assert len({id_of(frame, disc(120)) for frame in frames}) == 1
    (first_visit,) = {id_of(f, disc(x)) for f, x in zip(frames[5:15], places[5:15], strict=True)}
    assert first_visit not in frames[0].ids
    assert frames[16].ids.tolist() == frames[0].ids.tolist()
    assert id_of(frames[-1], disc(26)) > first_visit


def test_shapes_that_pass_each_other_keep_their_ids(segmented):
    masks = [(disc(40 + 4 * i, 33), disc(120 - 4 * i, 47)) for i in range(20)]
    frames = segmented([painted((back, BLUE), (front, RED)) for back, front in masks])
    for which in (0, 1):
        assert id_of(frames[0], masks[0][which]) == id_of(frames[-1], masks[-1][which])


def test_a_wall_keeps_its_id_on_both_sides_of_a_post(segmented):
    posts = [np.zeros((80, 160), bool) for _ in range(24)]
    for step, post in enumerate(posts):
        post[: 20 + 6 * step, 60:80] = True
    frames = segmented([painted((post, BLUE)) for post in posts])
    assert id_of(frames[-1], ~posts[-1]) == id_of(frames[0], ~posts[0])


def test_a_change_of_light_keeps_the_ids(segmented):
    picture, _ = quarters(64)
    frames = segmented([(picture * gain).astype(np.uint8) for gain in np.linspace(1, 0.5, 8)])
    assert (frames[-1].labels == frames[0].labels).mean() > 0.99


@pytest.mark.parametrize("flags", METHODS[:3], ids=str)
def test_a_cut_renews_every_id(segmented, flags):
    frames = segmented([*shot(1, 8), *shot(2, 8), *shot(1, 3)], **flags)
    assert [frame.frame for frame in frames if frame.cut] == [0, 8, 16]
    for cut in (8, 16):
        assert frames[cut].ids.min() > max(frame.ids.max() for frame in frames[:cut])


def test_a_thing_that_turns_up_on_a_plain_ground_is_no_cut(segmented):
    frames = segmented([painted()] * 3 + [painted((disc(80, radius=20), RED))] * 3)
    assert [frame.ids.tolist() for frame in frames] == [[1]] * 3 + [[1, 2]] * 3


def test_a_nudge_of_a_still_camera_is_no_cut(segmented):
    still, nudged = shot(1, 2)
    frames = segmented([still] * 10 + [nudged] * 10)
    assert not any(frame.cut for frame in frames[1:])


def test_a_dissolve_renews_every_id(segmented):
    old, new = shot(1, 10), shot(2, 10)
    frames = segmented([*old, *dissolve(old[-1], new[0], 8), *new])
    assert frames[-1].ids.min() > frames[9].ids.max()


def test_the_count_holds_while_a_pan_replaces_the_whole_view(segmented):
    wide = photo(shrink=3)
    frames = segmented([wide[20:100, x : x + 80] for x in range(0, 120, 3)], segments=40)
    assert len(frames[0].ids) == 40
    assert all(28 <= len(frame.ids) <= 54 for frame in frames)
    assert len(np.intersect1d(frames[0].ids, frames[-1].ids)) <= 4
    assert (frames[21].labels[:, :-3] == frames[20].labels[:, 3:]).mean() > 0.85


@pytest.mark.parametrize("min_size", [20, 150])
def test_a_large_frame_is_labelled_at_its_own_size_without_specks(segmented, min_size):
    large = photo(shrink=1)
    pictures = [large[:351, x : x + 555] for x in (0, 5, 10)]
    for frame in segmented(pictures, segments=100, min_size=min_size):
        assert frame.labels.shape == (351, 555)
        assert np.bincount(label(frame.labels, connectivity=1).ravel())[1:].min() >= min_size


def test_labels_do_not_depend_on_the_threads(segmented):
    one, three = (segmented(shot(4, 8), segments=20, threads=count) for count in (1, 3))
    assert all(np.array_equal(a.labels, b.labels) for a, b in zip(one, three, strict=True))


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 2), (7, 9), (20, 900)])
def test_any_size_will_do(segmented, shape):
    frames = segmented([noisy(np.full((*shape, 3), 100), seed, 40) for seed in range(3)])
    assert [frame.labels.shape for frame in frames] == [shape] * 3


def test_the_flow_points_to_where_each_pixel_was():
    picture = photo(shrink=3)
    flow = backward_flow(picture[2:102, 5:155], picture[:100, :150])
    assert np.median(flow, axis=(0, 1)) == pytest.approx([-5, -2], abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_specks_are_the_small_components_that_scikit_image_finds(seed):
    labels = np.random.default_rng(seed).integers(1, 3, (seed + 1, 40), np.int32).repeat(2, axis=0)
    pieces = label(labels, connectivity=1).ravel()
    assert np.array_equal(_find_specks(labels, 5), np.flatnonzero(np.bincount(pieces)[pieces] < 5))


def test_upsampled_borders_follow_an_edge_that_lies_within_a_small_pixel():
    picture = np.full((40, 60, 3), RED, np.uint8)
    picture[:, 31:] = BLUE
    copy = resized(picture, (10, 15))
    full = upsample_labels(1 + (copy[..., 2] > 128).astype(np.int32), copy, picture, 1)
    assert np.array_equal(full, 1 + (picture[..., 2] > 128))


def test_a_flow_that_leaves_the_frame_or_is_no_number_stays_within_it():
    flow = np.zeros((4, 6, 2), np.float32)
    flow[0, :4] = [(-1, 0), (1e30, 1e30), (np.nan, np.nan), (2, 3)]
    warp = NearestWarp(flow, None)
    assert warp.apply(np.arange(24))[0].tolist() == [0, 23, 0, 23, 4, 5]
    assert warp.entered[0].tolist() == [True, True, True, False, False, False]


def test_steps_of_less_than_half_a_pixel_add_up():
    labels, motion = np.tile(np.arange(40), (5, 1)), None
    for _ in range(20):
        motion = NearestWarp(np.full((5, 40, 2), [0.3, 0], np.float32), motion)
        labels = motion.apply(labels)
    assert labels[2, 10] == 16
