"""The files that show key frames. A writer takes a path, the result, and its `Pictures`."""

from __future__ import annotations

from itertools import count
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
from segtool.tasks.keyframes.result import Keyframe, Keyframes
from segtool.timecode import timecode

_SIDES = {"sheet": THUMBNAIL_SIDE, "html": PANEL_SIDE}
_LONGEST_SIDE = {"jpg": 65_500, "webp": 16_383}
_LONGEST_NAME = 50  # characters, which may take four bytes each
_COLUMNS = ("video", "frame", "time", "timecode", "share", "file")
_SHOT_COLUMNS = (
    *("shot", "first_frame", "last_frame", "start", "end"),
    *("start_timecode", "end_timecode", "keyframe"),
)
_Key = tuple[Path | None, int]


class Pictures:
    """Writes the frames as they come, and holds only their thumbnails."""

    def __init__(self, stem: Path, files: KeyframeFiles, title: str) -> None:
        self.paths, self.title = output_paths("keyframes", stem, files.write), title
        self.thumbnails: dict[str, dict[_Key, bytes]] = {k: {} for k in _SIDES if k in self.paths}
        self.wanted = "frames" in self.paths or bool(self.thumbnails)
        self._files = files
        self._names: dict[Path, str] = {}

    def add(self, key: Keyframe, frame: Frame) -> None:
        for kind, thumbnails in self.thumbnails.items():
            size = _scaled(frame, min(1, _SIDES[kind] / max(frame.size)))
            thumbnails[key.video, key.frame] = thumbnail(frame.rgb(size), _SIDES[kind])
        if file := self.file(key):
            width = self._files.width
            self._save(file, frame.rgb(_scaled(frame, width / frame.size[0]) if width else None))

    def add_all(self, found: Keyframes) -> None:
        if self.wanted:
            for key, frame in zip(found, found._decoded(), strict=True):
                self.add(key, frame)

    def file(self, key: Keyframe) -> Path | None:
        folder, prefix = self.paths.get("frames"), f"{self.name(key.video)}." if key.video else ""
        return folder / f"{prefix}{key.frame:06}.{self._files.format}" if folder else None

    def name(self, video: Path) -> str:
        """The video's stem, with a number if another video has it too."""
        if video not in self._names:
            stem = video.absolute().stem.lstrip(".")[:_LONGEST_NAME] or "video"
            taken = {name.casefold() for name in self._names.values()}
            names = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
            self._names[video] = next(x for x in names if x.casefold() not in taken)
        return self._names[video]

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
    """Write a Python caller's result. Returns the files, and warnings."""
    if across := found.parameters.get("across"):
        files.check_across()
    pictures = Pictures(stem, files, (stem if across else found._replays[0].path or stem).name)
    pictures.add_all(found)
    return pictures.finish(found), []


def records(found: Keyframes, pictures: Pictures) -> list[dict[str, Any]]:
    return [
        {
            **({"video": key.video} if key.video else {}),
            "frame": key.frame,
            "time": key.time,
            "timecode": key.timecode,
            "share": round(key.share, 6),
            "file": pictures.file(key),
            "spans": [span._asdict() for span in key.spans],
        }
        for key in found
    ]


def write_frames(folder: Path, found: Keyframes, pictures: Pictures) -> None:
    """`Pictures.add` has written them."""


def write_sheet(path: Path, found: Keyframes, pictures: Pictures) -> None:
    jpegs = pictures.thumbnails["sheet"]
    tiles = [
        SheetCell(
            jpegs[key.video, key.frame],
            f"{pictures.name(key.video)}  {key.timecode}" if key.video else key.timecode,
            f"frame {key.frame}",
        )
        for key in found
    ]
    title = f"{pictures.title} (partial)" if found.partial else pictures.title
    write_image(path, contact_sheet([Section("", tiles)], title))


def write_storyboard(path: Path, found: Keyframes, pictures: Pictures) -> None:
    jpegs = pictures.thumbnails["html"]
    panels = [
        Panel(
            jpegs[k.video, k.frame], k.frame, k.time, k.share, [(s.start, s.end) for s in k.spans]
        )
        for k in found
    ]
    write_bytes(path, storyboard(pictures.title, panels, found.warnings))


def write_table(path: Path, found: Keyframes, pictures: Pictures) -> None:
    """Files are named from the table's folder, so that the two can move together."""

    def name(key: Keyframe) -> str:
        file = pictures.file(key)
        return f"{file.parent.name}/{file.name}" if file else ""

    first = 0 if found.parameters.get("across") else 1
    rows = ((k.video, k.frame, k.time, k.timecode, f"{k.share:.6f}", name(k)) for k in found)
    write_csv(path, _COLUMNS[first:], (row[first:] for row in rows))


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
