import pytest

from tests.clips import RIGID, numbered, write_clip


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("video") / "clip.mp4"
    return write_clip(path, numbered(60), options=RIGID, muxer={"movflags": "faststart"})
