"""The files that show key frames."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from segtool.io.atomic import write_bytes
from segtool.io.csv_output import write_csv
from segtool.io.images import write_image
from segtool.io.video import Frame
from segtool.render.sheet import THUMBNAIL_SIDE, Section, Tile, contact_sheet, thumbnail
from segtool.render.storyboard import PANEL_SIDE, Panel, storyboard
from segtool.tasks.keyframes.result import Keyframes
from segtool.timecode import timecode

_SIDES = {"sheet": THUMBNAIL_SIDE, "html": PANEL_SIDE}
_COLUMNS = ("frame", "time", "timecode", "share", "file")
_SHOT_COLUMNS = (
    *("shot", "first_frame", "last_frame", "start", "end"),
    *("start_timecode", "end_timecode", "keyframe"),
)


class Outputs:
    """`paths` says where each wanted kind goes: frames, sheet, html, shots or table.

    Frames are written as they come, and only their thumbnails are held.
    """

    def __init__(self, paths: Mapping[str, Path], title: str) -> None:
        self._paths, self._title = paths, title
        self._thumbnails: dict[str, dict[int, bytes]] = {k: {} for k in _SIDES if k in paths}
        self.need_frames = "frames" in paths or bool(self._thumbnails)

    def add(self, frame: Frame) -> None:
        for kind, thumbnails in self._thumbnails.items():
            scale = min(1, _SIDES[kind] / max(frame.size))
            width, height = (max(1, round(side * scale)) for side in frame.size)
            thumbnails[frame.number] = thumbnail(frame.rgb((width, height)), _SIDES[kind])
        if file := self._file(frame.number):
            write_image(file, frame.rgb())

    def records(self, found: Keyframes) -> list[dict[str, Any]]:
        return [
            {
                "frame": key.frame,
                "time": key.time,
                "timecode": key.timecode,
                "share": round(key.share, 6),
                "file": self._file(key.frame),
                "spans": [span._asdict() for span in key.spans],
            }
            for key in found
        ]

    def finish(self, found: Keyframes) -> None:
        writers = {
            "frames": self._remove_stale_frames,
            "sheet": self._write_sheet,
            "html": self._write_storyboard,
            "shots": _write_shots,
            "table": self._write_table,
        }
        for kind, path in self._paths.items():
            writers[kind](path, found)

    def _file(self, number: int) -> Path | None:
        return self._paths["frames"] / f"{number:06}.jpg" if "frames" in self._paths else None

    def _remove_stale_frames(self, folder: Path, found: Keyframes) -> None:
        """An earlier run's frames would pass for this one's. Other files are left alone."""
        for path in set(folder.iterdir()).difference(map(self._file, found.frames)):
            if re.fullmatch(r"[0-9]{6,}\.jpg", path.name):
                path.unlink()

    def _write_sheet(self, path: Path, found: Keyframes) -> None:
        jpegs = self._thumbnails["sheet"]
        tiles = [Tile(jpegs[key.frame], key.timecode, f"frame {key.frame}") for key in found]
        title = f"{self._title} (partial)" if found.partial else self._title
        write_image(path, contact_sheet([Section("", tiles)], title))

    def _write_storyboard(self, path: Path, found: Keyframes) -> None:
        jpegs = self._thumbnails["html"]
        panels = [
            Panel(jpegs[k.frame], k.frame, k.time, k.share, [(s.start, s.end) for s in k.spans])
            for k in found
        ]
        write_bytes(path, storyboard(self._title, panels, found.warnings))

    def _write_table(self, path: Path, found: Keyframes) -> None:
        """Files are named from the table's folder, so that the two can move together."""
        rows = (
            (key.frame, key.time, key.timecode, f"{key.share:.6f}", self._relative_file(key.frame))
            for key in found
        )
        write_csv(path, _COLUMNS, rows)

    def _relative_file(self, number: int) -> str:
        file = self._file(number)
        return f"{file.parent.name}/{file.name}" if file else ""


def _write_shots(path: Path, found: Keyframes) -> None:
    spans = sorted((span, key.frame) for key in found for span in key.spans)
    rows = (
        (shot, *span, timecode(span.start), timecode(span.end), key)
        for shot, (span, key) in enumerate(spans, 1)
    )
    write_csv(path, _SHOT_COLUMNS, rows)
