import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from segtool.errors import InputError
from segtool.io.mp4 import open_mp4
from tests.clips import decode_plainly, difference, number_of, numbered, scene


def write(path, pictures, times, duration=0.04):
    with open_mp4(path) as writer:
        for picture, time in zip(pictures, times, strict=True):
            writer.add(picture, time, duration)
    return path


@settings(max_examples=10)
@given(st.lists(st.floats(0.005, 3), min_size=1, max_size=20))
def test_each_picture_is_shown_at_its_time(tmp_path_factory, gaps):
    times = np.cumsum(gaps)
    path = write(tmp_path_factory.mktemp("mp4") / "a.mp4", numbered(len(times)), times)
    with av.open(path) as container:
        assert container.duration / 1e6 == pytest.approx(times[-1] - times[0] + 0.04, abs=2e-3)
        shown = [frame.time for frame in container.decode(video=0)]
    assert shown == pytest.approx(times - times[0], abs=1e-5)
    assert list(map(number_of, decode_plainly(path))) == list(range(len(times)))


def test_pictures_with_one_time_stamp_are_all_kept(tmp_path):
    assert len(decode_plainly(write(tmp_path / "a.mp4", numbered(3), [0, 0, 0]))) == 3


@pytest.mark.parametrize("size", [(96, 64), (97, 63), (1, 1)])
def test_the_form_is_the_one_for_browsers_and_no_pixel_is_lost(tmp_path, size):
    path = write(tmp_path / "rtp:%d.mp4", [picture := scene(1, size)], [0])
    with av.open(f"file:{path}") as container:
        codec = container.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt) == ("h264", "yuv420p")
        assert (codec.width, codec.height) == tuple(side + side % 2 for side in size)
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")
    assert difference(decode_plainly(path)[0][: size[1], : size[0]], picture) < 8


def test_colours_come_back_as_they_went_in(tmp_path):
    green = np.full((16, 16, 3), (20, 220, 40), np.uint8)
    assert difference(decode_plainly(write(tmp_path / "a.mp4", [green], [0]))[0], green) < 2


def test_a_failure_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="leave overlay out"):
        write(tmp_path / "a.mp4", [np.zeros((2, 20_000, 3), np.uint8)], [0])
    assert not list(tmp_path.iterdir())
