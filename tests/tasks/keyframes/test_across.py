"""The frames of many videos together, and comparing frames by content."""

import pickle

import numpy as np
import pytest
from PIL import Image

import segtool
from segtool.errors import InputError, UsageError
from segtool.features.extractors import Extractor
from segtool.io.video import Video
from tests.cli.shell import SEGTOOL, Shell, rows_of
from tests.clips import difference, scene, shot, write_clip

# The scenes of each video, in shots of 30 frames.
SCENES = {"a": [1, 2, 3, 1], "b": [4], "c": [5, 6], "copy": [1, 2, 3, 1], "excerpt": [2]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("across") / "videos"
    folder.mkdir()
    for name, seeds in SCENES.items():
        pictures = [scene(seed) for seed in seeds for _ in range(30)]
        if name == "copy":  # smaller, darker and more compressed
            pictures = [np.asarray(Image.fromarray(x).resize((72, 48))) // 8 * 7 for x in pictures]
        write_clip(folder / f"{name}.mp4", pictures, options={"crf": "26"})
    return folder


def scenes_of(found):
    return sorted(SCENES[key.video.stem][key.frame // 30] for key in found)


def test_every_distinct_video_is_shown_before_any_repeats(folder):
    found = segtool.keyframes(folder, across=True, count=3)
    assert [sum(seed in own for seed in scenes_of(found)) for own in ([1, 2, 3], [4], [5, 6])] == [
        1
    ] * 3


@pytest.mark.parametrize("count", [None, 6, 50])
def test_no_scene_is_shown_twice_and_a_shortfall_is_told(folder, count):
    found = segtool.keyframes(folder, across=True, count=count)
    assert scenes_of(found) == [1, 2, 3, 4, 5, 6]
    assert ["found 6 of 50" in x for x in found.warnings] == [True] * (count == 50)
    assert found.parameters["across"] and segtool.keyframes(folder, **found.parameters) == found


def test_frames_within_a_shot_fill_the_count(tmp_path):
    wide = np.hstack([scene(seed) for seed in range(3)])
    path = write_clip(tmp_path / "pan.mp4", [wide[:, x : x + 96] for x in range(190)])
    frames = segtool.keyframes([path], across=True, count=8).frames
    assert len(frames) == 8 and np.diff(frames).min() >= 5 and np.ptp(frames) > 150


def test_clips_of_one_camera_are_told_apart_by_a_small_thing(tmp_path):
    paths = []
    for name, x in zip("abc", (20, 70, 20), strict=True):
        picture = scene(1).copy()
        picture[30:37, x : x + 6] = 255
        paths.append(write_clip(tmp_path / f"{name}.mp4", [picture] * 10))
    assert [key.video.stem for key in segtool.keyframes(paths, across=True, count=3)] == ["a", "b"]


def test_pictures_are_the_listed_frames_of_the_listed_videos(folder):
    given = []
    found = segtool.keyframes(folder, across=True, on_keyframe=lambda _, x: given.append(x))
    assert found == segtool.keyframes(sorted(folder.iterdir()), across=True, threads=1)
    for key, *pictures in zip(
        found, given, pickle.loads(pickle.dumps(found)).pictures(), strict=True
    ):
        expected = next(x.rgb() for x in Video(key.video).frames() if x.number == key.frame)
        assert all(np.array_equal(picture, expected) for picture in pictures)
        assert any(span.first <= key.frame <= span.last for span in key.spans)


def test_the_command_writes_one_folder_table_and_sheet(folder, tmp_path):
    (tmp_path / "more").mkdir()
    write_clip(tmp_path / "more" / "b.mp4", shot(7, 20))
    keyframes = Shell([*SEGTOOL, "keyframes"], tmp_path)
    (record,) = keyframes.records(
        folder / "b.mp4", folder / "c.mp4", "more", "--across", "-o", "out"
    )
    frames, sheet, table = (tmp_path / name for name in record["outputs"])
    rows = rows_of(table)
    assert [row["video"] for row in rows] == [key["video"] for key in record["keyframes"]]
    assert [row["file"].split("/")[1].split(".")[0] for row in rows] == ["b", "c", "c", "b-2"]
    for row, seed in zip(rows, [4, 5, 6, 7], strict=True):
        saved = np.asarray(Image.open(table.parent / row["file"]))
        assert difference(saved, shot(7, 20)[int(row["frame"])] if seed == 7 else scene(seed)) < 8
    assert len(list(frames.iterdir())) == 4 and sheet.exists()


def test_a_bad_video_is_left_out_and_named(folder, tmp_path):
    (bad := tmp_path / "bad.mp4").write_text("no video")
    keyframes = Shell([*SEGTOOL, "keyframes"], tmp_path)
    (record,) = keyframes.records(bad, folder / "b.mp4", "--across", code=1)
    assert (record["unreadable"], len(record["keyframes"])) == ([str(bad)], 1)
    assert "bad.mp4" in record["warnings"][0] and "1 of 2" in record["error"]
    with pytest.raises(InputError, match=r"bad\.mp4"):
        segtool.keyframes([bad], across=True)


def test_python_writes_the_same_files_but_no_time_line(folder, tmp_path):
    found = segtool.keyframes(folder, across=True, count=2)
    frames, _, table = segtool.write(found, tmp_path / "set")
    assert sorted(tmp_path / row["file"] for row in rows_of(table)) == sorted(frames.iterdir())
    with pytest.raises(UsageError, match="html"):
        segtool.write(found, tmp_path / "set", "html")


@pytest.fixture
def by_colour(monkeypatch):
    """In the network's place: what a picture shows is its histogram, wherever things lie."""

    def describe(picture):
        counts = np.histogramdd(picture.reshape(-1, 3), 6, [(0, 256)] * 3)[0].ravel()
        return np.sqrt(counts / counts.sum())

    monkeypatch.setattr(Extractor, "restore", lambda *_: describe)


@pytest.mark.parametrize("flag", ["across", "unique"])
def test_features_decide_what_is_a_repeat(by_colour, tmp_path, flag):
    pictures = [scene(1), scene(2), scene(1)[::-1, ::-1]]
    path = write_clip(tmp_path / "a.mp4", [x for x in pictures for _ in range(20)])
    assert len(segtool.keyframes(path, **{flag: True})) == 3
    assert len(segtool.keyframes(path, **{flag: True}, features="dinov2")) == 2


@pytest.mark.parametrize(
    ("path", "flags"),
    [
        (["a.mp4", "b.mp4"], {}),
        ([], {"across": True}),
        ("-", {"across": True}),
        ("a.mp4", {"across": True, "online": True}),
        ("a.mp4", {"across": True, "unique": True}),
        ("a.mp4", {"across": True, "method": "quickshift"}),
        ("a.mp4", {"features": "dinov2"}),
        ("a.mp4", {"unique": True, "weights": "folder"}),
    ],
)
def test_nonsense_is_refused_before_reading(path, flags):
    with pytest.raises(UsageError):
        segtool.keyframes(path, **flags)
