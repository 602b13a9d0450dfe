"""Recordings that change on the way, unusual colours, and pictures read as a video."""

import io
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from segtool.errors import InputError
from segtool.io.video import Video
from tests.clips import add_tone, difference, number_of, numbered, scene, shown, write_clip

PICTURES = numbered(40)


def joined(folder, first, second):
    """Two transport streams of 20 frames, one after the other, as a recorder appends them."""
    parts = [
        write_clip(folder / f"{at}.ts", PICTURES[at : at + 20], **options)
        for at, options in ((0, first), (20, second))
    ]
    (folder / "joined.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    return folder / "joined.ts"


def write_planes(path, planes, **tags):
    """Lossless 10-bit or 8-bit Y, U and V as they are, with colour tags."""
    layout = "yuv444p10le" if planes.dtype == np.uint16 else "yuv444p"
    frame = av.VideoFrame(planes.shape[2], planes.shape[1], layout)
    for plane, values in zip(frame.planes, planes, strict=True):
        plane.update(np.ascontiguousarray(values))
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", 25, width=frame.width, height=frame.height)
        stream.pix_fmt = layout
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
            setattr(frame, name, value)
        container.mux([*stream.encode(frame), *stream.encode()])
    return path


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    "second",
    [
        {"muxer": {"mpegts_start_pid": "768"}},
        {"muxer": {"mpegts_start_pid": "768", "mpegts_pmt_start_pid": "4200"}},
        {"codec": "mpeg2video"},
    ],
)
def test_the_picture_may_move_to_another_pid_or_codec(tmp_path, second, piped):
    path = joined(tmp_path, {}, second)
    video = Video(io.BytesIO(path.read_bytes()) if piped else path)
    frames = list(video.frames())
    assert shown(frames) == list(range(40))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(40) / 25)
    assert not video.partial
    assert piped or shown(video.fetch(frame.mark for frame in frames[5::20])) == [5, 25]


def test_a_sound_track_may_appear_after_the_start(tmp_path):
    silent = write_clip(tmp_path / "a.ts", PICTURES * 6)
    loud = add_tone(write_clip(tmp_path / "b.mp4", PICTURES), tmp_path / "b.ts")
    (path := tmp_path / "c.ts").write_bytes(silent.read_bytes() + loud.read_bytes())
    video = Video(path)
    assert [number_of(frame.rgb()) for frame in video.frames()] == list(range(40)) * 7
    assert not video.partial


def test_a_jump_of_the_clock_is_closed_with_a_notice(tmp_path):
    video = Video(joined(tmp_path, {}, {"muxer": {"output_ts_offset": "3600"}}))
    assert [frame.time for frame in video.frames()] == pytest.approx(np.arange(40) / 25)
    assert "clock jumps" in video.warnings[0] and not video.partial


