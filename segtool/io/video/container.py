"""Opening a video file or pipe, and walking through its packets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import av
from av.stream import Disposition

from segtool.errors import InputError
from segtool.parallel import thread_count

Packet: TypeAlias = "av.Packet[Any]"

# Formats that state their length, rather than leave it to be estimated from the file's size.
_STATE_LENGTH = {"mov", "matroska", "flv"}
_LENGTH_SLACK = 0.25
# Where each packet is one frame and carries its time, frames can be counted without decoding.
_STAMPED = _STATE_LENGTH | {"mpegts"}
_FRAME_A_PACKET = {"h264", "hevc", "vp9", "av1", "mjpeg", "prores"}
# FFmpeg would draw text files as a terminal shows them.
_TEXT = {"tty", "bin", "xbin", "adf", "idf"}
_PROGRESSIVE = (0, 1)


@dataclass
class Damage:
    """What was wrong with a video that could be read all the same."""

    packets: int = 0
    truncated: bool = False


class Container:
    """One pass over the main video stream. It never seeks, so it cannot land in a wrong place."""

    def __init__(self, source: Path | BinaryIO) -> None:
        self._file = _open(source)
        self.format = self._file.format.name.split(",")[0]
        try:
            self.stream = self._main_stream()
        except InputError:
            self.close()
            raise
        self.codec = self.stream.codec_context
        self.tick = float(self.stream.time_base or 0)
        self.rate = float(self.stream.guessed_rate or self.stream.average_rate or 25)
        self.duration = self._file.duration / av.time_base if self._file.duration else None
        self.countable = (
            self.format in _STAMPED
            and self.codec.codec.canonical_name in _FRAME_A_PACKET
            and self.codec.field_order in _PROGRESSIVE
        )
        self.ended_early = self.format == "avi" and _is_short_riff(source)

    def close(self) -> None:
        self._file.close()

    def use_threads(self, wanted: bool) -> None:
        cores = thread_count() if wanted else 1
        self.codec.thread_type = "AUTO"
        # More threads than cores, since most of them wait for a reference frame at any time.
        self.codec.thread_count = min(3 * cores, 16) if cores > 1 else 1

    def packets(self) -> Iterator[Packet]:
        """Every packet in stored order. After the last, `ended_early` is known."""
        # The stated length is that of the longest stream, which may be the sound.
        timed = [s for s in self._file.streams if s.type in ("video", "audio", "subtitle")]
        ticks = {stream.index: float(stream.time_base or 0) for stream in timed}
        reached = 0.0
        try:
            for packet in self._file.demux(timed):
                if packet.pts is not None:
                    tick = ticks[packet.stream_index]
                    length = (packet.duration or 0) * tick or 1 / self.rate
                    reached = max(reached, packet.pts * tick + length)
                if packet.size and packet.stream_index == self.stream.index:
                    yield packet
        except av.FFmpegError:
            self.ended_early = True
        if self.format in _STATE_LENGTH and self.duration:
            self.ended_early |= reached < self.duration - _LENGTH_SLACK

    def _main_stream(self) -> av.VideoStream:
        streams = self._file.streams
        moving = [s for s in streams.video if not s.disposition & Disposition.attached_pic]
        if not moving or self.format in _TEXT:
            holds = "holds sound but no video" if streams.audio else "holds no video"
            raise InputError(f"{holds}; give a video file or a folder of frames")
        # Some files carry their cover as an ordinary stream of one frame.
        main = max(moving, key=lambda s: (not _is_still(s), s.disposition & Disposition.default))
        if not main.codec_context:
            raise InputError("is in a codec that cannot be decoded here; convert it to H.264")
        return main


def _is_still(stream: av.VideoStream) -> bool:
    pictorial = stream.codec_context and stream.codec_context.name in ("mjpeg", "png")
    return stream.frames == 1 or bool(pictorial and not stream.frames)


def _is_short_riff(source: Path | BinaryIO) -> bool:
    """AVI states its length in bytes. A writer that could not go back leaves all bits set."""
    if not isinstance(source, Path):
        return False
    with source.open("rb") as file:
        stated = int.from_bytes(file.read(8)[4:], "little")
    return source.stat().st_size < stated < 0xFFFFFFFF


def _open(source: Path | BinaryIO) -> av.container.InputContainer:
    # The prefix stops a name from being read as an address; the list does so for playlists.
    target = f"file:{source}" if isinstance(source, Path) else source
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    try:
        return av.open(target, "r", container_options=options, metadata_errors="replace")
    except av.FFmpegError:
        raise InputError(
            "is not a video, or is cut off before its index; check that it plays"
        ) from None
