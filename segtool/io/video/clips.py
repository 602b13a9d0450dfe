"""Cutting a video into files, with its sound. `clips` maps a path without suffix to its times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import av
from av.container import OutputContainer

from segtool.errors import InputError, SegtoolError
from segtool.io.atomic import atomic_path
from segtool.io.video.container import ROUNDING, UNSTAMPED, Container
from segtool.io.video.encoders import PictureEncoder, SoundEncoder, picture_losses
from segtool.io.video.frame import Frame
from segtool.io.video.metadata import sound_tracks
from segtool.io.video.reader import Video
from segtool.io.video.remux import PacketBuffer, add_copies, choose_muxer, shifted

Clips = Mapping[Path, tuple[float, float]]

_SUFFIXES = {"mp4": ".mp4", "mov": ".mov", "matroska": ".mkv"}


def encode_clips(video: Video, clips: Clips) -> list[str]:
    """Encode as H.264 and AAC in MP4, exact to the frame and to the sample. Gives warnings."""
    if "libx264" not in av.codecs_available:
        raise SegtoolError("this PyAV has no H.264 encoder; use --copy")
    spans, speedup = list(clips.values()), video.speedup
    whole, warnings = video.again(spans[0][0], spans[-1][1]), list[str]()
    with ExitStack() as stack:
        frames = stack.enter_context(closing(whole.frames()))
        frame: Frame | None = next(frames)
        sounds, advice = list[SoundEncoder](), ""
        if container := whole.container():
            warnings += _tracks_left_out(stack.enter_context(closing(container)))
            advice = "" if container.format in UNSTAMPED else "; --copy keeps it as it is"
            sounds = open_sounds(whole, stack)
        losses = [loss for sound in sounds for loss in sound.losses]
        for stem, (start, end) in clips.items():
            if frame is None:
                raise InputError("cannot be read again to its end; has it changed?")
            losses += picture_losses(frame)
            with _output(stem, "mp4") as output:
                picture = PictureEncoder(output, frame, whole.rate * speedup)
                for sound in sounds:
                    sound.begin(output, start)
                while frame and frame.time < end - ROUNDING:
                    shown, frame = frame, next(frames, None)
                    until = min(frame.time, end) if frame else end
                    picture.add(shown, (shown.time - start) / speedup, (until - start) / speedup)
                    for sound in sounds:
                        sound.write_until(until)
                picture.finish()
                for sound in sounds:
                    sound.finish()
    if speedup != 1:
        warnings.append(f"is a time-lapse; the clips play {speedup:,.6g} times as fast")
    return warnings + [loss + advice for loss in dict.fromkeys(losses)]


def open_sounds(video: Video, stack: ExitStack) -> list[SoundEncoder]:
    """Open each sound track of a file in a pass of its own, so that none has to be buffered."""
    sounds: list[SoundEncoder] = []
    while container := video.container():
        count = len(sound_tracks(stack.enter_context(closing(container))))
        if count:
            sounds.append(SoundEncoder(container, len(sounds) + 1, video.zero))
        if len(sounds) == count:
            break
    return sounds


def copy_clips(video: Video, clips: Clips) -> list[str]:
    """Copy the packets, from the key frame before each start. Gives warnings."""
    container = video.container()
    if container is None or container.format in UNSTAMPED:
        raise InputError("has no timed packets to copy; leave --copy out")
    with closing(container):
        sources, inexact = [container.stream, *sound_tracks(container)], 0
        warnings = _tracks_left_out(container)
        muxer, packets = choose_muxer(container, warnings), PacketBuffer(container, video.zero)
        for stem, (start, end) in clips.items():
            with _output(stem, muxer) as output:
                copies, exact = add_copies(output, sources, container.format == "mov"), True
                for packet, time, track in packets.within(start, end):
                    if track >= len(sources):  # it joined a transport stream on the way
                        continue
                    if packet.stream.codec_context.name != sources[track].codec_context.name:
                        raise InputError("changes its codec on the way; leave --copy out")
                    exact &= track > 0 or start - ROUNDING <= time < end - ROUNDING
                    output.mux(shifted(packet, video.zero + start, copies[track]))
                inexact += not exact
    if inexact:
        warnings.append(
            f"{inexact} of {len(clips)} clips hold frames of their neighbours, since the video "
            "has no key frame at their ends; leave --copy out for exact clips"
        )
    return warnings


def _tracks_left_out(container: Container) -> list[str]:
    streams = container.file.streams
    counts = {
        "subtitle track": len(streams.subtitles),
        "unreadable sound track": len(streams.audio) - len(sound_tracks(container)),
    }
    return [f"the clips lack its {n} {what}{'s' * (n > 1)}" for what, n in counts.items() if n]


@contextmanager
def _output(stem: Path, muxer: str) -> Iterator[OutputContainer]:
    path = Path(f"{stem}{_SUFFIXES[muxer]}")
    # FFmpeg counts Dolby Vision's box as unofficial.
    options = {} if muxer == "matroska" else {"movflags": "faststart", "strict": "unofficial"}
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
