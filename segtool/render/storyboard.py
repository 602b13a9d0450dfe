"""A video's key frames as a page with a time line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from segtool.render.page import data_url, render_page
from segtool.timecode import timecode

PANEL_SIDE = 640


class Panel(NamedTuple):
    """One key frame. `spans` are (start, end) in seconds."""

    jpeg: bytes
    frame: int
    time: float
    share: float
    spans: Sequence[tuple[float, float]]


def storyboard(title: str, panels: Sequence[Panel], warnings: Sequence[str] = ()) -> bytes:
    described = [
        {
            "picture": data_url(panel.jpeg, "image/jpeg"),
            "frame": panel.frame,
            "timecode": timecode(panel.time),
            "share": panel.share,
            "spans": [
                {"start": start, "end": end, "from": timecode(start), "to": timecode(end)}
                for start, end in panel.spans
            ],
        }
        for panel in panels
    ]
    return render_page("storyboard", title, {"panels": described, "warnings": list(warnings)})
