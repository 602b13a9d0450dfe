"""Following from a box or a point, in both directions."""

import io

import av
import numpy as np
import pytest

import segtool
from segtool.tasks.video import backwards
from tests.clips import add_tone, scene, write_clip
from tests.objects import iou
from tests.pictures import read
from tests.tasks.video.test_tracking import RED, disc, painted

PATH = [disc(30 + 6 * n, radius=14) for n in range(12)]
PICTURES = [painted((mask, RED), textured=True).astype(np.uint8) for mask in PATH]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("clips") / "disc.mp4", PICTURES)


@pytest.mark.parametrize(
    "marks",
    [
        {"box": (16, 26, 29, 29)},
        {"point": (72, 40), "at": 0.3},
        {"point": (96, 40), "at": "0:00.44"},
        {"follow": PATH[7], "at": 0.28},
        {"box": (64, 26, 29, 29), "at": 0.33, "fps": 12.5, "start": 0.08},
    ],
)
def test_an_object_is_followed_both_ways(clip, marks, monkeypatch):
    monkeypatch.setattr(backwards, "_PIXELS_AT_ONCE", 3 * PATH[0].size)
    frames = list(segtool.video(clip, threads=1, **marks))
    assert [x.frame for x in frames] == list(range(2, 12, 2) if "fps" in marks else range(12))
    assert min(iou(x.labels == 1, PATH[x.frame]) for x in frames) > 0.8


def test_a_pipe_is_followed_backwards_too(clip):
    frames = list(segtool.video(io.BytesIO(clip.read_bytes()), point=(72, 40), at=0.3))
    assert len(frames) == 12 and iou(frames[0].labels == 1, PATH[0]) > 0.8


def test_an_object_is_not_followed_back_across_a_cut(tmp_path):
    clip = write_clip(tmp_path / "cut.mp4", [scene(2, (160, 80))] * 10 + PICTURES)
    video = segtool.video(clip, point=(72, 40), at=0.68)
    assert [len(frame.ids) for frame in video] == [0] * 10 + [1] * 12
    assert [(x["id"], x["first"], x["last"]) for x in video.lost] == [(1, 0, 9)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"at": 1}, "--at has no effect without"),
        ({"point": (5, 5), "at": 9}, "ends at 0.48 s"),
        ({"point": (5, 5), "at": 0.1, "start": 0.2}, "must lie from --start"),
        ({"point": (500, 5)}, "^--point 500,5 is not within"),
        ({"point": (5, 5), "follow": PATH[0]}, "leave out --box and --point"),
        ({"follow": {0: PATH[0]}, "at": 0.1}, "name their frames"),
    ],
)
def test_wrong_marks_fail_before_the_first_frame(clip, flags, message):
    with pytest.raises(segtool.SegtoolError, match=message):
        next(segtool.video(clip, **flags))


def test_cutouts_have_soft_edges_and_the_sound_of_their_time(clip, tmp_path):
    add_tone(clip, loud := tmp_path / "loud.mp4", (440, 1500), 0.24)
    segtool.write(segtool.video(loud, follow=PATH[6], start=0.24), tmp_path / "x", "cutouts")
    alpha = read(tmp_path / "x.cutouts" / "000008.png")[..., 3]
    assert iou(alpha > 127, PATH[8]) > 0.85 and ((alpha > 0) & (alpha < 255)).sum() > 20
    with av.open(tmp_path / "x.cutouts.mov") as container:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    assert len(samples) / 48_000 == pytest.approx(0.24, abs=0.03)
    assert abs(np.fft.rfft(samples, 48_000)).argmax() == pytest.approx(1500, abs=10)
