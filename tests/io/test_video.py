import os
import wave
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from segtool.errors import InputError
from segtool.io.video import Video
from tests import clips
from tests.clips import RIGID, difference, number_of, numbered, scene, shown, write_clip

OPEN_GOP = {"x264-params": RIGID["x264-params"] + ":open-gop=1"}
FORMATS = {
    "h264.mp4": {"options": RIGID},
    "open-gop.mkv": {"options": OPEN_GOP},
    "h264.ts": {"options": OPEN_GOP},
    "h264.avi": {"options": RIGID},
    "raw.h264": {"options": RIGID},
    "hevc10.mp4": {"codec": "libx265", "pix_fmt": "yuv420p10le", "options": {"g": "24"}},
    "vp9.webm": {"codec": "libvpx-vp9", "options": {"g": "24"}},
    "av1.mkv": {"codec": "libsvtav1", "options": {"g": "24"}},
    "mjpeg.avi": {"codec": "mjpeg", "pix_fmt": "yuvj420p"},
    "mpeg4.avi": {"codec": "mpeg4"},
    "mpeg2.mpg": {"codec": "mpeg2video"},
    "animated.gif": {"codec": "gif", "pix_fmt": "rgb8"},
}


def first_picture(path):
    return next(Video(path).frames()).rgb()


@pytest.mark.parametrize("name", FORMATS)
def test_numbers_times_and_pictures_agree_in_every_format(tmp_path, name):
    path = write_clip(tmp_path / name, numbered(60), **FORMATS[name])
    video = Video(path)
    frames = list(video.frames())
    assert shown(frames) == list(range(60))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(60) / 25)
    assert shown(Video(path, start=1.4, end=2).frames()) == list(range(35, 50))

    marks = [mark for frame in video.frames(skim=True) for mark in (*frame.skipped, frame.mark)]
    assert [mark[:2] for mark in marks] == [frame.mark[:2] for frame in frames]
    wanted = [0, 1, 22, 23, 24, 25, 47, 59]
    for number, frame in zip(wanted, video.fetch(marks[n] for n in wanted), strict=True):
        assert np.array_equal(frame.rgb(), frames[number].rgb())
    assert (video.warnings, video.partial) == ([], False)


def test_skimming_passes_over_frames_that_nothing_depends_on(clip):
    assert 20 < len(shown(Video(clip).frames(skim=True))) < 40


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 59), st.integers(1, 70), st.booleans())
def test_any_range_is_covered_exactly(clip, first, length, skim):
    frames = list(Video(clip, first / 25, (first + length) / 25).frames(skim=skim))
    shown(frames)
    covered = [mark.number for frame in frames for mark in (*frame.skipped, frame.mark)]
    assert covered == list(range(first, min(first + length, 60)))


def test_fps_takes_the_first_frame_of_each_tick(clip):
    video = Video(clip, start=0.2, fps=2)
    assert shown(video.frames(skim=True)) == [5, 18, 30, 43, 55]
    assert video.reached.number == 59
    assert len(list(Video(clip, fps=100).frames())) == 60


def test_a_range_past_the_end_names_the_length(clip):
    with pytest.raises(InputError, match=r"lasts 2\.400 s"):
        list(Video(clip, start=9).frames())


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_variable_rate_and_late_start(tmp_path, suffix):
    times = [7000, 7040, 7080, 7500, 7520, 9000, 9040, 9400]
    video = Video(write_clip(tmp_path / f"a.{suffix}", numbered(8), times=times, options=RIGID))
    assert [f.time for f in video.frames()] == pytest.approx([t / 1000 - 7 for t in times])
    assert not video.partial


def test_frames_hidden_by_an_edit_list_are_not_counted(tmp_path):
    times = list(range(-200, 1000, 40))
    path = write_clip(tmp_path / "trimmed.mp4", numbered(30), times=times, options=RIGID)
    plain = [number_of(picture) for picture in clips.decode_plainly(path)]
    assert plain[0] == 5
    for video in Video(path), Video(path, start=0.8):
        assert all(number_of(f.rgb()) == plain[f.number] for f in video.frames(skim=True))


