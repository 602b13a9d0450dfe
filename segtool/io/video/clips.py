"""Cutting a video into files, with its sound. `clips` maps a path without suffix to its times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace

from segtool.arrays import Floats
from segtool.errors import InputError, SegtoolError
from segtool.io.atomic import atomic_path
from segtool.io.video.container import UNSTAMPED, Container, Packet
from segtool.io.video.frame import Frame, Geometry
from segtool.io.video.reader import Video
from segtool.parallel import thread_count

Clips = Mapping[Path, tuple[float, float]]
Timed = tuple[Packet, float]

_TICK = Fraction(1, 120_000)  # divides the usual rates, and their NTSC kin
_X264 = {"preset": "veryfast", "crf": "18"}
_AAC_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
_AAC_LAYOUTS = {1: "mono", 6: "5.1"}
_FIT_FOR_MP4 = {"h264", "hevc", "av1", "mpeg4", "aac", "mp3", "ac3", "eac3"}
_BT709 = 1
# In seconds: the rounding of time stamps, a gap in the sound, and how far it may lie from its
# picture in a file.
_ROUNDING, _GAP, _INTERLEAVE = 6e-4, 0.02, 2


def encode_clips(video: Video, clips: Clips) -> list[str]:
    """As H.264 and AAC in MP4, exact to the frame and to the sample. Gives warnings."""
    if "libx264" not in av.codecs_available:
        raise SegtoolError("this PyAV has no H.264 encoder; use --copy")
    spans = list(clips.values())
    whole = video.again(spans[0][0], spans[-1][1])
    with ExitStack() as stack:
        frames = stack.enter_context(closing(whole.frames()))
        frame: Frame | None = next(frames)
        container = whole.container()
        track, warnings = (
            _main_sound(stack.enter_context(closing(container))) if container else (None, [])
        )
        sound = _Sound(container, track, whole.zero) if container and track else None
        for stem, (start, end) in clips.items():
            if frame is None:
                raise InputError("cannot be read again to its end; has it changed?")
            with _output(Path(f"{stem}.mp4"), "mp4") as output:
                picture = _PictureEncoder(output, frame, whole.rate)
                if sound:
                    sound.begin(output, start)
                while frame and frame.time < end - _ROUNDING:
                    shown, frame = frame, next(frames, None)
                    until = min(frame.time, end) if frame else end
                    picture.add(shown, shown.time - start, until - start)
                    if sound:
                        sound.write_until(until)
                picture.finish()
                if sound:
                    sound.finish()
    return warnings


def copy_clips(video: Video, clips: Clips) -> list[str]:
    """Packets as they are, from the key frame before each start. Gives warnings."""
    container = video.container()
    if container is None or container.format in UNSTAMPED:
        raise InputError("has no timed packets to copy; leave --copy out")
    with closing(container):
        first, inexact = container.stream, 0
        track, warnings = _main_sound(container)
        sources = [first, track] if track else [first]
        names = {source.codec_context.codec.canonical_name for source in sources}
        suffix, muxer = (".mp4", "mp4") if names <= _FIT_FOR_MP4 else (".mkv", "matroska")
        packets = _Packets(container, track, video.zero)
        for stem, (start, end) in clips.items():
            with _output(Path(f"{stem}{suffix}"), muxer) as output:
                copies = {x.type: output.add_stream_from_template(x, opaque=True) for x in sources}
                exact = True
                for packet, time in packets.within(start, end):
                    if packet.stream.type == "video":
                        exact &= start - _ROUNDING <= time < end - _ROUNDING
                        if packet.stream.codec_context.name != first.codec_context.name:
                            raise InputError("changes its codec on the way; leave --copy out")
                    output.mux(_shifted(packet, video.zero + start, copies[packet.stream.type]))
                inexact += not exact
    if inexact:
        warnings.append(
            f"{inexact} of {len(clips)} clips hold frames of their neighbours, since the video "
            "has no key frame at their ends; leave --copy out for exact clips"
        )
    return warnings


@contextmanager
def _output(path: Path, muxer: str) -> Iterator[OutputContainer]:
    options = {"movflags": "faststart"} if muxer == "mp4" else {}
    with atomic_path(path) as draft:
        try:
            with av.open(f"file:{draft}", "w", muxer, container_options=options) as output:
                yield output
        except (av.FFmpegError, ValueError) as error:
            if isinstance(error, OSError | SegtoolError):
                raise
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"cannot be cut into {path.name} ({reason}); try with or without --copy"
            ) from error


def _main_sound(container: Container) -> tuple[av.AudioStream | None, list[str]]:
    tracks = [x for x in container.file.streams.audio if x.codec_context and x.codec_context.rate]
    main = max(tracks, key=lambda x: x.disposition & av.stream.Disposition.default, default=None)
    others = main and len(tracks) > 1
    return main, [f"has {len(tracks)} sound tracks; the clips have only the main one"] * bool(
        others
    )


def _is_sound(packet: Packet, container: Container, track: av.AudioStream | None) -> bool:
    """Each part of a transport stream has tracks of its own."""
    later = track is not None and track.container is not container.file
    return packet.stream is (_main_sound(container)[0] if later else track)


class _PictureEncoder:
    """Frames that need no correction go to the encoder as they are, with their colour tags."""

    def __init__(self, output: OutputContainer, first: Frame, rate: float) -> None:
        self._output, self._durations = output, dict[int | None, int]()
        nominal = Fraction(rate).limit_denominator(1001)
        self._stream = stream = output.add_stream("libx264", nominal, dict(_X264))
        # 4:2:0 colour needs even sides.
        self._size = stream.width, stream.height = tuple(side + side % 2 for side in first.size)
        codec, stored, self._plain = stream.codec_context, first.stored, self._is_plain(first)
        stream.pix_fmt, stream.time_base, codec.time_base = "yuv420p", _TICK, _TICK
        codec.thread_type, codec.thread_count = "FRAME", thread_count()
        for tag in "colorspace", "color_primaries", "color_trc", "color_range":
            setattr(codec, tag, getattr(stored, tag) if self._plain else _BT709)

    def add(self, frame: Frame, start: float, end: float) -> None:
        stored = frame.stored
        if not (self._plain and self._is_plain(frame)):
            width, height = self._size
            near = width - frame.size[0] in (0, 1) and height - frame.size[1] in (0, 1)
            rgb = frame.rgb(None if near else (width, height))
            rgb = np.pad(rgb, [(0, height - len(rgb)), (0, width - rgb.shape[1]), (0, 0)], "edge")
            stored = av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(
                format="yuv420p", dst_colorspace=Colorspace.ITU709, dst_color_range=ColorRange.MPEG
            )
        stored.pts, stored.time_base = round(start / _TICK), _TICK
        stored.pict_type = av.video.frame.PictureType.NONE
        self._durations[stored.pts] = round(end / _TICK) - stored.pts
        self._encode(stored)

    def finish(self) -> None:
        self._encode(None)

    def _is_plain(self, frame: Frame) -> bool:
        stored, colour = frame.stored, frame.colour
        upright = frame.geometry == Geometry() and not stored.interlaced_frame
        usual = stored.format.name == "yuv420p" and not (colour.ycgco or colour.transfer)
        return upright and usual and frame.size == self._size

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._durations.pop(packet.pts, 0)
            self._output.mux(packet)


class _Sound:
    """A track as samples on the video's clock, with silence wherever it has none."""

    def __init__(self, container: Container, track: av.AudioStream, zero: float) -> None:
        self._rate = track.rate if track.rate in _AAC_RATES else 48_000
        self._layout = av.AudioLayout(_AAC_LAYOUTS.get(track.channels, "stereo"))
        self._blocks = self._decode(container, track, zero)
        self._block = next(self._blocks, None)

    def begin(self, output: OutputContainer, start: float) -> None:
        self._output = output
        self._stream = output.add_stream("aac", self._rate, layout=self._layout)
        self._stream.bit_rate = 96_000 * self._layout.nb_channels
        self._first = self._done = round(start * self._rate)

    def write_until(self, time: float) -> None:
        stop = round(time * self._rate)
        while self._done < stop:
            samples = self._take(min(stop - self._done, self._rate))
            frame = av.AudioFrame.from_ndarray(samples, "fltp", self._layout.name)
            frame.sample_rate, frame.time_base = self._rate, Fraction(1, self._rate)
            frame.pts = self._done - self._first
            self._output.mux(self._stream.encode(frame))
            self._done += samples.shape[1]

    def finish(self) -> None:
        self._output.mux(self._stream.encode(None))

    def _take(self, length: int) -> Floats:
        samples = np.zeros((self._layout.nb_channels, length), np.float32)
        while self._block and (at := self._block[0] - self._done) < length:
            block = self._block[1]
            part = block[:, max(-at, 0) : length - at]
            samples[:, max(at, 0) :][:, : part.shape[1]] = part
            if at + block.shape[1] > length:
                break
            self._block = next(self._blocks, None)
        return samples

    def _decode(
        self, container: Container, track: av.AudioStream, zero: float
    ) -> Iterator[tuple[int, Floats]]:
        """Blocks of samples with their places. They abut, unless the time stamps say otherwise."""
        at, kind = 0, None
        for packet in container.packets(sound=True):
            with suppress(av.FFmpegError):
                frames = packet.decode() if _is_sound(packet, container, track) else []
                for frame in cast(list[av.AudioFrame], frames):
                    if kind != (kind := (frame.format.name, frame.layout.name, frame.rate)):
                        resampler = av.AudioResampler("fltp", self._layout, self._rate)
                    stamped = at if frame.time is None else round((frame.time - zero) * self._rate)
                    if abs(stamped - at) > _GAP * self._rate or not at:
                        at = stamped
                    for block in resampler.resample(frame):
                        yield at, np.asarray(block.to_ndarray(), np.float32)
                        at += block.samples


