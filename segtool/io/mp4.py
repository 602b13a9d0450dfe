"""H.264 in MP4, in the form that every browser plays."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from segtool.arrays import Bytes
from segtool.errors import InputError, SegtoolError
from segtool.io.atomic import atomic_path

# A whole number of ticks to a frame at 24, 25, 30, 50 and 60 a second, and at their NTSC rates.
_TICKS_A_SECOND = 120_000
_LONGEST_SIDE = 16_384
_BT709, _SRGB_CURVE = 1, 13
# The quickest settings. They make no B-frames, so packets come in the order of their times.
_X264 = {"preset": "ultrafast", "tune": "zerolatency", "crf": "23"}


class Mp4Writer:
    """Takes pictures of one size. An odd side gains a pixel, since 4:2:0 colour needs pairs."""

    def __init__(self, container: OutputContainer) -> None:
        self._container, self._scaler = container, VideoReformatter()
        self._stream: av.VideoStream | None = None
        self._origin, self._last_tick, self._last_ticks = 0.0, -1, 1
        self._held: av.Packet[av.VideoStream] | None = None

    def add(self, picture: Bytes, time: float, duration: float) -> None:
        """H×W×3 sRGB, shown from `time` until the next picture, or else for `duration` seconds.

        The file begins at the time of its first picture.
        """
        height, width, _ = picture.shape
        if height % 2 or width % 2:
            picture = np.pad(picture, [(0, height % 2), (0, width % 2), (0, 0)], "edge")
        self._last_ticks = max(1, round(duration * _TICKS_A_SECOND))
        if self._stream is None:
            self._stream, self._origin = self._new_stream(*picture.shape[:2]), time
        frame = self._scaler.reformat(
            av.VideoFrame.from_ndarray(picture, "rgb24"),
            format="yuv420p",
            dst_colorspace=Colorspace.ITU709,
            dst_color_range=ColorRange.MPEG,
            threads=1,
        )
        tick = round((time - self._origin) * _TICKS_A_SECOND)
        frame.pts = self._last_tick = max(tick, self._last_tick + 1)
        frame.time_base = Fraction(1, _TICKS_A_SECOND)
        self._encode(self._stream, frame)

    def finish(self) -> None:
        if self._stream:
            self._encode(self._stream, None)
            self._release(self._last_tick + self._last_ticks)

    def _encode(self, stream: av.VideoStream, frame: av.VideoFrame | None) -> None:
        for packet in stream.encode(frame):
            self._release(packet.pts or 0)
            self._held = packet

    def _release(self, end: int) -> None:
        """A packet's duration is known only when the next one comes."""
        if self._held is not None:
            self._held.duration = end - (self._held.pts or 0)
            self._container.mux(self._held)

    def _new_stream(self, height: int, width: int) -> av.VideoStream:
        if max(height, width) > _LONGEST_SIDE:
            raise InputError(
                f"has a side of more than the {_LONGEST_SIDE:,} pixels that H.264 holds; "
                "leave overlay out of --write"
            )
        rate = Fraction(_TICKS_A_SECOND, self._last_ticks)
        stream = self._container.add_stream("libx264", rate, dict(_X264))
        stream.height, stream.width, stream.pix_fmt = height, width, "yuv420p"
        codec = stream.codec_context
        stream.time_base = codec.time_base = Fraction(1, _TICKS_A_SECOND)
        codec.colorspace = codec.color_primaries = _BT709
        codec.color_trc, codec.color_range = _SRGB_CURVE, ColorRange.MPEG
        codec.thread_count = 1  # with more, the bytes would depend on their number
        return stream


@contextmanager
def open_mp4(path: Path) -> Iterator[Mp4Writer]:
    """A writer for pictures as they come. The file appears under `path` when the block succeeds."""
    if "libx264" not in av.codecs_available:
        raise SegtoolError("this PyAV has no H.264 encoder; leave overlay out of --write")
    with atomic_path(path) as draft:
        # faststart puts the index first, so that a browser can play before it has the whole file.
        container = av.open(
            f"file:{draft}", "w", "mp4", container_options={"movflags": "faststart"}
        )
        try:
            yield (writer := Mp4Writer(container))
            writer.finish()
            container.close()
        except BaseException as error:
            with suppress(av.FFmpegError):
                container.close()
            if isinstance(error, av.FFmpegError):
                raise OSError(error.errno, error.strerror, str(path)) from error
            raise