def test_a_broadcast_joined_in_the_middle(tmp_path):
    path = write_clip(tmp_path / "a.ts", numbered(80), options=OPEN_GOP)
    path.write_bytes(path.read_bytes()[clips.packet_places(path)[9][0] :])
    plain = [number_of(picture) for picture in clips.decode_plainly(path)]
    for video in Video(path), Video(path, start=1.2):
        frames = list(video.fetch([frame.mark for frame in video.frames(skim=True)]))
        assert all(number_of(frame.rgb()) == plain[frame.number] for frame in frames)
        assert frames[-1].number == len(plain) - 1


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
def test_rotation_is_undone(tmp_path, degrees, mirrored):
    def prepare(stream):
        stream.set_display_rotation(degrees, hflip=mirrored)

    frame = next(Video(write_clip(tmp_path / "a.mp4", [scene(1)], prepare=prepare)).frames())
    expected = np.rot90(scene(1), degrees // 90)[:, :: -1 if mirrored else 1]
    assert frame.size == expected.shape[1::-1]
    assert difference(frame.rgb(), expected) < 6
    assert frame.thumbnail((16, 8)).shape == (8, 16, 3)


def test_pixels_become_square(tmp_path):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(3, 2)

    picture = first_picture(write_clip(tmp_path / "a.mp4", [scene(1)], prepare=prepare))
    assert difference(picture, scene(1, (144, 64))) < 6


def test_interlaced_frames_do_not_comb(tmp_path):
    woven = np.full((64, 96, 3), 30, np.uint8)
    woven[0::2, 10:40] = woven[1::2, 50:80] = 220
    path = write_clip(tmp_path / "a.mp4", [woven] * 6, options={"x264-params": "tff=1"})
    video = Video(path)
    marks = [frame.mark for frame in video.frames(skim=True)]
    picture = next(video.fetch(marks[3:])).rgb()
    assert difference(clips.decode_plainly(path)[3][::2], clips.decode_plainly(path)[3][1::2]) > 90
    assert difference(picture[4:-4:2], picture[5:-3:2]) < 3


@pytest.mark.parametrize(("matrix", "tag"), [("ITU601", 6), ("ITU709", 1)])
@pytest.mark.parametrize(("levels", "range_tag"), [("MPEG", 1), ("JPEG", 2)])
def test_colours_follow_the_tags(tmp_path, matrix, tag, levels, range_tag):
    def prepare(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = tag, range_tag

    green = np.full((64, 96, 3), (30, 200, 60), np.uint8)
    convert = {"dst_colorspace": matrix, "dst_color_range": levels}
    path = write_clip(tmp_path / "a.mp4", [green], prepare=prepare, convert=convert)
    assert difference(first_picture(path), green) < 1.5


def test_size_and_time_stamps_may_start_afresh(tmp_path):
    small = write_clip(tmp_path / "a.ts", numbered(20), options=RIGID)
    large = write_clip(tmp_path / "b.ts", numbered(40, (160, 96))[20:], options=RIGID)
    (joined := tmp_path / "c.ts").write_bytes(small.read_bytes() + large.read_bytes())
    video = Video(joined)
    marks = [mark for frame in video.frames(skim=True) for mark in (*frame.skipped, frame.mark)]
    assert [mark.time for mark in marks] == pytest.approx(np.arange(40) / 25)
    frames = list(video.fetch(marks))
    assert shown(frames) == list(range(40))
    assert [frame.size for frame in frames] == [(96, 64)] * 20 + [(160, 96)] * 20


@pytest.mark.parametrize("claimed", [0, 5, 5000])
def test_the_stated_frame_count_is_not_believed(tmp_path, claimed):
    path = write_clip(tmp_path / "a.avi", numbered(20), "mjpeg", pix_fmt="yuvj420p")
    data = bytearray(path.read_bytes())
    for at in data.index(b"avih") + 24, data.index(b"strh") + 40:
        data[at : at + 4] = claimed.to_bytes(4, "little")
    path.write_bytes(data)
    video = Video(path)
    assert shown(video.frames()) == list(range(20))
    assert not video.partial


def with_cover(path, source, attached):
    with av.open(path, "w") as output, av.open(source) as original:
        cover = output.add_stream("mjpeg", 25, width=200, height=200, pix_fmt="yuvj420p")
        if attached:
            cover.disposition = av.stream.Disposition.attached_pic
        copy = output.add_stream_from_template(original.streams[0])
        output.mux(cover.encode(av.VideoFrame.from_ndarray(scene(1, (200, 200)))) + cover.encode())
        for packet in original.demux():
            if packet.size:
                packet.stream = copy
                output.mux(packet)
    return path


@pytest.mark.parametrize(
    ("name", "attached"), [("a.mp4", True), ("a.mp4", False), ("a.mkv", False)]
)
def test_cover_art_is_passed_over(tmp_path, clip, name, attached):
    assert shown(Video(with_cover(tmp_path / name, clip, attached)).frames()) == list(range(60))


def test_sound_is_not_video_even_with_a_cover(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    for path in tmp_path / "a.wav", with_cover(tmp_path / "a.mov", tmp_path / "a.wav", True):
        with pytest.raises(InputError, match="sound but no video"):
            list(Video(path).frames())


@pytest.mark.parametrize("name", ["видео 動画.mp4", "50%d: a?.mp4", os.fsdecode(b"\xff.mp4")])
def test_any_file_name(tmp_path, clip, name):
    (tmp_path / name).write_bytes(clip.read_bytes())
    assert len(list(Video(tmp_path / name).frames())) == 60


def test_a_folder_is_read_in_natural_order(tmp_path):
    for number, picture in enumerate(numbered(12)):
        Image.fromarray(picture).save(tmp_path / f"Frame{number}.{'png' if number % 2 else 'JPG'}")
    Image.fromarray(numbered(13)[12][..., 1].astype(np.uint16) * 257).save(tmp_path / "frame12.png")
    for stray in "notes.txt", "._frame3.png", "frame13.png":
        (tmp_path / stray).write_text("not a picture")
    video = Video(tmp_path)
    assert shown(video.frames()) == list(range(13))
    assert video.warnings == ["1 damaged frame was skipped or patched up"]
    assert shown(Video(tmp_path, 0.2, 0.4, fps=12.5).frames()) == [5, 7, 9]
