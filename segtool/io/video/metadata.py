"""Reading what a file states beside its pictures: time code, reel, length and sound tracks."""

from __future__ import annotations

from contextlib import closing
from typing import NamedTuple

import av

from segtool.io.video.container import Container, tags
from segtool.io.video.reader import Video


class SoundTrack(NamedTuple):
    channels: int
    language: str | None


class Metadata(NamedTuple):
    duration: float | None
    """Of the picture, in seconds."""
    delay: float = 0
    """The seconds from the start of the file to its first frame."""
    timecode: str | None = None
    """That of the first frame."""
    reel: str | None = None
    sound: tuple[SoundTrack, ...] = ()
    speedup: float = 1
    """As that of `Video`."""


def read_metadata(video: Video) -> Metadata:
    container = video.container()
    if container is None:
        return Metadata(video.duration, speedup=video.speedup)
    with closing(container):
        file, stream = container.file, container.stream
        # A negative start is only the priming of a sound codec.
        start = max(0, (file.start_time or 0) / av.time_base)
        delay = max(0, video.zero - start)
        duration = container.duration and container.duration - delay
        if stream.duration:
            duration = stream.duration * container.tick
        found = tags(file)
        for holder in (*reversed(file.streams.data), stream):
            found |= tags(holder)
        sound = tuple(SoundTrack(x.channels, _language(x)) for x in sound_tracks(container))
        return Metadata(duration, delay, found.get("timecode"), found.get("reel_name"), sound)


def sound_tracks(container: Container) -> list[av.AudioStream]:
    """Those that can be decoded, in the file's order."""
    return [x for x in container.file.streams.audio if x.codec_context and x.codec_context.rate]


def _language(track: av.AudioStream) -> str | None:
    return None if track.language == "und" else track.language
