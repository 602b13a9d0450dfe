import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score, silhouette_score

from segtool.clustering.photos import validity
from segtool.clustering.photos.affinity import ranked_neighbours
from segtool.clustering.photos.distances import PhotoDistances
from segtool.clustering.photos.grouping import find_groups
from segtool.clustering.photos.matching import PhotoMatches, homography_inliers
from segtool.errors import InputError, UsageError
from segtool.features.keypoints import (
    detect_keypoints,
    harris_and_dog_descriptors,
    upright_descriptors,
)
from segtool.registry.features import Scale
from segtool.tasks.group import group
from tests.albums import SCENES, mild_views, view, write_album
from tests.pictures import noise, same_partition

ALBUM = [picture for name in SCENES for picture in mild_views(name)]
TRUTH = np.repeat([1, 2, 3], 3)


def blobs(*sizes, noise=0.7, seed=0):
    """Unit vectors in many dimensions: a direction for each group, and that much noise."""
    truth, random = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(seed)
    points = np.eye(len(sizes), 400)[truth] + random.normal(0, noise / 20, (len(truth), 400))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return PhotoDistances(points, "euclidean", Scale(1.9, 1.65, 0.6)), truth


def grouped(distances, count=None, scenes=None, copies=None):
    own = np.arange(len(distances.points))
    matches = PhotoMatches(*(own if x is None else x for x in (scenes, copies)))
    return find_groups(distances, matches, own, count)


def with_repeats(distances, repeated, noise):
    """Also returns the photo that each one repeats."""
    sources = np.append(np.arange(len(distances.points)), repeated)
    points = distances.points[sources]
    points[-len(repeated) :] += np.random.default_rng(1).normal(0, noise / 20, (len(repeated), 400))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return PhotoDistances(points, "euclidean", distances.scale), sources


def test_views_of_a_scene_are_grouped_whatever_the_turn_and_a_stray_stays_alone():
    turns = [(0, 1, 1), (40, 1.5, 0.5), (180, 1.2, 1)]
    views = [view(name, *turn).mean(axis=2).astype("u1") for name in SCENES[::2] for turn in turns]
    found = group([view("chelsea"), *views])
    assert found.labels.tolist() == [3, 1, 1, 1, 2, 2, 2]
    assert found.sizes.tolist() == [3, 3, 1]
    assert found.labels[found.representatives].tolist() == [1, 2, 3]


def test_one_scene_is_one_group_and_unrelated_photos_are_none():
    assert group(mild_views("coffee", 5)).count == 1
    assert group([view(name) for name in SCENES]).count == 3
    assert group([view(name) for name in SCENES[:2]]).count == 2


def test_a_shared_logo_does_not_make_a_scene():
    first, second = view("coffee"), view("chelsea")
    first[:50, :50] = second[:50, :50] = np.kron(noise(10, 10), np.ones((5, 5, 1), "u1"))
    assert not homography_inliers(detect_keypoints(first, 300), detect_keypoints(second, 300))
    assert homography_inliers(
        detect_keypoints(first, 300), detect_keypoints(view("coffee", 30, 1.3), 300)
    )


@pytest.mark.parametrize(
    "flags",
    [
        {"features": "labxy"},
        {"features": "bow"},
        {"features": "bow-harris"},
        {"features": "appearance"},
        {"features": "labxy", "method": "medoidshift"},
        {"features": "labxy", "method": "quickshift", "tau": 0.25},
        {"features": "bow", "method": "meanshift"},
        {"method": "quickshift"},
        {"method": "kmeans", "clusters": 3},
    ],
)
def test_every_feature_and_method_finds_the_scenes(flags):
    found = group(ALBUM, **flags)
    assert same_partition(found.labels, TRUTH)
    assert found.parameters.items() >= flags.items()
    assert [found.members(n)[0] for n in (1, 2, 3)] == found.representatives.tolist()


@pytest.mark.parametrize("method", ["auto", "quickshift", "meanshift"])
@pytest.mark.parametrize("count", [1, 2, 5, 9])
def test_a_count_is_met_exactly(method, count):
    found = group(ALBUM, features="labxy", method=method, clusters=count)
    assert sorted(set(found.labels)) == list(range(1, count + 1))


def test_a_count_is_not_spent_on_strays():
    distances, truth = blobs(10, 10, 1, 1)
    assert same_partition(grouped(distances, 2)[0][:20], truth[:20])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 20), min_size=1, max_size=8), st.sampled_from([0.1, 0.5, 0.8]))
def test_clear_groups_of_any_sizes_are_found_and_strays_stay_alone(sizes, noise):
    distances, truth = blobs(*sizes, noise=noise)
    assert same_partition(grouped(distances)[0], truth)


def test_hundreds_of_pairs_are_found():
    distances, truth = blobs(*[2] * 300, noise=0.3)
    assert same_partition(grouped(distances)[0], truth)


def test_overlapping_groups_are_found_with_a_warning():
    distances, truth = blobs(30, 20, 15, 25, noise=2.2)
    groups, warnings = grouped(distances)
    assert adjusted_rand_score(truth, groups) > 0.8
    assert "--clusters" in warnings[0]


@pytest.mark.parametrize("count", [None, 4])
@pytest.mark.parametrize("repeated", [range(0, 90, 4), range(90), [7] * 20])
def test_copies_count_once(repeated, count):
    distances, _ = blobs(30, 20, 15, 25, noise=2.2)
    more, sources = with_repeats(distances, repeated, 0.1)
    expected = grouped(distances, count)[0][sources]
    assert same_partition(grouped(more, count, sources, sources)[0], expected)


