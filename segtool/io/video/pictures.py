"""Choosing the reader for pictures that FFmpeg would not read as a whole video."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from segtool.errors import InputError
from segtool.io.formats.signatures import format_of
from segtool.io.formats.stored import Request

if TYPE_CHECKING:
    from segtool.io.video.stills import Stills


def open_pictures(path: Path, stream: int | None) -> Stills | None:
    """A folder of frames, a TIFF or a WebP. None for any other file."""
    kind = "Folder" if path.is_dir() else None
    if path.is_file():
        with path.open("rb") as file:
            kind = format_of(file)
    if kind == "Tiff":
        from segtool.io.video.timelapse import TimeLapse

        return TimeLapse(path, stream)
    if kind not in ("Folder", "WebP"):
        return None
    if stream:
        raise InputError(f"has no video stream {stream}; leave --stream out")
    from segtool.io.video.stills import Animation, Folder

    if kind == "WebP":
        return Animation(path)
    folder = Folder(path)
    # Stacks among the files are likely to be the largest.
    with suppress(OSError, InputError):
        if _holds_several_frames(largest := max(folder.files, key=os.path.getsize)):
            folder.damage.note(
                f"{largest.name} holds several pictures, but each file gave only its first; "
                "if each is a video, name the files and not their folder"
            )
    return folder


def _holds_several_frames(path: Path) -> bool:
    from segtool.io.images import read_stored

    with path.open("rb") as file:
        kind = format_of(file)
    if kind == "Tiff":
        from segtool.io.video.timelapse import TimeLapse

        return len(list(TimeLapse(path, None).marks())) > 1
    # A JPEG's further pictures are previews and depth maps.
    stored = None if kind == "Jpeg" else read_stored(path, Request())
    return bool(stored and stored.pages > 1)
