"""Stream copy: choosing a container and the packets for a span of time."""

from __future__ import annotations

import io
from collections.abc import Iterator

import av
from av.container import OutputContainer
from av.stream import Stream

from segtool.io.video.container import ROUNDING, Container, Packet, tags
from segtool.io.video.metadata import sound_tracks

Timed = tuple[Packet, float, int]
"""A packet, its time, and its track: 0 for the picture, and then the sound tracks."""

_FIT_FOR_MP4 = {"h264", "hevc", "av1", "mpeg4", "aac", "mp3", "ac3", "eac3"}
# Matroska is preferred for the other codecs, unless it would lose the tag or the pixel aspect.
_ALSO_IN_MP4 = {"vp9", "opus", "flac", "alac", "dts", "mp2", "mpeg2video"}
_FIT_FOR_MOV = (_FIT_FOR_MP4 - {"av1"}) | {
    *("prores", "dnxhd", "dvvideo", "mjpeg", "mpeg2video", "png", "qtrle", "cfhd", "alac"),
    *(f"pcm_{kind}{order}" for kind in ("s16", "s24", "s32", "f32") for order in ("le", "be")),
}
# Apple's players need these tags, which FFmpeg would replace with hev1.
_APPLE_TAGS = {"hvc1", "dvh1"}
_MP4_TAGS = _APPLE_TAGS | {"hev1", "avc1", "avc3"}
_KEPT_METADATA = ("language", "title", "handler_name")
# In seconds: the length of a sound packet, and how far it may lie from its picture in a file.
_SOUND_PACKET, _INTERLEAVE = 0.02, 2


def choose_muxer(container: Container, warnings: list[str]) -> str:
    """MP4 if the codecs are usual there, and otherwise one that holds them with least loss."""
    picture = container.stream
    names = {x.codec_context.codec.canonical_name for x in (picture, *sound_tracks(container))}
    if names <= _FIT_FOR_MP4:
        return "mp4"
    # PyAV cannot state a pixel aspect in Matroska, so there it survives only in the codec's data.
    aspect = (picture.sample_aspect_ratio or 1) != (picture.codec_context.sample_aspect_ratio or 1)
    with av.open(io.BytesIO(), "w", "matroska") as matroska:
        unfit = not names <= matroska.supported_codecs
    if aspect or unfit or picture.codec_context.codec_tag in _APPLE_TAGS:
        if names <= _FIT_FOR_MP4 | _ALSO_IN_MP4:
            return "mp4"
        if names <= _FIT_FOR_MOV:
            return "mov"
    if aspect:
        warnings.append("copied clips lose its pixel aspect; leave --copy out to keep it")
    return "matroska"


def add_copies(output: OutputContainer, sources: list[Stream], from_mov: bool) -> list[Stream]:
    """Streams for the packets of a picture and its sound tracks."""
    copies = [output.add_stream_from_template(source, opaque=True) for source in sources]
    for source, copy in zip(sources, copies, strict=True):
        copy_labels(source, copy)
    picture, copy = sources[0], copies[0]
    assert isinstance(picture, av.VideoStream) and isinstance(copy, av.VideoStream)
    if picture.sample_aspect_ratio:  # the container's overrides the codec's
        copy.codec_context.sample_aspect_ratio = picture.sample_aspect_ratio
    tag, muxer = picture.codec_context.codec_tag, output.format.name
    fits = muxer == "mov" or (muxer == "mp4" and tag in _MP4_TAGS)
    if (from_mov and fits) or picture.codec_context.name == "prores":  # whose tag is its profile
        copy.codec_context.codec_tag = tag
    if alpha := tags(picture).get("alpha_mode"):
        copy.metadata["alpha_mode"] = alpha
    return copies


def copy_labels(source: Stream, target: Stream) -> None:
    """Copy a track's language, title and role, such as default or commentary."""
    target.metadata.update({k: x for k, x in tags(source).items() if k in _KEPT_METADATA})
    target.disposition = source.disposition


def track_of(packet: Packet, container: Container) -> int | None:
    """The track, by position, since each part of a transport stream has streams of its own."""
    streams = (container.stream, *sound_tracks(container))
    return next((n for n, stream in enumerate(streams) if stream is packet.stream), None)


class PacketBuffer:
    """A file's packets with their times, kept from the last key frame on for the next clip."""

    def __init__(self, container: Container, zero: float) -> None:
        self._held: list[Timed] = []
        self._rest = (
            (packet, float(packet.pts * packet.time_base) - zero, track)
            for packet in container.packets(sound=True)
            if packet.pts is not None and (track := track_of(packet, container)) is not None
        )

    def within(self, start: float, end: float) -> Iterator[Timed]:
        """The packets from `start` to `end`, and the pictures outside that those refer to."""
        start, end = start + ROUNDING, end - ROUNDING
        for packet, time, _ in self._read():
            if packet.stream.type == "video" and time > start + _INTERLEAVE:
                break
            self._forget_before(packet, time, start)
        beyond: list[Timed] = []
        for timed in self._read():
            packet, time, _ = timed
            if packet.stream.type == "audio":
                yield from [timed] if start - _SOUND_PACKET < time < end else []
            elif time < end:
                yield from [*beyond, timed]
                beyond.clear()
                self._forget_before(packet, time, end)
            elif time < end + _INTERLEAVE:
                beyond.append(timed)
            else:
                break

    def _read(self) -> Iterator[Timed]:
        yield from list(self._held)
        for timed in self._rest:
            self._held.append(timed)
            yield timed

    def _forget_before(self, packet: Packet, time: float, needed: float) -> None:
        if packet.stream.type == "video" and packet.is_keyframe and time <= needed:
            at = next(at for at, held in enumerate(self._held) if held[0] is packet)
            sound = [
                x
                for x in self._held[:at]
                if x[0].stream.type == "audio" and x[1] > time - _SOUND_PACKET
            ]
            self._held[:at] = sound


def shifted(packet: Packet, seconds: float, stream: Stream) -> Packet:
    """A copy that is `seconds` earlier. Muxing consumes a packet, and two clips may need it."""
    copy: Packet = av.Packet(bytes(packet))
    shift = round(seconds / packet.time_base)
    copy.pts, copy.dts = (None if x is None else x - shift for x in (packet.pts, packet.dts))
    copy.stream, copy.time_base, copy.duration = stream, packet.time_base, packet.duration
    copy.is_keyframe = packet.is_keyframe
    if stream.type == "video":  # such as alpha, and HDR10+
        for data in packet.iter_sidedata():
            copy.set_sidedata(data)
    return copy