def test_some_bursts_that_matching_missed_do_not_decide_for_all():
    distances, truth = blobs(30, 20, 15, 25, noise=2.2)
    more, sources = with_repeats(distances, range(0, 90, 6), 0.2)
    assert adjusted_rand_score(truth[sources], grouped(more)[0]) > 0.7


@pytest.mark.parametrize(("frames", "are_copies"), [(2, False), (3, False), (6, False), (4, True)])
def test_bursts_are_groups_where_they_prevail_and_kinds_elsewhere(frames, are_copies):
    distances, truth = blobs(30, 30, 30, noise=2)
    more, sources = with_repeats(distances, np.arange(30).repeat(frames - 1), 0.3)
    groups = grouped(more, None, sources, sources if are_copies else None)[0]
    bursts = sources < 30
    assert same_partition(groups[bursts], sources[bursts])
    assert adjusted_rand_score(truth[30:], groups[~bursts]) > 0.6


def test_neighbours_are_ranked_by_the_cosine_about_the_mean():
    points = np.random.default_rng(0).normal(3, 1, (200, 5))
    expected = np.argsort(cdist(*[points - points.mean(axis=0)] * 2, "cosine"))[:, 1:65]
    assert np.array_equal(ranked_neighbours(cdist(points, points, "sqeuclidean")), expected)


def test_the_validity_index_agrees_with_scikit_learn():
    points = np.random.default_rng(0).normal(size=(200, 5))
    distances = PhotoDistances(points, "euclidean", Scale(1e3, 0, 0, 0, 0))
    squares, groups = cdist(points, points, "sqeuclidean"), points.argmax(axis=1)
    pairs = np.triu_indices(200, 1)
    gamma = np.corrcoef((groups[:, None] != groups)[pairs], squares[pairs])[0, 1]
    expected = silhouette_score(squares, groups, metric="precomputed") + gamma / 2
    assert validity.validity(distances, groups) == pytest.approx(expected, abs=1e-5)


def test_the_representative_lies_between_the_others():
    views = [view("coffee", light=light) for light in (1, 0.6, 0.8)]
    assert group(views, features="labxy", clusters=1).representatives.tolist() == [2]


@pytest.mark.parametrize("method", ["auto", "quickshift", "medoidshift", "meanshift"])
def test_tiny_flat_single_and_identical_images(method):
    assert group([noise(1, 1)], method=method).labels.tolist() == [1]
    assert group([np.zeros((1, 900), "u1")] * 3, method=method).labels.tolist() == [1, 1, 1]


def test_a_folder_is_searched_in_depth_and_what_cannot_be_read_is_reported(tmp_path):
    write_album(tmp_path)
    (tmp_path / "broken.jpg").write_bytes(b"no picture")
    (tmp_path / "gone.png").symlink_to("nowhere")
    (tmp_path / "coffee" / "circle").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe.jpg")
    Image.fromarray(noise(9, 9)).save(tmp_path / ".hidden.jpg")
    found = group(tmp_path, features="labxy", threads=3)
    unread = [file.name for file, n in zip(found.files, found.labels, strict=True) if not n]
    assert unread == ["broken.jpg", "gone.png"]
    assert all(name in warning for name, warning in zip(unread, found.warnings, strict=True))
    assert found.labels[found.labels > 0].tolist() == TRUTH.tolist()


def test_a_photo_named_like_an_output_is_used_and_reported(tmp_path):
    for name in ("garden.plot.png", "house.png"):
        Image.fromarray(noise(9, 9)).save(tmp_path / name)
    found = group(tmp_path, features="labxy")
    assert [file.name for file in found.files] == ["garden.plot.png", "house.png"]
    assert "garden.plot.png" in found.warnings[0]


def test_no_advice_names_a_flag_of_another_command(tmp_path):
    (tmp_path / "huge.pgm").write_bytes(b"P5 60000 60000 255 ")
    with pytest.raises(InputError, match=r"megapixels.*; shrink it$"):
        group(tmp_path)


def test_messages_speak_of_images():
    noisy = [np.random.default_rng(seed).integers(0, 256, (8, 8, 3), "u1") for seed in range(24)]
    (warning,) = group(
        noisy, features="labxy", method="quickshift", bandwidth=1e-4, tau=1e-4
    ).warnings
    assert "a single image" in warning
    with pytest.raises(InputError, match="only 1 distinct image,"):
        group([ALBUM[0]] * 3, features="labxy", method="kmeans", clusters=2)


def test_harris_points_add_descriptors_at_corners_but_not_along_edges():
    edge, square = np.zeros((2, 256, 256, 3), "u1")
    edge[:, 128:], square[64:192, 64:192] = 255, 255
    added = [
        len(harris_and_dog_descriptors(x)) - len(upright_descriptors(x)) for x in (edge, square)
    ]
    assert added == [0, 4 * 6]  # at each of six scales


def test_what_cannot_work_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no images"):
        group(tmp_path)
    with pytest.raises(InputError, match="no image could be read"):
        group([tmp_path / "gone.jpg"])
    with pytest.raises(InputError, match="too few images"):
        group(ALBUM, clusters=10)
    with pytest.raises(InputError, match="too plain"):
        group([np.zeros((30, 30))] * 2, features="bow")
    with pytest.raises(InputError, match="memory"):
        group([ALBUM[0]] * 2_000_000)
    with pytest.raises(UsageError, match="--tau has no effect"):
        group(ALBUM, tau=1)


def test_matched_scenes_stay_apart_though_two_photos_look_alike():
    distances, truth = blobs(*[5] * 12)
    distances.points[[0, 5]] += 3 * np.eye(400)[-1]
    points = distances.points / np.linalg.norm(distances.points, axis=1, keepdims=True)
    matched = PhotoDistances(points, "euclidean", distances.scale, truth)
    assert same_partition(grouped(matched)[0], truth)
