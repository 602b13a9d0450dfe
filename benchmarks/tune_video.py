"""Varies the constants of the motion cue: python -m benchmarks.tune_video DATA."""

from __future__ import annotations

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import table
from benchmarks.tune_follow import clips_in
from benchmarks.video import ours, scores
from segtool.segmentation import motion

SETTINGS = (
    {"REGIONS": motion.REGIONS},
    {"REGIONS": 0},
    *({"REGIONS": x} for x in (75, 300)),
    *({"DOUBLING_COST": x} for x in (30, 300)),
    *({"PLAIN": x} for x in (0.5, 2)),
)

if __name__ == "__main__":
    clips, found = clips_in(Path(sys.argv[1])), []
    for setting in SETTINGS:
        with patch.multiple(motion, **setting):
            found.append([scores(ours(clip), clip) for clip in clips])
    every = np.array(found)
    rows = [[setting, *x.mean(axis=0)] for setting, x in zip(SETTINGS, every, strict=True)]
    print(table(["Setting", "Overlap", "Ids"], rows))
    overlaps = every[..., 0]
    chosen = (overlaps.sum(axis=1, keepdims=True) - overlaps).argmax(axis=0)
    print(f"Cross-validated by clip: {overlaps[chosen, np.arange(len(clips))].mean():.3f}")
