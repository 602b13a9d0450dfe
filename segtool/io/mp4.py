"""Writing video: H.264 that every browser plays, and ProRes with alpha for editors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from segtool.arrays import Bytes
from segtool.errors import InputError, SegtoolError
from segtool.io.atomic import atomic_path

if TYPE_CHECKING:
    from segtool.io.video.encoders import SoundEncoder

# A whole number of ticks to a frame at 24, 25, 30, 50 and 60 a second, and at their NTSC rates.
_TICKS_A_SECOND = 120_000
_LONGEST_SIDE = 16_384
_BT709, _SRGB_CURVE = 1, 13


class Encoding(NamedTuple):
    """An encoder's settings. No encoder here makes B-frames, so packets come in time order."""

    title: str
    output: str
    """The kind that uses it, for messages."""
    container: str
    codec: str
    pixels: str
    options: dict[str, str]


_QUICKEST = {"preset": "ultrafast", "tune": "zerolatency", "crf": "23"}
H264 = Encoding("H.264", "overlay", "mp4", "libx264", "yuv420p", _QUICKEST)
PRORES = Encoding("ProRes", "cutouts", "mov", "prores_aw", "yuva444p10le", {"profile": "4"})


class Mp4Writer:
    """Encodes pictures of one size. An odd side gains a pixel, since the codecs need pairs."""

    def __init__(
        self, container: OutputContainer, encoding: Encoding, sounds: Sequence[SoundEncoder]
    ) -> None:
        self._sounds, self._end = sounds, 0.0
        self._container, self._encoding, self._scaler = container, encoding, VideoReformatter()
        self._stream: av.VideoStream | None = None
        self._origin, self._last_tick, self._last_ticks = 0.0, -1, 1
        self._held: av.Packet[av.VideoStream] | None = None

    def add(self, picture: Bytes, time: float, duration: float) -> None:
        """RGB or RGBA, shown from `time` until the next picture, or else for `duration` seconds.

        The file begins at the time of its first picture.
        """
        height, width, channels = picture.shape
        if height % 2 or width % 2:
            picture = np.pad(picture, [(0, height % 2), (0, width % 2), (0, 0)], "edge")
        self._last_ticks = max(1, round(duration * _TICKS_A_SECOND))
        if self._stream is None:
            self._stream, self._origin = self._new_stream(*picture.shape[:2]), time
            for sound in self._sounds:
                sound.begin(self._container, time)
        for sound in self._sounds:
            sound.write_until(time)
        self._end = time + duration
        frame = self._scaler.reformat(
            av.VideoFrame.from_ndarray(picture, "rgba" if channels == 4 else "rgb24"),
            format=self._encoding.pixels,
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
            for sound in self._sounds:
                sound.write_until(self._end)
                sound.finish()

    def _encode(self, stream: av.VideoStream, frame: av.VideoFrame | None) -> None:
        for packet in stream.encode(frame):
            self._release(packet.pts or 0)
            self._held = packet

    def _release(self, end: int) -> None:
        """Mux the held packet, whose duration is known only when the next one comes."""
        if self._held is not None:
            self._held.duration = end - (self._held.pts or 0)
            self._container.mux(self._held)

    def _new_stream(self, height: int, width: int) -> av.VideoStream:
        title, output, _, name, pixels, options = self._encoding
        if max(height, width) > _LONGEST_SIDE:
            raise InputError(
                f"has a side of more than the {_LONGEST_SIDE:,} pixels that {title} holds; "
                f"leave {output} out of --write"
            )
        rate = Fraction(_TICKS_A_SECOND, self._last_ticks)
        stream = self._container.add_stream(name, rate, dict(options))
        assert isinstance(stream, av.VideoStream)
        stream.height, stream.width, stream.pix_fmt = height, width, pixels
        codec = stream.codec_context
        stream.time_base = codec.time_base = Fraction(1, _TICKS_A_SECOND)
        codec.colorspace = codec.color_primaries = _BT709
        codec.color_trc, codec.color_range = _SRGB_CURVE, ColorRange.MPEG
        codec.thread_count = 1  # with more, the bytes would depend on their number
        return stream


@contextmanager
def open_mp4(
    path: Path, encoding: Encoding = H264, sounds: Sequence[SoundEncoder] = ()
) -> Iterator[Mp4Writer]:
    """A writer for pictures as they come. The file appears under `path` when the block succeeds."""
    if encoding.codec not in av.codecs_available:
        raise SegtoolError(
            f"this PyAV has no {encoding.title} encoder; leave {encoding.output} out of --write"
        )
    with atomic_path(path) as draft:
        # faststart puts the index first, so that a browser can play before it has the whole file.
        container = av.open(
            f"file:{draft}", "w", encoding.container, container_options={"movflags": "faststart"}
        )
        try:
            yield (writer := Mp4Writer(container, encoding, sounds))
            writer.finish()
            container.close()
        except BaseException as error:
            with suppress(av.FFmpegError):
                container.close()
            if isinstance(error, av.FFmpegError):
                raise OSError(error.errno, error.strerror, str(path)) from error
            raise
