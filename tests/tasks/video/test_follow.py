import gc
import tracemalloc

import cv2
import numpy as np
import pytest
from PIL import Image

import segtool
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.follower import Followers
from tests.clips import scene
from tests.tasks.video.test_tracking import BLUE, GREY, RED, disc, noisy, painted

GREEN = (40, 170, 60)


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def post(left, right):
    mask = np.zeros((80, 160), bool)
    mask[:, left:right] = True
    return mask


@pytest.fixture
def followed(tmp_path):
    def run(pictures, marks, **flags):
        for number, picture in enumerate(pictures):
            Image.fromarray(noisy(picture, number, 2)).save(tmp_path / f"{number}.png")
        video = segtool.video(tmp_path, follow=marks, **{"threads": 1} | flags)
        frames = list(video)
        for frame in frames:
            assert frame.ids.tolist() == np.unique(frame.labels[frame.labels > 0]).tolist()
            assert ((frame.confidence > 0) & (frame.confidence <= 1)).sum() == len(frame.ids)
        return [frame.labels for frame in frames], video

    return run


@pytest.mark.parametrize(("speed", "textured"), [(0.3, 1), (3, 0), (9, 1), (30, 0)])
def test_a_shape_is_followed_at_any_speed(followed, speed, textured):
    path = [disc(x) for x in np.arange(20, 141, speed)[:10]]
    maps, video = followed([painted((m, RED), textured=textured) for m in path], path[0])
    assert min(map(overlap, (x == 1 for x in maps), path)) > 0.88
    assert not video.lost


def test_a_faint_cell_is_followed_past_its_twin(followed):
    path = [disc(20 + 5 * i, 25, 8) for i in range(16)]
    pictures = [np.where(m | disc(60, 48, 8), 40, 20).astype(np.uint8) for m in path]
    maps, _ = followed(pictures, path[0])
    assert min(map(overlap, (x == 1 for x in maps), path)) > 0.75


def test_a_still_object_keeps_its_border_in_noise(followed):
    mask = disc(80, 40, 25)  # whose border follows no edge of the picture
    maps, _ = followed([scene(3, (160, 80))] * 16, mask)
    assert overlap(maps[-1] == 1, mask) > 0.95
    assert (maps[-1] != maps[-2]).sum() < 5


def test_objects_keep_their_numbers_as_they_pass_each_other(followed):
    masks = [(disc(40 + 6 * i, 33), disc(120 - 6 * i, 47)) for i in range(14)]
    pictures = [painted((back, BLUE), (front, RED), textured=True) for back, front in masks]
    maps, _ = followed(pictures, 7 * masks[0][0] + 300 * masks[0][1])
    for labels, (back, front) in zip(maps, masks, strict=True):
        assert overlap(labels == 300, front) > 0.85
        assert overlap(labels == 7, back & ~front) > 0.75


@pytest.mark.parametrize("width", [8, 40])
def test_an_object_is_found_again_behind_a_post(followed, width):
    path, wall = [disc(x) for x in range(30, 140, 5)], post(60, 60 + width)
    maps, video = followed([painted((m, RED), (wall, GREEN), textured=True) for m in path], path[0])
    assert overlap(maps[-1] == 1, path[-1]) > 0.85
    assert max(labels[wall].sum() for labels in maps) < 30
    if width > 24:
        (span,) = video.lost
        assert span["first"] <= 9 and 11 <= span["last"] <= 15 and not span["cut"]
        assert "hidden or lost" in video.warnings[-1]


def test_an_object_that_leaves_is_not_its_twin_and_comes_back_elsewhere(followed):
    places = [(x, 20) for x in range(30, -30, -6)] + [(x, 58) for x in range(-18, 40, 6)]
    pictures = [painted((disc(*at), RED), (disc(120), RED), textured=True) for at in places]
    maps, video = followed(pictures, disc(30, 20))
    assert not any(labels[disc(120)].any() for labels in maps)
    assert not maps[9].any() and len(video.lost) == 1
    assert overlap(maps[-1] == 1, disc(*places[-1])) > 0.85


