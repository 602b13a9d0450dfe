"""Formatting times: as clock time, and as SMPTE time code."""

from __future__ import annotations

import re
from typing import NamedTuple


def timecode(seconds: float) -> str:
    """HH:MM:SS.mmm, which --start and --end accept."""
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


class Smpte(NamedTuple):
    """A way to label frames as HH:MM:SS:FF, with `base` labels to a second."""

    base: int
    drop: bool = False
    """Drop-frame code skips the first 2 labels (4 at 60) of each minute but every tenth."""

    @property
    def day(self) -> int:
        """The frames after which the labels repeat."""
        return self.frame(24 * 3600, 0)

    def frame(self, seconds: int, frames: int) -> int:
        """The number of the frame whose label has these whole seconds and frames."""
        minutes = seconds // 60
        return seconds * self.base + frames - self._skipped * (minutes - minutes // 10)

    def label(self, frame: int) -> str:
        """With a semicolon before the frames, if it is drop-frame code."""
        frame %= self.day
        tens, rest = divmod(frame, self.frame(600, 0))
        minutes = max(0, rest - self._skipped) // (60 * self.base - self._skipped)
        seconds, frames = divmod(frame + self._skipped * (9 * tens + minutes), self.base)
        return f"{timecode(seconds)[:-4]}{';' if self.drop else ':'}{frames:02}"

    @property
    def _skipped(self) -> int:
        return self.base // 15 if self.drop else 0


def parse_smpte(text: str, base: int, new_base: int) -> tuple[Smpte, int] | None:
    """A label of `base` frames a second, as a frame at `new_base`. None if it is not valid."""
    found = re.fullmatch(
        r"([01]?\d|2[0-3])[:;]([0-5]\d)[:;]([0-5]\d)([:;.,])(\d{1,3})", text.strip()
    )
    if not found or int(found[5]) >= base:
        return None
    code = Smpte(new_base, found[4] != ":" and new_base % 30 == 0)
    seconds = 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])
    return code, code.frame(seconds, int(found[5]) * new_base // base)
