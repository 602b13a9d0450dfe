import numpy as np
import pytest
from PIL import Image

from segtool.io.video import Video
from tests.clips import difference, scene, write_clip


@pytest.mark.parametrize("size", [(640, 360), (258, 290), (402, 300), (1002, 576), (1280, 720)])
@pytest.mark.parametrize(
    ("pix_fmt", "colorspace", "color_range"),
    [
        ("yuv420p", 2, 1),
        ("yuv420p", 1, 1),
        ("yuv422p", 9, 2),
        ("yuv444p", 5, 1),
        ("yuvj420p", 5, 2),
    ],
)
def test_a_large_frames_thumbnail_is_its_area_average(
    tmp_path, size, pix_fmt, colorspace, color_range
):
    def tag(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = colorspace, color_range

    path = write_clip(tmp_path / "a.mp4", [scene(1, size)], pix_fmt=pix_fmt, prepare=tag)
    (frame,) = Video(path).frames()
    expected = Image.fromarray(frame.rgb()).resize((128, 72), Image.Resampling.BOX)
    assert difference(frame.thumbnail((128, 72)), np.asarray(expected)) < 1.5


def test_a_large_frames_thumbnail_is_upright(tmp_path):
    def turn(stream):
        stream.set_display_rotation(90)

    (frame,) = Video(write_clip(tmp_path / "a.mp4", [scene(1, (960, 540))], prepare=turn)).frames()
    expected = Image.fromarray(frame.rgb()).resize((128, 72), Image.Resampling.BOX)
    assert frame.size == (540, 960)
    assert difference(frame.thumbnail((128, 72)), np.asarray(expected)) < 1.5
