"""Scenes for video editors: clips, edit decision lists, time lines and chapters."""

from __future__ import annotations

import json
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from segtool.io.atomic import write_bytes
from segtool.parameters.scenes import SceneFiles
from segtool.tasks.scenes import Scenes
from segtool.timecode import timecode

_USUAL_RATE = 30.0


def write_clips(folder: Path, found: Scenes, files: SceneFiles) -> list[str]:
    from segtool.io.video.clips import copy_clips, encode_clips

    digits = max(3, len(str(len(found))))
    clips = {folder / f"{n:0{digits}}": (s.start, s.end) for n, s in enumerate(found, 1)}
    return (copy_clips if files.copy else encode_clips)(found._replay.video(), clips)


def write_edl(path: Path, found: Scenes, files: SceneFiles) -> list[str]:
    """CMX 3600. Non-drop time code counts every frame, also at 29.97 a second."""
    (rate, edges, warnings), name = _on_frames(found), _name(found)

    def code(frame: int) -> str:
        seconds, frames = divmod(frame, round(rate))
        return f"{timecode(seconds)[:-4]}:{frames:02}"

    lines = [f"TITLE: {name}", "FCM: NON-DROP FRAME"]
    for number, (first, stop) in enumerate(pairwise(edges), 1):
        codes = " ".join(map(code, (first, stop, first - edges[0], stop - edges[0])))
        lines += ["", f"{number:03}  AX       V     C        {codes}", f"* FROM CLIP NAME: {name}"]
    write_bytes(path, "\n".join([*lines, ""]).encode())
    return warnings


def write_otio(path: Path, found: Scenes, files: SceneFiles) -> list[str]:
    (rate, edges, warnings), source = _on_frames(found), found._replay.path

    def node(schema: str, **fields: Any) -> dict[str, Any]:
        return {"OTIO_SCHEMA": f"{schema}.1", **fields}

    def span(first: int, stop: int) -> dict[str, Any]:
        start, length = (node("RationalTime", rate=rate, value=x) for x in (first, stop - first))
        return node("TimeRange", start_time=start, duration=length)

    media = node("MissingReference")
    if source:
        media = node("ExternalReference", name=_name(found), target_url=source.as_uri())
    clips = [
        node("Clip", name=f"Scene {number}", source_range=span(*pair), media_reference=media)
        for number, pair in enumerate(pairwise(edges), 1)
    ]
    track = node("Track", name="Video", kind="Video", children=clips)
    timeline = node("Timeline", name=_name(found), tracks=node("Stack", children=[track]))
    write_bytes(path, json.dumps(timeline, indent=2, ensure_ascii=False).encode())
    return warnings


def write_chapters(path: Path, found: Scenes, files: SceneFiles) -> None:
    lines = [";FFMETADATA1"]
    for number, scene in enumerate(found, 1):
        start, end = round(1000 * scene.start), round(1000 * scene.end)
        lines += ["[CHAPTER]", "TIMEBASE=1/1000", f"START={start}", f"END={end}"]
        lines.append(f"title=Scene {number}")
    write_bytes(path, "\n".join([*lines, ""]).encode())


def _on_frames(found: Scenes) -> tuple[float, list[int], list[str]]:
    """A time line's rate, the frames at which its scenes meet, and warnings."""
    rate, times = found.rate, [*(scene.start for scene in found), found[-1].end]
    numbers = [*(scene.first for scene in found), found[-1].last + 1]
    if rate >= 1 and all(abs(t * rate - n) < 0.5 for t, n in zip(times, numbers, strict=True)):
        return rate, numbers, []
    rate = rate if 23 < rate < 61 else _USUAL_RATE
    edges = accumulate((round(time * rate) for time in times), lambda a, b: max(a + 1, b))
    return rate, list(edges), [f"has no steady frame rate; the time line has {rate:.5g} a second"]


def _name(found: Scenes) -> str:
    """The source's name on one line, so that it cannot pass for another record."""
    name = found._replay.path.name if found._replay.path else "stdin"
    return "".join(letter if letter.isprintable() else " " for letter in name)
