"""Scenes for video editors: clips, edit decision lists, time lines and chapters."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from segtool.errors import InputError
from segtool.io.atomic import write_bytes
from segtool.io.video.metadata import Metadata, read_metadata
from segtool.parameters.scenes import SceneFiles
from segtool.tasks.scenes import Scenes
from segtool.timecode import Smpte, parse_smpte, timecode

_NTSC = 1000 / 1001
_USUAL_RATE = 30.0
# CMX 3600 has these rates. Editors also read and write their doubles.
_CMX_RATES = (30.0, 30 * _NTSC, 25.0, 24.0, 24 * _NTSC)
_CMX_EVENTS, _CMX_CHANNELS, _CMX_TITLE = 999, 4, 70
# Up to eight characters, other than the names of black and of colour bars.
_CMX_REEL = re.compile(r"(?!(BL|BLK|BLACK|BARS)$)\w{1,8}", re.ASCII)


class _Edit(NamedTuple):
    """The scenes on a time line's grid. Frames are counted from the time code 00:00:00:00."""

    rate: float
    code: Smpte
    edges: list[int]
    available: tuple[int, int]
    """The first frame of the whole source, and the one after its last."""
    source: Metadata
    warnings: list[str]


def write_clips(folder: Path, found: Scenes, files: SceneFiles) -> list[str]:
    from segtool.io.video.clips import copy_clips, encode_clips

    digits = max(3, len(str(len(found))))
    clips = {folder / f"{n:0{digits}}": (s.start, s.end) for n, s in enumerate(found, 1)}
    return (copy_clips if files.copy else encode_clips)(found._replay.video(), clips)


def write_edl(path: Path, found: Scenes, files: SceneFiles) -> list[str]:
    """Write a CMX 3600 list of cuts, whose source times follow the file's time code."""
    edit, name = _on_frames(found, "the EDL", _cmx_rate), _name(found)
    _check_cmx_limits(edit, found)
    code, edges, warnings = edit.code, edit.edges, edit.warnings
    reel = edit.source.reel if _CMX_REEL.fullmatch(edit.source.reel or "") else "AX"
    channels = sum(track.channels for track in edit.source.sound)
    if channels > _CMX_CHANNELS:
        warnings.append(
            f"the EDL holds {_CMX_CHANNELS} of its {channels} sound channels; --write otio has all"
        )
    tracks = ("V", "B", "AA/V")[min(channels, 2)]
    notes = [] if channels < 3 else ["AUD  3" if channels == 3 else "AUD  3    4"]
    lines = [f"TITLE: {name[:_CMX_TITLE]}", f"FCM: {'' if code.drop else 'NON-'}DROP FRAME"]
    for number, (first, stop) in enumerate(pairwise(edges), 1):
        labels = " ".join(map(code.label, (first, stop, first - edges[0], stop - edges[0])))
        event = f"{number:03}  {reel:8} {tracks:5} C        {labels}"
        lines += ["", event, *notes, f"* FROM CLIP NAME: {name}"]
    write_bytes(path, "\n".join([*lines, ""]).encode())
    return warnings


def write_otio(path: Path, found: Scenes, files: SceneFiles) -> list[str]:
    """Write an OpenTimelineIO time line, with the same cuts on the picture and each sound track."""
    edit, source = _on_frames(found, "the time line", lambda rate: rate), found._replay.path

    def node(schema: str, **fields: Any) -> dict[str, Any]:
        return {"OTIO_SCHEMA": f"{schema}.1", **fields}

    def span(first: int, stop: int) -> dict[str, Any]:
        start, length = (
            node("RationalTime", rate=edit.rate, value=x) for x in (first, stop - first)
        )
        return node("TimeRange", start_time=start, duration=length)

    media = node("MissingReference")
    if source:
        media = node("ExternalReference", name=_name(found), target_url=source.as_uri())
    media["available_range"] = span(*edit.available)
    clips = [
        node("Clip", name=f"Scene {number}", source_range=span(*pair), media_reference=media)
        for number, pair in enumerate(pairwise(edit.edges), 1)
    ]
    tracks = [node("Track", name="Video", kind="Video", children=clips)]
    for number, sound in enumerate(edit.source.sound, 1):
        name = f"Audio {number}" + f" ({sound.language})" * bool(sound.language)
        tracks.append(node("Track", name=name, kind="Audio", children=clips))
    timeline = node("Timeline", name=_name(found), tracks=node("Stack", children=tracks))
    write_bytes(path, json.dumps(timeline, indent=2, ensure_ascii=False).encode())
    return edit.warnings


