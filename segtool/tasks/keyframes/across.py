"""The most varied frames of many videos together."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from segtool.errors import InputError, UsageError
from segtool.features.frames import THUMBNAIL_SIZE, sharpness
from segtool.io.suffixes import VIDEO_SUFFIXES, is_passed_over, split_name
from segtool.io.video import Mark, Replay, Video
from segtool.parallel import map_threads
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.keyframes.find import KeyframeSearch, content_of
from segtool.tasks.keyframes.result import Coverage, Keyframe, KeyframeRun, Keyframes
from segtool.temporal.keyframes.constants import KeyframeConstants
from segtool.temporal.keyframes.returns import Content
from segtool.temporal.keyframes.variety import (
    NEAR_COPY,
    CandidateCollector,
    FramePool,
    pick_varied,
)
from segtool.temporal.shots.detector import Judged

_CANDIDATES, _LEAST_CANDIDATES = 20_000, 16  # in all, and of each video, beside its key frames
_SHORTLIST = 3  # times the count: the frames that a network describes
_NEAR_COPY_BY_CONTENT = 0.4  # of the distance at which two frames show the same


class _Read(NamedTuple):
    path: Path
    video: Video
    pool: FramePool
    start: Mark


def videos_in(paths: object) -> list[Path]:
    """List the videos that a Python caller names. A folder without videos is one, of frames."""
    named = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(named, Sequence) or not named:
        raise UsageError("across=True takes a folder of videos, or a list of their paths")
    found = []
    for name in named:
        if not isinstance(name, str | os.PathLike) or name == "-":
            raise UsageError("across=True reads each video twice; give paths, and no stream")
        inside = sorted(os.listdir(name)) if os.path.isdir(name) else []
        videos = [x for x in inside if split_name(x)[1] in VIDEO_SUFFIXES and not is_passed_over(x)]
        found += [Path(name, x) for x in videos] or [Path(name)]
    return list(dict.fromkeys(found))


def keyframes_across(
    paths: Sequence[Path], parameters: KeyframeParameters
) -> tuple[Keyframes, list[Path]]:
    """Pick the frames. Also returns the videos that could not be read."""
    content, wanted = content_of(parameters), parameters.count
    most = 0 if wanted == "auto" else min(_SHORTLIST * wanted, _CANDIDATES // len(paths))
    outcomes = map_threads(
        lambda path: _read(path, parameters, max(most, _LEAST_CANDIDATES)), paths, "videos"
    )
    read = [x for x in outcomes if isinstance(x, _Read)]
    failures = {path: x for path, x in zip(paths, outcomes, strict=True) if isinstance(x, str)}
    warnings = [f"left out {path}: {why}" for path, why in failures.items()]
    if not read:
        raise InputError(f"has no video that can be read; {paths[0]}: {failures[paths[0]]}")
    warnings += [f"{x.path}: {warning}" for x in read for warning in x.video.warnings]

    pools = _pick(read, parameters, content)
    found = tuple(key for x, pool in zip(read, pools, strict=True) for key in _keyframes(x, pool))
    if wanted != "auto" and len(found) < wanted:
        warnings.append(
            f"found {len(found):,} of {wanted:,} frames, since the others are near-duplicates; "
            "a lower --tau allows more"
        )
    replays = tuple(Replay(x.video, p.marks) for x, p in zip(read, pools, strict=True) if p.marks)
    partial = bool(failures) or any(x.video.partial for x in read)
    return Keyframes(found, parameters.in_use(), tuple(warnings), partial, replays), list(failures)


def _read(path: Path, parameters: KeyframeParameters, most: int) -> _Read | str:
    """Gather a video's candidates, or say why it cannot be read."""
    builder, shot = CandidateCollector(most), 1

    def note(judged: Judged) -> None:
        nonlocal shot
        shot += bool(judged.verdict.begins)
        if judged.frame and judged.verdict.clean:
            sample = judged.verdict.sample
            builder.add(sample.mark, sample.thumbnail, sharpness(sample.thumbnail))

    try:
        search = KeyframeSearch(path, parameters)
        for _, frame in search.follow_shots(search.video.frames(skim=True), note):
            empty = frame.number in search.empty_views
            builder.add_key(frame.mark, frame.thumbnail(THUMBNAIL_SIZE), shot, empty)
    except (InputError, OSError) as error:
        return str(error)
    return _Read(path, search.video, builder.finish(), search.coverage.runs[0].start)


def _pick(
    read: list[_Read], parameters: KeyframeParameters, content: Content | None
) -> list[FramePool]:
    pools, strictness = [x.pool for x in read], parameters.tau / KeyframeConstants.tau
    if (count := parameters.count) == "auto":
        pools = [pool.subset(np.flatnonzero(pool.shots)) for pool in pools]
        count = sum(len(pool.marks) for pool in pools)
    if not content:
        return pick_varied(pools, count, strictness * NEAR_COPY)
    pools = pick_varied(pools, _SHORTLIST * count, strictness * NEAR_COPY)

    def described(at: int) -> FramePool:
        frames = read[at].video.fetch(pools[at].marks) if pools[at].marks else ()
        return pools[at]._replace(vectors=np.array([content(frame) for frame in frames]))

    near_copy = strictness * _NEAR_COPY_BY_CONTENT * math.sqrt(content.close)
    return pick_varied(map_threads(described, range(len(read)), "features"), count, near_copy)


def _keyframes(read: _Read, pool: FramePool) -> list[Keyframe]:
    """Give each picked frame the part of its video that is nearest in time."""
    if not pool.marks:
        return []
    known = sorted(read.pool.marks)
    starts = [read.start]
    for a, b in pairwise(pool.marks):
        between = (mark for mark in known if a < mark <= b)
        starts.append(min(between, key=lambda mark: abs(2 * mark.time - a.time - b.time)))
    runs = [KeyframeRun(*pair) for pair in zip(starts, pool.marks, strict=True)]
    return [replace(key, video=read.path) for key in Coverage(runs, read.video.end).keyframes()]
