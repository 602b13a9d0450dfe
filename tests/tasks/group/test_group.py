import os

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score, silhouette_score

from segtool.errors import InputError, UsageError
from segtool.features.keypoints import landmarks, same_scene
from segtool.tasks.group import clarity, group, linkage
from segtool.tasks.group.likeness import Likeness, Scale
from tests.albums import SCENES, mild_views, view, write_album
from tests.pictures import noise, same_partition

ALBUM = [picture for name in SCENES for picture in mild_views(name)]
TRUTH = np.repeat([1, 2, 3], 3)


def blobs(*sizes):
    truth = np.repeat(np.arange(len(sizes)), sizes)
    points = np.eye(len(sizes))[truth] + np.random.default_rng(0).normal(0, 0.1, (len(truth), 1))
    return Likeness(points, "euclidean", Scale(2, 1.8, 0.1, 0.1), [], []), truth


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


def test_a_shared_logo_does_not_make_a_scene():
    first, second = view("coffee"), view("chelsea")
    first[:50, :50] = second[:50, :50] = np.kron(noise(10, 10), np.ones((5, 5, 1), "u1"))
    assert not same_scene(landmarks(first), landmarks(second))
    assert same_scene(landmarks(first), landmarks(view("coffee", 30, 1.3)))


@pytest.mark.parametrize(
    "flags",
    [
        {"features": "labxy"},
        {"features": "bow"},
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


def test_a_count_is_not_spent_on_a_stray():
    likeness, truth = blobs(10, 10, 1)
    likeness.points[-1] *= 1.5
    assert same_partition(linkage.link_groups(likeness, 2)[:-1], truth[:-1])


def test_the_tree_and_its_score_agree_with_scikit_learn(monkeypatch):
    points = np.random.default_rng(0).normal(size=(200, 5))
    likeness = Likeness(points, "euclidean", Scale(1e3, 0, 0, 0), [], [])
    squares = cdist(points, points, "sqeuclidean")
    peer = AgglomerativeClustering(7, metric="precomputed", linkage="average").fit_predict(squares)
    assert same_partition(linkage._average_linkage(likeness.squares).cut(7), peer)
    monkeypatch.setattr(clarity, "_CHANCE", 0)
    pairs = np.triu_indices(200, 1)
    gamma = np.corrcoef((peer[:, None] != peer)[pairs], squares[pairs])[0, 1]
    expected = silhouette_score(squares, peer, metric="precomputed") + gamma / 2
    assert clarity.clarity(likeness, peer) == pytest.approx(expected, abs=1e-5)


def test_loose_groups_that_share_a_look_are_not_taken_for_one():
    truth = np.arange(60) % 4
    points = 0.25 * np.eye(4, 400)[truth] + np.random.default_rng(0).normal(0, 0.028, (60, 400))
    likeness = Likeness(points, "euclidean", Scale(1, 0.92, 0.5, 0.05), [], [])
    assert adjusted_rand_score(truth, linkage.link_groups(likeness, None)) > 0.8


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
    for name in (".hidden.jpg", "earlier.sheet.jpg"):
        Image.fromarray(noise(9, 9)).save(tmp_path / name)
    found = group(tmp_path, features="labxy", threads=3)
    unread = [file.name for file, n in zip(found.files, found.labels, strict=True) if not n]
    assert unread == ["broken.jpg", "gone.png"]
    assert all(name in warning for name, warning in zip(unread, found.warnings, strict=True))
    assert found.labels[found.labels > 0].tolist() == TRUTH.tolist()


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