def test_each_frame_has_its_own_pixel_aspect(tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    video = Video(joined(tmp_path, {"prepare": widen}, {"options": {"x264-params": "sar=1/1"}}))
    frames = list(video.frames())
    assert [frame.size[0] for frame in frames] == [128] * 20 + [96] * 20
    assert [frame.size[0] for frame in video.fetch(x.mark for x in frames[19:21])] == [128, 96]


# The signals of black, an 18% grey card, diffuse white and a highlight (ITU-R BT.2408, table 1).
@pytest.mark.parametrize(
    ("transfer", "signals"), [(18, [0, 0.38, 0.75, 0.9]), (16, [0, 0.38, 0.58, 0.68])]
)
def test_hlg_and_pq_are_tone_mapped(tmp_path, transfer, signals):
    planes = np.full((3, 64, 128), 512, np.uint16)
    planes[0] = np.repeat(64 + 876 * np.array(signals), 32).round()
    tags = {"color_trc": transfer, "color_primaries": 9, "colorspace": 9, "color_range": 1}
    picture = next(Video(write_planes(tmp_path / "a.mkv", planes, **tags)).frames()).rgb()
    black, card, white, highlight = picture[32, 16::32].mean(axis=1)
    assert (black, card) == (0, pytest.approx(255 * (26 / 203) ** (1 / 2.4), abs=4))
    assert 225 < white < highlight < 255


def test_ycgco_is_read(tmp_path):
    picture = scene(1, (128, 64))
    r, g, b = np.moveaxis(picture.astype(float), 2, 0)
    planes = np.array([g / 2 + (r + b) / 4, g / 2 - (r + b) / 4 + 128, (r - b) / 2 + 128])
    planes = planes.round().clip(0, 255).astype(np.uint8)
    video = Video(write_planes(tmp_path / "a.mkv", planes, colorspace=8, color_range=2))
    assert difference(next(video.frames()).rgb(), picture) < 1
    assert not video.warnings


@pytest.mark.parametrize("matrix", [10, 11, 12, 13, 14])
def test_other_matrices_that_swscale_refuses_are_read(tmp_path, matrix):
    planes = np.full((3, 64, 128), 128, np.uint8)
    path = write_planes(tmp_path / "a.mkv", planes, colorspace=matrix, color_range=2)
    assert difference(next(Video(path).frames()).rgb(), 128) < 2


@pytest.mark.parametrize(
    ("name", "codec", "layout"), [("a.mov", "qtrle", "argb"), ("a.webm", "libvpx-vp9", "yuva420p")]
)
def test_what_is_transparent_lies_on_grey(tmp_path, name, codec, layout):
    picture = np.zeros((64, 96, 4), np.uint8)
    picture[:, 48:, 3] = 255
    path = write_clip(tmp_path / name, [picture] * 2, codec, pix_fmt=layout)
    assert next(Video(path).frames()).rgb()[32, [10, 80], 0] == pytest.approx([128, 0], abs=3)


def test_animated_webp_keeps_its_durations(tmp_path):
    first, *others = map(Image.fromarray, PICTURES[:3])
    first.save(tmp_path / "a.webp", save_all=True, append_images=others, duration=[40, 500, 80])
    video = Video(tmp_path / "a.webp")
    frames = list(video.frames())
    assert shown(frames) == [0, 1, 2]
    assert ([frame.time for frame in frames], video.end.time) == ([0, 0.04, 0.54], 0.62)


def test_deep_frames_share_one_range_and_a_bad_one_is_partial(tmp_path):
    greys = [scene(1)[..., 0], scene(2)[..., 0] // 4]
    for number, grey in enumerate(greys):
        Image.fromarray(grey.astype(np.uint16) * 16).save(tmp_path / f"{number}.png")
    (tmp_path / "2.png").write_text("no picture")
    video = Video(tmp_path)
    for frame, grey in zip(video.frames(), greys, strict=True):
        assert difference(frame.rgb()[..., 0], grey) < 1
    assert "0 to 4095" in video.warnings[0] and video.partial


def test_the_main_stream_is_read_unless_another_is_chosen(tmp_path):
    with av.open(path := tmp_path / "a.mkv", "w") as container:
        streams = [container.add_stream("ffv1", 25, width=x, height=x) for x in (16, 64)]
        for stream in streams:
            for number in range(3):
                frame = av.VideoFrame.from_ndarray(PICTURES[number], "rgb24")
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    video = Video(path)
    assert next(video.frames()).size == (64, 64) and "--stream" in video.warnings[0]
    assert next(Video(path, stream=0).frames()).size == (16, 16)
    with pytest.raises(InputError, match=r"--stream takes 0 \(16×16\), 1"):
        next(Video(path, stream=2).frames())


def test_a_crop_is_in_pixels_as_shown(tmp_path):
    path = write_clip(tmp_path / "a.mp4", [scene(1)], prepare=lambda x: x.set_display_rotation(90))
    whole, part = (next(Video(path, crop=x).frames()).rgb() for x in (None, (5, 20, 40, 70)))
    assert np.array_equal(part, whole[20:90, 5:45])
    with pytest.raises(InputError, match="64×96"):
        next(Video(path, crop=(0, 0, 96, 64)).frames()).rgb()