def write_chapters(path: Path, found: Scenes, files: SceneFiles) -> list[str]:
    """Write FFmpeg's metadata format, with times from the start of the file, not of its picture."""
    lines, warnings = [";FFMETADATA1"], list[str]()
    delay = _metadata(found, warnings).delay
    for number, scene in enumerate(found, 1):
        start, end = (round(1000 * (delay + time)) for time in (scene.start, scene.end))
        start = start if scene.start else 0  # sound before the picture belongs to the first
        lines += ["[CHAPTER]", "TIMEBASE=1/1000", f"START={start}", f"END={end}"]
        lines.append(f"title=Scene {number}")
    write_bytes(path, "\n".join([*lines, ""]).encode())
    return warnings


def _metadata(found: Scenes, warnings: list[str]) -> Metadata:
    try:
        return read_metadata(found._replay.video())
    except (InputError, OSError):  # a Python caller's result may outlive its source
        warnings.append("cannot be opened again, so its time code and sound are not known")
        return Metadata(None)


def _on_frames(found: Scenes, what: str, allowed: Callable[[float], float]) -> _Edit:
    """Quantise the scenes to a steady rate. `allowed` gives the format's nearest to a rate."""
    warnings: list[str] = []
    source = _metadata(found, warnings)
    nominal = _exact_rate(found.rate * source.speedup)
    times = [time / source.speedup for time in (*(x.start for x in found), found[-1].end)]
    edges = [*(scene.first for scene in found), found[-1].last + 1]
    steady = all(abs(t * nominal - n) < 0.5 for t, n in zip(times, edges, strict=True))
    rate = allowed(nominal if (steady and nominal >= 1) or 23 < nominal < 61 else _USUAL_RATE)
    if not steady or rate != nominal:
        edges = list(accumulate((round(t * rate) for t in times), lambda a, b: max(a + 1, b)))
        has = f"{nominal:.5g} frames a second" if steady else "no steady frame rate"
        warnings.append(f"has {has}; {what} has {rate:.5g} a second, and cuts are rounded to that")
    if source.speedup != 1:
        warnings.append(f"is a time-lapse; {what} plays {source.speedup:,.6g} times as fast")
    code, first = Smpte(round(rate)), 0
    if parsed := parse_smpte(source.timecode or "", max(1, round(nominal)), code.base):
        code, first = parsed
    elif source.timecode:
        warnings.append(f"its time code {source.timecode!r} is not valid; {what} counts from 0")
    stated = round((source.duration or 0) / source.speedup * rate)
    length = max(edges[-1], stated if found.parameters.get("end") else 0)
    return _Edit(rate, code, [first + x for x in edges], (first, first + length), source, warnings)


def _exact_rate(rate: float) -> float:
    """The whole or NTSC rate that a container has rounded, or else the rate as it is."""
    usual = (float(round(rate)), round(rate / _NTSC) * _NTSC)
    return next((x for x in usual if math.isclose(x, rate, rel_tol=1e-4)), rate)


def _cmx_rate(rate: float) -> float:
    """The rate itself if an EDL can have it, or else preferably a multiple or divisor of it."""
    if any(math.isclose(rate, factor * x) for x in _CMX_RATES for factor in (1, 2)):
        return rate
    ratios = {x: max(x / rate, rate / x) for x in _CMX_RATES}
    whole = (x for x, ratio in ratios.items() if math.isclose(ratio, round(ratio), rel_tol=1e-4))
    return next(whole, _USUAL_RATE)


def _check_cmx_limits(edit: _Edit, found: Scenes) -> None:
    if len(found) > _CMX_EVENTS:
        raise InputError(
            f"has {len(found):,} scenes, and an EDL holds {_CMX_EVENTS}; use --write otio, "
            f"or make it in parts, the first with --end {timecode(found[_CMX_EVENTS].start)}"
        )
    midnight = (edit.edges[0] // edit.code.day + 1) * edit.code.day
    if edit.edges[-1] >= midnight:
        raise InputError(
            "its time code passes 24:00:00:00 at "
            f"{timecode((midnight - edit.available[0]) / edit.rate)}, which an EDL cannot span; "
            "use --write otio, or keep to one side of that with --start or --end"
        )


def _name(found: Scenes) -> str:
    """The source's name on one line, so that it cannot pass for another record."""
    name = found._replay.path.name if found._replay.path else "stdin"
    return "".join(letter if letter.isprintable() else " " for letter in name)
