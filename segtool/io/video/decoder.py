"""Decoding a stream into numbered, timed frames, and decoding chosen ones again."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import av

from segtool.io.video.container import Container, Damage, Packet
from segtool.io.video.frame import Frame, Geometry, Mark
from segtool.io.video.timeline import Irregular, Packets, Timeline

_SWELL = 1.25


class Decoder:
    """The frames of a file or pipe.

    A file is first read in a hurry, with threads and short cuts that are exact on a sound stream.
    At the first surprise, careful reading takes over from the last good frame.
    """

    def __init__(self, source: Path | BinaryIO) -> None:
        self._source = source
        self._geometries: dict[tuple[int, int], Geometry] = {}
        self._origin: int | None = None
        self.damage = Damage()
        self.rate = 25.0
        self.duration: float | None = None

    def frames(self, start: float, skim: bool) -> Generator[Frame, None, None]:
        """Every frame from `start` on, and maybe some before it."""
        last = Mark(-1, 0)
        if isinstance(self._source, Path):
            if start and self._origin is None:
                next(self._read(0), None)
            try:
                for frame in self._read(start, hurry=True, skim=skim):
                    last = frame.mark
                    yield frame
                return
            except Irregular:
                pass
        yield from (frame for frame in self._read(last.time) if frame.number > last.number)

    def fetch(self, marks: Sequence[Mark]) -> Generator[Frame, None, None]:
        """The frames at `marks`, which are in order."""
        done = 0
        for frame in self._fetch_directly(marks):
            if frame.mark != marks[done]:
                break
            done += 1
            yield frame
        if missing := {mark.number for mark in marks[done:]}:
            for frame in self._read(0):
                if frame.number in missing:
                    yield frame
                if frame.number >= marks[-1].number:
                    return

    def _read(self, start: float, hurry: bool = False, skim: bool = False) -> Iterator[Frame]:
        with closing(Container(self._source)) as container:
            self.rate, self.duration = container.rate, container.duration
            container.use_threads(hurry)
            skim = skim and _can_skim(container)
            timeline = Timeline(container, self._origin, strict=hurry, skimming=skim)
            packets = timeline.follow(enumerate(container.packets()), start)
            if skim:
                packets = _skimming(container, packets)
            for stored in self._decode(container, packets, hurry):
                duration = _duration(container, stored)
                mark, skipped = timeline.place(stored, duration)
                self._origin = timeline.origin
                yield Frame(mark, duration, stored, self._geometry(container, stored), skipped)
            timeline.finish()
            self.damage.truncated |= container.ended_early

    def _decode(
        self, container: Container, packets: Packets, strict: bool
    ) -> Iterator[av.VideoFrame]:
        """Frames in output order. Each one's `pts` is the position of the packet it came from."""
        damaged: set[int | None] = set()
        last = -1
        for position, packet in chain(packets, [(-1, None)]):
            last = max(last, position)
            try:
                frames = _feed(container, position, packet)
            except av.FFmpegError:
                frames = []
                damaged.add(last)
            if packet is not None and packet.is_corrupt:
                damaged.add(position)
            damaged.update(frame.pts for frame in frames if frame.is_corrupt)
            if damaged:
                if strict:
                    raise Irregular
                self.damage.packets = max(self.damage.packets, len(damaged))
            yield from frames
        self.damage.truncated |= last in damaged

    def _fetch_directly(self, marks: Sequence[Mark]) -> Iterator[Frame]:
        """Decode only what leads from an entry point to a wanted frame, until anything fails."""
        wanted = {mark.packet: mark for mark in marks}
        if not marks or -1 in wanted:
            return
        needed = {position for mark in marks for position in range(mark.entry, mark.packet + 1)}
        with closing(Container(self._source)) as container, suppress(av.FFmpegError):
            container.use_threads(not self.damage.packets)
            codec, skim = container.codec, _can_skim(container)
            for position, packet in enumerate(islice(container.packets(), max(wanted) + 1)):
                if position not in needed and not packet.has_sidedata("new_extradata"):
                    continue
                codec.skip_frame = "NONREF" if skim and position not in wanted else "DEFAULT"
                frames = _feed(container, position, packet)
                if position + 1 not in needed:
                    frames += codec.decode(None)
                    codec.flush_buffers()
                for stored in frames:
                    if stored.pts is not None and (mark := wanted.pop(stored.pts, None)):
                        geometry = self._geometry(container, stored)
                        yield Frame(mark, _duration(container, stored), stored, geometry)

    def _geometry(self, container: Container, stored: av.VideoFrame) -> Geometry:
        size = stored.width, stored.height
        if size not in self._geometries:
            # The container's word holds for the first size; a later one brings its own aspect.
            authority = container.codec if self._geometries else container.stream
            self._geometries[size] = Geometry.of(stored, authority.sample_aspect_ratio)
        return self._geometries[size]


def _feed(container: Container, position: int, packet: Packet | None) -> list[av.VideoFrame]:
    if packet is not None:
        packet.pts = position
    return container.codec.decode(packet)


def _skimming(container: Container, packets: Packets) -> Packets:
    """Leave undecoded what nothing depends on, but for two kinds of frame.

    One may be the first, which starts the count. The other lies just before a frame that is much
    larger than the last few of its rank: there may be a cut, and coming back for it is slow.
    """
    earliest, latest, swelled, sizes = math.inf, -math.inf, False, deque([0], 4)
    for position, packet in packets:
        stamp = packet.pts or 0
        if stamp > latest:
            latest, swelled = stamp, packet.size > _SWELL * max(sizes)
            sizes.append(packet.size)
        may_be_first = stamp < earliest and not packet.is_discard
        if may_be_first:
            earliest = stamp
        container.codec.skip_frame = "DEFAULT" if may_be_first or swelled else "NONREF"
        yield position, packet


def _duration(container: Container, stored: av.VideoFrame) -> float:
    return (stored.duration or 0) * container.tick or 1 / container.rate


def _can_skim(container: Container) -> bool:
    """Only in H.264 is a frame that says nothing depends on it sure to be right."""
    return container.countable and container.codec.name == "h264"
