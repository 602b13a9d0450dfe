"""Following objects back in time, from the frame on which they are marked."""

from __future__ import annotations

import pickle
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from segtool.arrays import Bytes, Ints
from segtool.errors import InputError
from segtool.io.video import Video
from segtool.io.video.frame import Mark
from segtool.parallel import track
from segtool.temporal.follow.follower import Followers
from segtool.temporal.shots.cuts import with_cuts

_ROUNDING = 1e-3
_PIXELS_AT_ONCE = 60_000_000

Followed = tuple[Ints, dict[int, float]]
"""A frame's labels, and the confidence of each object in them."""


class Lead(NamedTuple):
    """The frames in use, up to the marked one."""

    marks: list[Mark]
    cuts: list[bool]
    picture: Bytes
    """The marked frame, at the first one's size."""


def frames_until(video: Video, time: float) -> Lead:
    """Read as far as the frame that is on screen at that time."""
    marks, cuts, size = list[Mark](), list[bool](), None
    with closing(video.frames()) as frames:
        for frame, cut in with_cuts(frames):
            if marks and frame.time > time + _ROUNDING:
                break
            marks.append(frame.mark)
            cuts.append(cut)
            size, last = size or frame.size, frame
        else:
            if time > video.end.time + _ROUNDING:
                raise InputError(f"ends at {video.end.time:g} s, before --at; give an earlier time")
    return Lead(marks, cuts, last.rgb(None if last.size == size else size))


class EarlierFrames:
    """The labels of the frames before the marked one. They wait in a temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="segtool-")  # noqa: SIM115
        self._places: dict[int, tuple[int, int]] = {}

    def follow(self, video: Video, lead: Lead, followers: Followers) -> None:
        """Run followers that have seen the marked frame through the earlier ones, last first."""
        marks, size = lead.marks[:-1], lead.picture.shape[1::-1]
        pictures = track(_reversed(video, marks, size), len(marks), "earlier frames")
        for mark, picture, cut in zip(marks[::-1], pictures, lead.cuts[:0:-1], strict=True):
            followed = followers.follow(picture, cut), followers.confidences()
            packed = zlib.compress(pickle.dumps(followed), 1)
            self._places[mark.number] = self._file.tell(), len(packed)
            self._file.write(packed)

    def pop(self, number: int) -> Followed | None:
        if number not in self._places:
            return None
        start, length = self._places.pop(number)
        self._file.seek(start)
        followed: Followed = pickle.loads(zlib.decompress(self._file.read(length)))
        return followed

    def close(self) -> None:
        self._file.close()


def _reversed(video: Video, marks: Sequence[Mark], size: tuple[int, int]) -> Iterator[Bytes]:
    """Decoders run only forwards, so blocks of frames are decoded from the last to the first."""
    step = max(1, _PIXELS_AT_ONCE // (size[0] * size[1]))
    for stop in range(len(marks), 0, -step):
        block = list(video.fetch(marks[max(0, stop - step) : stop]))
        while block:
            frame = block.pop()
            yield frame.rgb(None if frame.size == size else size)
