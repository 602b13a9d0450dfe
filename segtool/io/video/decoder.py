"""Decoding a stream into numbered, timed frames, and decoding chosen ones again."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import av

from segtool.io.video.colour import Colour
from segtool.io.video.container import UNSTAMPED, Container, Damage, Packet
from segtool.io.video.frame import Frame, Geometry, Mark, pixel_aspect
from segtool.io.video.timeline import Irregular, Packets, Timeline

_SWELL = 1.25
_LONGEST_SKIP = 0.21  # seconds; across longer gaps, quick motion looks like a cut


class Decoder:
    """The frames of a file or pipe.

    A file is first read with threads and skipping, which are exact on an undamaged stream. At the
    first irregularity, single-threaded decoding resumes from the last good frame.
    """

    def __init__(self, source: Path | BinaryIO, stream: int | None) -> None:
        self._source, self._stream = source, stream
        self._geometries: dict[tuple[int, int, Fraction | None], Geometry] = {}
        self._aspects: set[Fraction | None] = set()
        self._aspect: Fraction | None = None
        self._origin: int | None = None
        self.damage = Damage()
        self.rate, self.zero = 25.0, 0.0
        self.duration: float | None = None

    def frames(self, start: float, skim: bool, deblock: bool) -> Generator[Frame, None, None]:
        """Decode every frame from `start` on, and maybe some before it."""
        last = Mark(-1, 0)
        if isinstance(self._source, Path):
            if start and self._origin is None:
                next(self._read(0), None)
            try:
                for frame in self._read(start, hurry=True, skim=skim, deblock=deblock):
                    last = frame.mark
                    yield frame
                return
            except Irregular:
                pass
        yield from (frame for frame in self._read(last.time) if frame.number > last.number)

    def fetch(self, marks: Sequence[Mark], deblock: bool = True) -> Generator[Frame, None, None]:
        """Decode the frames at `marks`, which are in order."""
        done = 0
        for frame in self._fetch_directly(marks, deblock):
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

    def open(self) -> Container:
        return Container(self._source, self._stream, self.damage)

    def _read(
        self, start: float, hurry: bool = False, skim: bool = False, deblock: bool = True
    ) -> Iterator[Frame]:
        with closing(self.open()) as container:
            self.rate, self.duration = container.rate, container.duration
            container.configure(threads=hurry, deblock=deblock)
            skim = skim and _can_skim(container)
            timeline = Timeline(container, self._origin, strict=hurry, skimming=skim)
            packets = timeline.follow(enumerate(container.packets()), start)
            if skim:
                packets = _skimming(container, packets)
            for stored in self._decode(container, packets, hurry):
                mark, skipped = timeline.place(stored, _duration(container, stored))
                self._origin = timeline.origin
                stamp = (
                    container.stream.start_time if container.format in UNSTAMPED else self._origin
                )
                self.zero = (stamp or 0) * container.tick
                yield self._frame(container, stored, mark, skipped)
            timeline.finish()
            self.damage.truncated |= container.ended_early

    def _decode(
        self, container: Container, packets: Packets, strict: bool
    ) -> Iterator[av.VideoFrame]:
        """Decode in output order. Each one's `pts` is the position of the packet it came from."""
        damaged: set[int | None] = set()
        last = -1
        for position, packet in chain(packets, [(-1, None)]):
            last = max(last, position)
            try:
                frames = _feed(container, position, packet)
            except av.FFmpegError:
                frames = []
                damaged.add(last)
            # Where two recordings were joined, a transport stream flags an intact packet.
            if packet is not None and packet.is_corrupt and container.format != "mpegts":
                damaged.add(position)
            damaged.update(frame.pts for frame in frames if frame.is_corrupt)
            if damaged:
                if strict:
                    raise Irregular
                self.damage.packets = max(self.damage.packets, len(damaged))
            yield from frames
        self.damage.truncated |= last in damaged

    def _fetch_directly(self, marks: Sequence[Mark], deblock: bool) -> Iterator[Frame]:
        """Decode only what leads from an entry point to a wanted frame, until anything fails."""
        wanted = {mark.packet: mark for mark in marks}
        if not marks or -1 in wanted:
            return
        needed = {position for mark in marks for position in range(mark.entry, mark.packet + 1)}
        with closing(self.open()) as container, suppress(av.FFmpegError):
            container.configure(threads=not self.damage.packets, deblock=deblock)
            skim = _can_skim(container)
            for position, packet in enumerate(islice(container.packets(), max(wanted) + 1)):
                if position not in needed and not packet.has_sidedata("new_extradata"):
                    continue
                passed_over = skim and position not in wanted
                container.codec.skip_frame = "NONREF" if passed_over else "DEFAULT"
                frames = _feed(container, position, packet)
                if position + 1 not in needed:
                    frames += container.decode(None)
                    container.codec.flush_buffers()
                for stored in frames:
                    self._geometry(container, stored)
                    if stored.pts is not None and (mark := wanted.pop(stored.pts, None)):
                        yield self._frame(container, stored, mark)

    def _frame(
        self,
        container: Container,
        stored: av.VideoFrame,
        mark: Mark,
        skipped: tuple[Mark, ...] = (),
    ) -> Frame:
        colour = Colour.take(stored)
        if colour.approximate:
            self.damage.note("has a colour matrix that is not supported; colours are approximate")
        geometry = self._geometry(container, stored)
        return Frame(mark, _duration(container, stored), stored, geometry, colour, skipped)

    def _geometry(self, container: Container, stored: av.VideoFrame) -> Geometry:
        """Find the frame's pixel aspect and orientation.

        The container's aspect holds until the codec's changes, which it does some frames early.
        From then on it is read from each key frame.
        """
        self._aspects.add(container.codec.sample_aspect_ratio)
        if len(self._aspects) == 1:
            self._aspect = container.stream.sample_aspect_ratio
        elif stored.key_frame:
            self._aspect = pixel_aspect(stored)
        key = stored.width, stored.height, self._aspect
        if key not in self._geometries:
            self._geometries[key] = Geometry.of(stored, self._aspect)
        return self._geometries[key]


def _feed(container: Container, position: int, packet: Packet | None) -> list[av.VideoFrame]:
    if packet is not None:
        packet.pts = position
    return container.decode(packet)


def _skimming(container: Container, packets: Packets) -> Packets:
    """Skip non-reference frames, with three exceptions.

    The earliest frame starts the count. A frame that is held for long may be a slide. The B-frames
    before an unusually large P-frame may hold a cut, and decoding them later is slow.
    """
    earliest, latest, needed, sizes = math.inf, -math.inf, False, deque([0], 4)
    for position, packet in packets:
        stamp = packet.pts or 0
        if stamp > latest:
            held = (stamp - latest) * container.tick > _LONGEST_SKIP
            latest, needed = stamp, held or packet.size > _SWELL * max(sizes)
            sizes.append(packet.size)
        may_be_first = stamp < earliest and not packet.is_discard
        if may_be_first:
            earliest = stamp
        container.codec.skip_frame = "DEFAULT" if may_be_first or needed else "NONREF"
        yield position, packet


def _duration(container: Container, stored: av.VideoFrame) -> float:
    return (stored.duration or 0) * container.tick or 1 / container.rate


def _can_skim(container: Container) -> bool:
    """Whether non-reference frames can be skipped. Only H.264 flags them reliably."""
    return container.countable and container.codec.name == "h264"