class _Packets:
    """A file's packets with their times, kept from the last key frame on for the next clip."""

    def __init__(self, container: Container, track: av.AudioStream | None, zero: float) -> None:
        self._held: list[Timed] = []
        self._rest = (
            (packet, float(packet.pts * packet.time_base) - zero)
            for packet in container.packets(sound=True)
            if packet.pts is not None
            and (packet.stream.type == "video" or _is_sound(packet, container, track))
        )

    def within(self, start: float, end: float) -> Iterator[Timed]:
        """What it takes to show `start` to `end`: some pictures depend on others outside."""
        start, end = start + _ROUNDING, end - _ROUNDING
        for packet, time in self._read():
            if packet.stream.type == "video" and time > start + _INTERLEAVE:
                break
            self._forget_before(packet, time, start)
        beyond: list[Timed] = []
        for packet, time in self._read():
            if packet.stream.type == "audio":
                yield from [(packet, time)] if start - _GAP < time < end else []
            elif time < end:
                yield from [*beyond, (packet, time)]
                beyond.clear()
                self._forget_before(packet, time, end)
            elif time < end + _INTERLEAVE:
                beyond.append((packet, time))
            else:
                break

    def _read(self) -> Iterator[Timed]:
        yield from list(self._held)
        for timed in self._rest:
            self._held.append(timed)
            yield timed

    def _forget_before(self, packet: Packet, time: float, needed: float) -> None:
        if packet.stream.type == "video" and packet.is_keyframe and time <= needed:
            at = next(at for at, (held, _) in enumerate(self._held) if held is packet)
            sound = [
                x for x in self._held[:at] if x[0].stream.type == "audio" and x[1] > time - _GAP
            ]
            self._held[:at] = sound


def _shifted(packet: Packet, seconds: float, stream: av.stream.Stream) -> Packet:
    """A copy, since muxing uses a packet up."""
    copy: Packet = av.Packet(bytes(packet))
    shift = round(seconds / packet.time_base)
    copy.pts, copy.dts = (None if x is None else x - shift for x in (packet.pts, packet.dts))
    copy.stream, copy.time_base, copy.duration = stream, packet.time_base, packet.duration
    copy.is_keyframe = packet.is_keyframe
    return copy
