"""Which frames of a video to work on."""

from __future__ import annotations

import re
from typing import Any

from segtool.errors import UsageError
from segtool.parameters.base import Parameters, option
from segtool.parameters.values import Kind, integer, number


def _parse_time(value: Any) -> float:
    if isinstance(value, str) and ":" in value:
        clock = re.fullmatch(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]?\d(?:\.\d*)?)", value.strip())
        if not clock:
            raise ValueError
        value = round(3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3]), 6)
    return float(number().parse(value))


TIME = Kind(_parse_time, "a time in seconds or as HH:MM:SS.mmm", "TIME")


def _parse_box(value: Any) -> tuple[int, ...]:
    parts = value.split(",") if isinstance(value, str) else value
    return tuple(integer(low).parse(x) for low, x in zip((0, 0, 1, 1), parts, strict=True))


BOX = Kind(_parse_box, "four whole numbers: left, top, width and height", "X,Y,W,H")


def crop_option(help: str) -> Any:
    return option(None, BOX, f"{help}: left, top, width and height in pixels.", shown="all")


class ClipParameters(Parameters):
    start: float = option(0.0, TIME, "Begin at this time: seconds, or HH:MM:SS.mmm.")
    end: float | None = option(None, TIME, "Stop before this time.", shown="the video's end")
    fps: float | None = option(
        None, number(0, 1e6, above=True), "Use at most this many frames a second.", shown="all"
    )
    stream: int | None = option(
        None, integer(0, 9999), "The video stream, as ffprobe numbers it.", shown="the main one"
    )

    def _check(self) -> None:
        if self.end is not None and self.end <= self.start:
            raise UsageError(f"--end ({self.end:g} s) must come after --start ({self.start:g} s)")
