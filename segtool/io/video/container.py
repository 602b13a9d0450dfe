"""Opening a video file or pipe, and walking through its packets."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, cast

import av
from av.stream import Disposition

from segtool.errors import InputError
from segtool.io.video.transport import Parts
from segtool.parallel import thread_count

Packet: TypeAlias = "av.Packet[Any]"

# Formats that state their length, rather than leave it to be estimated from the file's size.
_STATE_LENGTH = {"mov", "matroska", "flv"}
_LENGTH_SLACK = 0.25
# Where each packet is one frame and carries its time, frames can be counted without decoding.
_STAMPED = _STATE_LENGTH | {"mpegts"}
_FRAME_A_PACKET = {"h264", "hevc", "vp9", "av1", "mjpeg", "prores"}
# These store no presentation times, so FFmpeg's are guesses in the wrong order.
UNSTAMPED = {"avi", "asf", "h264", "hevc"}
# FFmpeg would draw text files as a terminal shows them.
_TEXT = {"tty", "bin", "xbin", "adf", "idf"}
# FFmpeg gives the first picture of these, though a JPEG or a piped TIFF may hold more.
_ONE_PICTURE = {"image2", "tiff_pipe"}
ROUNDING = 6e-4
"""Seconds of slack for containers that round their time stamps to milliseconds."""
_PROGRESSIVE = (0, 1)
# Where the clock may be reset, a longer step counts as a discontinuity, as it does in ffmpeg.
_LONGEST_STEP = 10  # seconds


@dataclass
class Damage:
    """What was wrong with a video that could be read all the same."""

    packets: int = 0
    truncated: bool = False
    notes: list[str] = field(default_factory=list)
    """What was guessed or mended."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Container:
    """One pass over a video stream. It never seeks, so it cannot land in a wrong place.

    `index` chooses the stream, as ffprobe numbers them.
    """

    def __init__(self, source: Path | BinaryIO, index: int | None, damage: Damage) -> None:
        self._index, self._damage, self._opened = index, damage, ExitStack()
        self._threads, self._options = 1, dict[str, str]()
        try:
            self._start(source)
        except BaseException:
            self.close()
            raise
        self._source_stream, self.codec = self.stream, self._decoder(self.stream)
        self.tick = float(self.stream.time_base or 0)
        self.rate = float(self.stream.guessed_rate or self.stream.average_rate or 25)
        self.countable = (
            self.format in _STAMPED
            and self.codec.codec.canonical_name in _FRAME_A_PACKET
            and self.stream.codec_context.field_order in _PROGRESSIVE
        )
        self.ended_early = self.format == "avi" and _is_short_riff(source)

    def close(self) -> None:
        self._opened.close()

    def configure(self, *, threads: bool, deblock: bool = True) -> None:
        cores = thread_count() if threads else 1
        # More threads than cores, since most of them wait for a reference frame at any time.
        self._threads = min(3 * cores, 16) if cores > 1 else 1
        self._options = {} if deblock else {"skip_loop_filter": "all"}
        self.codec = self._decoder(self.stream)

    def decode(self, packet: Packet | None) -> list[av.VideoFrame]:
        """The frames that are ready. None asks for the rest."""
        frames = []
        if packet is not None and packet.stream is not self._source_stream:
            with suppress(av.FFmpegError):
                frames = self.codec.decode(None)
            self._source_stream = cast(av.VideoStream, packet.stream)
            self.codec = self._decoder(self._source_stream)
        return frames + self.codec.decode(packet)

    def packets(self, *, sound: bool = False) -> Iterator[Packet]:
        """Every packet in stored order, on one clock. After the last, `ended_early` is known."""
        clock = _Clock(self.rate, self._damage) if self._may_jump else None
        reached = 0.0
        for packet in self._demux():
            is_picture = packet.stream is self.stream
            if clock:
                clock.mend(packet, is_picture)
            # The stated length is that of the longest stream, which may be the sound.
            if packet.pts is not None:
                tick = float(packet.time_base or 0)
                length = (packet.duration or 0) * tick or 1 / self.rate
                reached = max(reached, packet.pts * tick + length)
            if is_picture or (sound and packet.stream.type == "audio"):
                yield packet
        if self.format in _STATE_LENGTH and self.duration:
            self.ended_early |= reached < self.duration - _LENGTH_SLACK

    def _start(self, source: Path | BinaryIO) -> None:
        self._parts = None if isinstance(source, Path) or source.seekable() else Parts(source)
        self.file = self._opened.enter_context(_open(self._parts or source))
        self.format = self.file.format.name.split(",")[0]
        self._may_jump = av.format.Flags.ts_discont in av.format.Flags(self.file.format.flags)
        self.duration = self.file.duration / av.time_base if self.file.duration else None
        if self.format == "mpegts" and not self._parts:
            self.file.close()
            file = (
                self._opened.enter_context(source.open("rb"))
                if isinstance(source, Path)
                else source
            )
            file.seek(0)
            self._parts = Parts(file)
            self.file = self._opened.enter_context(_open(self._parts))
        self.stream = self._choose()
        if self.format in _ONE_PICTURE:
            self._damage.note(
                "was read as a still picture; if it holds more frames, "
                "give them as a named TIFF file or as a folder"
            )

    def _demux(self) -> Iterator[Packet]:
        try:
            while True:
                timed = [s for s in self.file.streams if s.type in ("video", "audio", "subtitle")]
                # After the last packet, PyAV looks up the streams that appeared since opening.
                with suppress(IndexError):
                    yield from (packet for packet in self.file.demux(timed) if packet.size)
                if not (self._parts and self._parts.advance()):
                    return
                self.file = self._opened.enter_context(_open(self._parts))
                self.stream = self._choose()
        except (av.FFmpegError, InputError):
            self.ended_early = True

    def _decoder(self, stream: av.VideoStream) -> av.VideoCodecContext:
        codec = stream.codec_context
        # Of the decoders of VP8 and VP9, only libvpx gives the alpha.
        name = {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(codec.name)
        if name in av.codecs_available and tags(stream).get("alpha_mode") == "1":
            codec = cast(av.VideoCodecContext, av.CodecContext.create(str(name), "r"))
        codec.thread_type, codec.thread_count = "AUTO", self._threads
        codec.options = dict(self._options)
        return codec

    def _choose(self) -> av.VideoStream:
        streams = self.file.streams
        moving = [s for s in streams.video if not s.disposition & Disposition.attached_pic]
        if not moving or self.format in _TEXT:
            holds = "holds sound but no video" if streams.audio else "holds no video"
            raise InputError(f"{holds}; give a video file or a folder of frames")
        if self._index is None:
            # Some files carry their cover as an ordinary stream of one frame.
            moving = [s for s in moving if not _is_still(s)] or moving
            large = [s for s in moving if 2 * _area(s) >= max(map(_area, moving))]
            main = max(large, key=lambda s: (bool(s.disposition & Disposition.default), _area(s)))
            if len(moving) > 1:
                self._damage.note(
                    f"has the video streams {_listed(moving)}; "
                    f"{main.index} was used, and --stream chooses another"
                )
        elif chosen := [s for s in moving if s.index == self._index]:
            main = chosen[0]
        else:
            raise InputError(f"has no video stream {self._index}; --stream takes {_listed(moving)}")
        if not main.codec_context:
            raise InputError("is in a codec that cannot be decoded here; convert it to H.264")
        return main


class _Clock:
    """Shifts time stamps so that they carry on where a recording's clock jumps."""

    def __init__(self, rate: float, damage: Damage) -> None:
        self._rate, self._damage = rate, damage
        self._shift = 0.0
        # In seconds, once shifted: the last decoding time, and when the last frame shown ends.
        self._last: float | None = None
        self._end = -float("inf")

    def mend(self, packet: Packet, is_picture: bool) -> None:
        if packet.dts is None or packet.pts is None or not packet.time_base:
            return
        tick = float(packet.time_base)
        if is_picture:
            step = 0 if self._last is None else packet.dts * tick + self._shift - self._last
            if not 0 <= step <= _LONGEST_STEP:
                self._shift = self._end - packet.pts * tick
                if not -1 < step < 0:
                    self._damage.note("its clock jumps; times carry on as if it did not")
            self._last = packet.dts * tick + self._shift
            length = (packet.duration or 0) * tick or 1 / self._rate
            self._end = max(self._end, packet.pts * tick + self._shift + length)
        shift = round(self._shift / tick)
        packet.pts, packet.dts = packet.pts + shift, packet.dts + shift


def tags(holder: av.stream.Stream | av.container.InputContainer) -> dict[str, str]:
    """Metadata under lower-case keys, since Matroska's are in capitals."""
    return {key.lower(): value for key, value in holder.metadata.items()}


def _area(stream: av.VideoStream) -> int:
    return stream.width * stream.height if stream.codec_context else 0


def _listed(streams: list[av.VideoStream]) -> str:
    return ", ".join(
        f"{s.index} ({s.width}×{s.height})" if _area(s) else str(s.index) for s in streams
    )


def _is_still(stream: av.VideoStream) -> bool:
    pictorial = stream.codec_context and stream.codec_context.name in ("mjpeg", "png")
    return stream.frames == 1 or bool(pictorial and not stream.frames)


def _is_short_riff(source: Path | BinaryIO) -> bool:
    """Whether an AVI is shorter than its header states. Streamed ones state all bits set."""
    if not isinstance(source, Path):
        return False
    with source.open("rb") as file:
        stated = int.from_bytes(file.read(8)[4:], "little")
    return source.stat().st_size < stated < 0xFFFFFFFF


def _open(source: Path | BinaryIO | Parts) -> av.container.InputContainer:
    # The prefix stops a name from being read as an address; the list does so for playlists.
    target = f"file:{source}" if isinstance(source, Path) else source
    options = {"protocol_whitelist": "file", "pattern_type": "none", "merge_pmt_versions": "1"}
    try:
        return av.open(target, "r", container_options=options, metadata_errors="replace")
    except av.FFmpegError:
        raise InputError(
            "is not a video, or is cut off before its index; check that it plays"
        ) from None
