"""The files that show key frames. A writer takes a path, the result, and its `Pictures`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import imagecodecs

from segtool.arrays import Bytes
from segtool.errors import InputError
from segtool.io.atomic import write_bytes
from segtool.io.csv_output import write_csv
from segtool.io.images import write_image
from segtool.io.video import Frame
from segtool.parameters.keyframes import KeyframeFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.render.sheet import THUMBNAIL_SIDE, Section, SheetCell, contact_sheet, thumbnail
from segtool.render.storyboard import PANEL_SIDE, Panel, storyboard
from segtool.tasks.keyframes.result import Keyframes
from segtool.timecode import timecode

_SIDES = {"sheet": THUMBNAIL_SIDE, "html": PANEL_SIDE}
_LONGEST_SIDE = {"jpg": 65_500, "webp": 16_383}
_COLUMNS = ("frame", "time", "timecode", "share", "file")
_SHOT_COLUMNS = (
    *("shot", "first_frame", "last_frame", "start", "end"),
    *("start_timecode", "end_timecode", "keyframe"),
)


class Pictures:
    """Writes the frames as they come, and holds only their thumbnails."""

    def __init__(self, stem: Path, files: KeyframeFiles, title: str) -> None:
        self.paths, self.title = output_paths("keyframes", stem, files.write), title
        self.thumbnails: dict[str, dict[int, bytes]] = {k: {} for k in _SIDES if k in self.paths}
        self.wanted = "frames" in self.paths or bool(self.thumbnails)
        self._files = files

    def add(self, frame: Frame) -> None:
        for kind, thumbnails in self.thumbnails.items():
            size = _scaled(frame, min(1, _SIDES[kind] / max(frame.size)))
            thumbnails[frame.number] = thumbnail(frame.rgb(size), _SIDES[kind])
        if file := self.file(frame.number):
            width = self._files.width
            self._save(file, frame.rgb(_scaled(frame, width / frame.size[0]) if width else None))

    def file(self, number: int) -> Path | None:
        folder = self.paths.get("frames")
        return folder / f"{number:06}.{self._files.format}" if folder else None

    def finish(self, found: Keyframes) -> list[Path]:
        for kind, path in self.paths.items():
            resolve(OUTPUTS["keyframes"][kind].writer)(path, found, self)
        return list(self.paths.values())

    def _save(self, path: Path, picture: Bytes) -> None:
        name, quality = self._files.format, self._files.quality
        if name == "png":
            write_image(path, picture)
        elif max(picture.shape) > _LONGEST_SIDE[name]:
            raise InputError(f"has frames too large for {name}; give --width, or --format png")
        elif name == "jpg":
            write_bytes(path, bytes(imagecodecs.jpeg8_encode(picture, level=quality)))
        else:
            write_bytes(path, bytes(imagecodecs.webp_encode(picture, quality, lossless=False)))


def write(found: Keyframes, stem: Path, files: KeyframeFiles) -> tuple[list[Path], list[str]]:
    """A Python caller's result: the files written, and warnings."""
    pictures = Pictures(stem, files, (found._replay.path or stem).name)
    for frame in found._replay if pictures.wanted else ():
        pictures.add(frame)
    return pictures.finish(found), []


def records(found: Keyframes, pictures: Pictures) -> list[dict[str, Any]]:
    return [
        {
            "frame": key.frame,
            "time": key.time,
            "timecode": key.timecode,
            "share": round(key.share, 6),
            "file": pictures.file(key.frame),
            "spans": [span._asdict() for span in key.spans],
        }
        for key in found
    ]


def write_frames(folder: Path, found: Keyframes, pictures: Pictures) -> None:
    """`Pictures.add` has written them."""


def write_sheet(path: Path, found: Keyframes, pictures: Pictures) -> None:
    jpegs = pictures.thumbnails["sheet"]
    tiles = [SheetCell(jpegs[key.frame], key.timecode, f"frame {key.frame}") for key in found]
    title = f"{pictures.title} (partial)" if found.partial else pictures.title
    write_image(path, contact_sheet([Section("", tiles)], title))


def write_storyboard(path: Path, found: Keyframes, pictures: Pictures) -> None:
    jpegs = pictures.thumbnails["html"]
    panels = [
        Panel(jpegs[k.frame], k.frame, k.time, k.share, [(s.start, s.end) for s in k.spans])
        for k in found
    ]
    write_bytes(path, storyboard(pictures.title, panels, found.warnings))


def write_table(path: Path, found: Keyframes, pictures: Pictures) -> None:
    """Files are named from the table's folder, so that the two can move together."""

    def name(number: int) -> str:
        file = pictures.file(number)
        return f"{file.parent.name}/{file.name}" if file else ""

    rows = ((k.frame, k.time, k.timecode, f"{k.share:.6f}", name(k.frame)) for k in found)
    write_csv(path, _COLUMNS, rows)


def write_shots(path: Path, found: Keyframes, pictures: Pictures) -> None:
    spans = sorted((span, key.frame) for key in found for span in key.spans)
    rows = (
        (shot, *span, timecode(span.start), timecode(span.end), key)
        for shot, (span, key) in enumerate(spans, 1)
    )
    write_csv(path, _SHOT_COLUMNS, rows)


def _scaled(frame: Frame, scale: float) -> tuple[int, int]:
    width, height = (max(1, round(side * scale)) for side in frame.size)
    return width, height
