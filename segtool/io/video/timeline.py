"""Giving decoded frames their numbers and times, also when some are left undecoded."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import chain

import av
from av.video.frame import PictureType

from segtool.io.video.container import UNSTAMPED, Container, Packet
from segtool.io.video.frame import Mark

Packets = Iterator[tuple[int, Packet]]

# No decoder holds a frame back for this many packets.
_LONGEST_DELAY = 512


class Irregular(Exception):
    """The stream broke an assumption of the fast decoding path."""


class Timeline:
    """Assigns numbers and times to frames, by matching them to the packets that were decoded.

    In a countable stream, a frame's number is the rank of its packet's time stamp. Elsewhere
    frames are counted as they come. `origin` is the first frame's stamp, if already known.
    """

    def __init__(
        self, container: Container, origin: int | None, *, strict: bool, skimming: bool
    ) -> None:
        self.origin = origin
        self._container, self._skimming = container, skimming
        self._strict = strict and container.countable
        self._sent: dict[int, tuple[int | None, bool]] = {}
        self._unseen: list[tuple[int, int]] = []
        self._last: Mark | None = None
        self._next_time = self._shift = 0.0

    def follow(self, packets: Packets, start: float) -> Packets:
        """The packets to decode: those from the last entry point before `start`."""
        packets = self._note_stamps(packets)
        if start and self._container.countable and self.origin is not None:
            packets = self._skip_to(packets, start)
        for position, packet in packets:
            self._sent[position] = packet.pts, packet.is_keyframe
            self._sent.pop(position - _LONGEST_DELAY, None)
            yield position, packet

    def place(self, frame: av.VideoFrame, duration: float) -> tuple[Mark, tuple[Mark, ...]]:
        """The frame's mark, and those of the frames skimmed over since the last."""
        position = frame.pts if frame.pts is not None and frame.pts in self._sent else -1
        stamp, is_entry = self._sent.pop(position, (None, False))
        if self._container.format in UNSTAMPED:
            stamp = frame.dts
        if self.origin is None:
            self.origin = stamp
        passed = self._passed_before(stamp)
        if self._strict and (stamp is None or (self._skimming and frame.interlaced_frame)):
            raise Irregular
        last = self._last
        skipped: tuple[Mark, ...] = ()
        if last is None:
            number = len(passed)
        else:
            if self._strict and passed and not self._skimming:
                raise Irregular
            number = last.number + 1
            if self._skimming:
                skipped = tuple(
                    Mark(number + i, self._seconds(at), packet, last.entry)
                    for i, (at, packet) in enumerate(passed)
                )
                number += len(skipped)
        is_entry = is_entry and frame.pict_type == PictureType.I
        entry = position if is_entry else last.entry if last else 0
        self._last = Mark(number, self._time(stamp), position, entry)
        self._next_time = self._last.time + duration
        return self._last, skipped

    def finish(self) -> None:
        """Check that no frame is missing: threaded decoders silently drop damaged last frames."""
        if self._strict and self._unseen:
            raise Irregular

    def _note_stamps(self, packets: Packets) -> Packets:
        previous = None
        for position, packet in packets:
            if self._strict:
                if packet.pts is None or (previous and packet.dts and packet.dts < previous):
                    raise Irregular
                previous = packet.dts
            if self._container.countable and packet.pts is not None and not packet.is_discard:
                heapq.heappush(self._unseen, (packet.pts, position))
            yield position, packet

    def _skip_to(self, packets: Packets, start: float) -> Packets:
        held: list[tuple[int, Packet]] = []
        for position, packet in packets:
            time = start if packet.pts is None else self._seconds(packet.pts)
            if packet.is_keyframe and time <= start:
                held.clear()
            held.append((position, packet))
            if time >= start:
                break
        return chain(held, packets)

    def _passed_before(self, stamp: int | None) -> list[tuple[int, int]]:
        """Stamp and position of the frames that came before this one but were not decoded."""
        passed = []
        while self._unseen and stamp is not None and self._unseen[0][0] <= stamp:
            passed.append(heapq.heappop(self._unseen))
        # A stream that was cut out of another may begin with frames that cannot be decoded.
        return [frame for frame in passed[:-1] if frame[0] >= (self.origin or 0)]

    def _seconds(self, stamp: int) -> float:
        return round((stamp - (self.origin or 0)) * self._container.tick + self._shift, 6)

    def _time(self, stamp: int | None) -> float:
        """Times always advance: where stamps are missing or start again, durations carry on."""
        if stamp is None:
            return round(self._next_time, 6)
        if self._last and self._seconds(stamp) <= self._last.time:
            if self._strict:
                raise Irregular
            self._shift += self._next_time - self._seconds(stamp)
        return self._seconds(stamp)
