"""Varies the constants of the motion cue: python -m benchmarks.tune_video DATA."""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import table
from benchmarks.tune_follow import clips_in
from benchmarks.video import ours, scores
from segtool.segmentation.motion import MOTION, with_motion
from segtool.tasks.video import single_frame

SETTINGS = (
    {},
    {"regions": 0},
    *({"regions": x} for x in (75, 300)),
    *({"doubling_cost": x} for x in (30, 300)),
    *({"plain_slope": x} for x in (0.5, 2)),
)

if __name__ == "__main__":
    clips, found = clips_in(Path(sys.argv[1])), []
    for setting in SETTINGS:
        varied = partial(with_motion, constants=replace(MOTION, **setting))
        with patch.object(single_frame, "with_motion", varied):
            found.append([scores(ours(clip), clip) for clip in clips])
    every = np.array(found)
    rows = [[setting, *x.mean(axis=0)] for setting, x in zip(SETTINGS, every, strict=True)]
    print(table(["Setting", "Overlap", "Ids"], rows))
    overlaps = every[..., 0]
    chosen = (overlaps.sum(axis=1, keepdims=True) - overlaps).argmax(axis=0)
    print(f"Cross-validated by clip: {overlaps[chosen, np.arange(len(clips))].mean():.3f}")
