"""Damaged files, pipes, and names that look like addresses."""

import io
import os
import socket
import threading
from itertools import islice

import pytest

from segtool.errors import InputError
from segtool.io.video import Video
from segtool.parallel import using_threads
from tests import clips
from tests.clips import RIGID, number_of, numbered, shown, write_clip


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("skim", [False, True])
def test_a_damaged_packet_is_skipped_with_a_warning(tmp_path, clip, skim, threads):
    data = bytearray(clip.read_bytes())
    at, size = clips.packet_places(clip)[31]
    data[at : at + size] = b"\xff" * size
    (path := tmp_path / "a.mp4").write_bytes(data)
    with using_threads(threads):
        video = Video(path)
        last = list(video.frames(skim=skim))[-1]
        assert (last.number, last.time) == (58, pytest.approx(59 / 25))
        assert number_of(next(video.fetch([last.mark])).rgb()) == 59
    assert video.warnings == ["1 damaged frame was skipped or patched up"]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
@pytest.mark.parametrize("into_packet", [0, 12])
def test_a_truncated_file_gives_what_is_there(tmp_path, name, into_packet):
    muxer = {"movflags": "faststart"} if name == "a.mp4" else {}
    path = write_clip(tmp_path / name, numbered(60), options={"bf": "0"}, muxer=muxer)
    path.write_bytes(path.read_bytes()[: clips.packet_places(path)[40][0] + into_packet])
    video = Video(path)
    assert shown(islice(frames := list(video.frames(skim=True)), 40)) == list(range(40))
    assert len(frames) <= 41
    assert video.warnings == ["the video is truncated; the result is partial"]


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.mp4", b""), ("a.mp4", b"\0\0\0\x18ftypmp42"), ("a.txt", b"some words\n" * 500)],
)
def test_what_is_no_video_is_an_error(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    for source in tmp_path / name, tmp_path, io.BytesIO(content):
        with pytest.raises(InputError):
            list(Video(source).frames())


def test_a_header_without_frames_is_an_error(tmp_path, clip):
    (path := tmp_path / "a.mp4").write_bytes(clip.read_bytes()[: clips.packet_places(clip)[0][0]])
    with pytest.raises(InputError, match="no frame"):
        list(Video(path).frames())


def test_a_pipe_is_read_as_it_comes(tmp_path):
    data = write_clip(tmp_path / "a.mkv", numbered(60), options=RIGID).read_bytes()
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[data]).start()
    assert shown(Video(pipe, start=1).frames()) == list(range(25, 60))


def test_a_rewindable_pipe_leaves_no_copy_behind(tmp_path, clip, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    video = Video(io.BytesIO(clip.read_bytes()), rewindable=True)
    assert shown(video.fetch([frame.mark for frame in video.frames()][7::20])) == [7, 27, 47]
    del video
    assert not list(tmp_path.iterdir())


def test_no_name_or_playlist_opens_a_connection(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        with pytest.raises(InputError, match="give a local file"):
            Video(address)
        playlists = {
            "a.m3u8": f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n",
            "a.ffconcat": f"ffconcat version 1.0\nfile '{address}'\n",
        }
        for name, text in playlists.items():
            (tmp_path / name).write_text(text)
            for source in tmp_path / name, io.BytesIO(text.encode()):
                with pytest.raises(InputError):
                    list(Video(source).frames())
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
