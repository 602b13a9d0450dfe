"""Splitting an MPEG transport stream where its picture moves to another PID or codec.

FFmpeg makes a new stream there, of which PyAV gives no packets. So each part is opened afresh.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO

_PACKET, _CHUNK = 188, 1 << 16
# MPEG-1, -2 and -4, H.264, HEVC, VVC, AVS and VC-1 (ISO 13818-1, table 2-34).
_VIDEO_TYPES = {0x01, 0x02, 0x10, 0x1B, 0x24, 0x33, 0x42, 0xEA}
_PAT = 0
# A packet that starts a section: sync byte, PID, counter, a pointer of 0, and the table's id.
_SECTION = re.compile(rb"\x47[\x40-\x7f].[\x10-\x1f]\x00[\x00\x02][\xb0-\xb3]", re.DOTALL)
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Parts:
    """A file that ends wherever a part does, until `advance`. Other formats pass through whole."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._held = b""
        self._scanned = 0
        self._at_seam = False
        self._programs: dict[int, set[tuple[int, int]]] = {}
        self._pictures: set[tuple[int, int]] = set()

    def read(self, size: int) -> bytes:
        while not self._scanned and not self._at_seam:
            more = self._file.read(_CHUNK)
            self._held += more
            # A section is judged only when its packet is whole.
            self._scan(max(0, len(self._held) - _PACKET) if more else len(self._held))
            if not more:
                break
        size = min(size, self._scanned)
        data, self._held = self._held[:size], self._held[size:]
        self._scanned -= size
        return data

    def advance(self) -> bool:
        """Go on to the next part, if there is one."""
        found, self._at_seam = self._at_seam, False
        self._held, self._scanned = self._held[self._scanned :], 0
        self._programs, self._pictures = {}, set()
        return found

    def _scan(self, stop: int) -> None:
        self._scanned, last_pat = stop, None
        for at, section in _sections(self._held, stop):
            if section[0] == _PAT:
                listed = {int.from_bytes(section[i : i + 2]) for i in range(8, len(section) - 4, 4)}
                self._programs = {n: own for n, own in self._programs.items() if n in listed}
                last_pat = at
            elif pictures := set(_pictures(section)):
                self._programs[int.from_bytes(section[3:5])] = pictures
                present = set().union(*self._programs.values())
                if self._pictures and not self._pictures & present:
                    self._scanned, self._at_seam = at if last_pat is None else last_pat, True
                    return
                self._pictures = present


def _sections(data: bytes, stop: int) -> Iterator[tuple[int, bytes]]:
    """The place and bytes of each PAT and PMT that begins before `stop` and has a right CRC."""
    for match in _SECTION.finditer(data):
        start = match.start() + 5
        section = data[start : start + 3 + (int.from_bytes(data[start + 1 : start + 3]) & 0xFFF)]
        # MPEG's CRC-32 is zlib's with the bits in the opposite order.
        if match.start() < stop and zlib.crc32(section.translate(_REVERSED)) == 0xFFFFFFFF:
            yield match.start(), section


def _pictures(pmt: bytes) -> Iterator[tuple[int, int]]:
    """The PID and type of each video stream."""
    at = 12 + (int.from_bytes(pmt[10:12]) & 0xFFF)
    while at + 5 <= len(pmt) - 4:
        if pmt[at] in _VIDEO_TYPES:
            yield int.from_bytes(pmt[at + 1 : at + 3]) & 0x1FFF, pmt[at]
        at += 5 + (int.from_bytes(pmt[at + 3 : at + 5]) & 0xFFF)