def test_nothing_is_painted_after_a_cut_until_the_scene_is_back(followed):
    here, elsewhere = painted((disc(60), RED), textured=True), scene(2, (160, 80))
    elsewhere[disc(60)] = RED
    maps, video = followed([here] * 10 + [elsewhere] * 10 + [here] * 10, disc(60))
    assert video.lost == [{"id": 1, "first": 10, "last": 19, "cut": True}]
    assert not np.any(maps[10:20])
    assert overlap(maps[-1] == 1, disc(60)) > 0.9


def test_later_marks_add_correct_and_remove_objects(followed):
    left, right = disc(40), disc(120)
    marks = {1: left, 3: left + 2 * right, 5: 2 * right, 99: left}
    pictures = [painted((left, RED), (right, BLUE), textured=True)] * 7
    maps, video = followed(pictures, marks)
    assert [np.unique(x)[1:].tolist() for x in maps] == [[], [1], [1], [1, 2], [1, 2], [2], [2]]
    assert (maps[3] == marks[3]).all()
    assert "begin at frame 1" in video.warnings[-2] and "frame 99" in video.warnings[-1]


def test_borders_are_true_in_a_large_frame():
    def star(shift):
        angles = np.arange(10) * np.pi / 5
        corners = np.where(np.arange(10) % 2, 160, 330) * np.array([np.cos(angles), np.sin(angles)])
        canvas = np.zeros((900, 1200), np.uint8)
        return cv2.fillPoly(canvas, [np.add(corners.T, (500 + shift, 450)).astype(np.int32)], 1) > 0

    followers = Followers()
    pictures = [np.where(star(x)[..., None], RED, GREY).astype(np.uint8) for x in (0, 7, 14)]
    followers.mark(pictures[0], star(0).astype(np.int32))
    labels = [followers.follow(picture) for picture in pictures[1:]][-1]
    assert overlap(labels == 1, star(14)) > 0.995


def test_a_network_s_votes_are_used():
    """The stand-in knows the object by its stripes' direction, which colour cannot tell."""

    def network(picture):
        slopes = [abs(np.gradient(picture[..., 0].astype(np.float32), axis=x)) for x in (0, 1)]
        return cv2.resize(np.dstack(slopes), (32, 24), interpolation=cv2.INTER_AREA) + 0.01

    rows, columns = np.indices((80, 160)) // 2 % 2 * 60 + 90
    path = [disc(60, radius=20), disc(74, radius=20)]
    pictures = [np.dstack([np.where(m, rows, columns).astype(np.uint8)] * 3) for m in path]
    found = []
    for followers in (Followers(), Followers(network)):
        followers.mark(pictures[0], path[0].astype(np.int32))
        found.append(overlap([followers.follow(pictures[1]) for _ in range(3)][-1] == 1, path[1]))
        evidence = followers.objects[1].evidence
        cues = {*evidence.of_leaves, *evidence.of_pixels}
        assert cues in (FOLLOWING.weights.keys(), FOLLOWING.network_weights.keys())
    assert found[1] > max(0.8, found[0])


def test_labels_do_not_depend_on_the_threads(followed):
    pictures = [painted((disc(40 + i), RED), (disc(70), BLUE), textured=True) for i in range(3)]
    one, two = (followed(pictures, disc(40) + 2 * disc(70), threads=n)[0] for n in (1, 2))
    assert np.array_equal(one, two)


@pytest.mark.parametrize("shape", [(1, 2), (1, 50), (50, 2), (7, 9), (20, 900)])
def test_any_size_will_do(followed, shape):
    mask = np.zeros(shape, bool)
    mask[0, 0] = True
    maps, _ = followed([np.full((*shape, 3), 100)] * 3, mask)
    assert [labels.shape for labels in maps] == [shape] * 3


def test_memory_does_not_grow_with_length():
    followers, held = Followers(), []
    pictures = [painted((disc(x, 20, 8), RED))[:40, :60] for x in (28, 30)]
    followers.mark(pictures[0], disc(28, 20, 8)[:40, :60].astype(np.int32))
    tracemalloc.start()
    try:
        for _ in range(2):
            for picture in pictures * 10:
                assert followers.follow(picture.copy()).any()
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 4 * pictures[0].nbytes
