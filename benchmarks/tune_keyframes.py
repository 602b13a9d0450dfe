"""Fits the constants of `keyframes`: python -m benchmarks.tune_keyframes DATA.

A pattern search on generated recordings, and on the shots of the broadcast clips and half of
DAVIS, each of which should get one key frame. It reads no clip of DATA/unedited.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.common import write_constants
from benchmarks.unedited import Spans, events_shown, make_recording
from segtool.engine.quickshift import quick_shift
from segtool.features.frames import THUMBNAIL_SIZE
from segtool.io.video import Mark, Video
from segtool.temporal.keyframes.blocks import Block, Blocks
from segtool.temporal.keyframes.constants import KeyframeConstants
from segtool.temporal.keyframes.summary import ShotSummary

SEEDS = range(80)
_STEP = 0.2  # seconds between samples
_PULL = 1.5  # the cost of moving a constant by a factor of e from its start
_FACTORS = (1.6, 1.25)
_SHARES = ("valley", "top")
_START = KeyframeConstants(
    least_area=0.002,
    variation=1.5,
    parallax=0.02,
    unrest=1,
    crossing=1.5,
    least_evidence=0.18,
    one_sided=0.5,
    own_motion=0.5,
    least_extent=0.3,
    least_rest=1.2,
    stir=2,
    valley=0.3,
    top=0.7,
    detour=3,
    rearranged=0.1,
    arrival=0.15,
    lead_in=2.5,
    short_shot=5,
    rest=0.4,
    familiar=0.12,
    put_back=0.35,
    view_seconds=2.5,
)


class Example(NamedTuple):
    blocks: list[Block]
    events: list[Spans]
    spare_frame: float
    """Its cost, where a missed event costs 1."""


def examples(data: Path) -> Iterator[Example]:
    for seed in SEEDS:
        clip = make_recording(data, seed)
        yield Example(
            _blocks(clip.frames(1 / _STEP)), clip.events, 0.3 if len(clip.events) > 1 else 0.5
        )
    whole = [[(0, np.inf)]]
    for folder in sorted(path for path in (data / "davis").iterdir() if path.is_dir())[::2]:
        yield Example(
            _blocks(x.rgb() for x in Video(folder / "frames", fps=5).frames()), whole, 0.3
        )
    for name, start in product(("bikes", "news", "ngc"), (0, _STEP / 3, 2 * _STEP / 3)):
        truth = json.loads((data / "videos" / f"{name}.json").read_text())
        video = Video(data / "videos" / f"{name}.mp4", start, fps=5)
        frames = {frame.number: frame.thumbnail(THUMBNAIL_SIZE) for frame in video.frames()}
        joins = sorted([*([cut, cut - 1] for cut in truth["cuts"]), *truth["gradual"]])
        for (_, last), (first, _) in pairwise([[0, -1], *joins, [np.inf, 0]]):
            if shot := [picture for number, picture in frames.items() if last < number < first]:
                yield Example(_blocks(shot), whole, 0.5)


def _blocks(pictures: Iterable[np.ndarray]) -> list[Block]:
    blocks, found = Blocks(), []
    for number, picture in enumerate(pictures):
        mark = Mark(number, number * _STEP)
        thumbnail = cv2.resize(picture, THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA)
        # The summary only passes frames on, so the mark can stand in for one.
        found.append(blocks.add(mark, thumbnail, mark, mark, _STEP))
    return [*filter(None, found), blocks.take()]


def key_times(blocks: list[Block], constants: KeyframeConstants) -> list[float]:
    tau = constants.tau
    summary = ShotSummary(constants, lambda x: quick_shift(x).cut(tau / 2), 0.1, tau, live=False)
    choices = (x for block in blocks for x in summary.add(block, last=block is blocks[-1]))
    return [choice.look.mark.time for choice in choices if choice.frame]


def cost(clips: list[Example], constants: KeyframeConstants) -> float:
    total = 0.0
    for blocks, events, spare_frame in clips:
        keys = key_times(blocks, constants)
        shown = events_shown(keys, events)
        total += len(events) - shown + spare_frame * max(0, len(keys) - shown - (len(events) > 1))
    ratios = [getattr(constants, name) / start for name, start in _fitted(_START).items()]
    return total + _PULL * float(np.square(np.log(ratios)).sum())


def fit(clips: list[Example]) -> KeyframeConstants:
    best, least = _START, cost(clips, _START)
    for factor in _FACTORS:
        for name in _fitted(_START):
            for step in (factor, 1 / factor):
                start = best
                while (
                    value := float(f"{getattr(best, name) * step:.3g}")
                ) < 1 or name not in _SHARES:
                    trial = replace(best, **{name: value})
                    if (found := cost(clips, trial)) >= least:
                        break
                    best, least = trial, found
                    print(f"{name} = {value}: {least:.2f}", flush=True)
                if best is not start:
                    break
    return best


def _fitted(constants: KeyframeConstants) -> dict[str, float]:
    return {name: x for name, x in vars(constants).items() if not hasattr(KeyframeConstants, name)}


if __name__ == "__main__":
    write_constants("keyframes", _fitted(fit(list(examples(Path(sys.argv[1]))))))
