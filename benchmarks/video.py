"""Plain `segtool video`: how well ids keep to DAVIS's objects, and speed against 3-D SLIC."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.segmentation import slic

import segtool
from benchmarks.common import SEGTOOL, best_time, run_command, table
from benchmarks.scores import achievable_overlap

FRAMES, RATE = 24, 25
FOUR = ("blackswan", "car-shadow", "dog", "horsejump-high")
# The default compactness of 10 is better on these clips than 3, 20 or 40.
_supervoxels = partial(slic, n_segments=400, max_num_iter=5, channel_axis=-1)


def quality(data: Path) -> str:
    four = [data / "davis" / name for name in FOUR]
    others = [x for x in sorted((data / "davis").iterdir()) if x.is_dir() and x not in four]
    methods = {
        "No options": ours,
        "`--segments 200`": partial(ours, segments=200),
        "3-D SLIC": lambda clip: _supervoxels(_stacked((clip / "frames").iterdir(), "RGB")),
    }
    rows = []
    for name, find in methods.items():
        means = [np.mean([scores(find(x), x) for x in clips], axis=0) for clips in (four, others)]
        rows.append([name, *(x for overlap, ids in means for x in (overlap, f"{ids:.0f}"))])
    return table(["", "Overlap, four clips", "Ids", "Overlap, the other six", "Ids"], rows)


def ours(clip: Path, **flags: int) -> np.ndarray:
    frames = segtool.video(clip / "frames", end=FRAMES / RATE, fps=RATE, **flags)
    return np.stack([frame.labels for frame in frames])


def scores(labels: np.ndarray, clip: Path) -> tuple[float, int]:
    masks = _stacked((clip / "masks").iterdir(), "L") > 0
    return achievable_overlap(labels, masks), len(np.unique(labels))


def speed(data: Path) -> str:
    own = peer = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for frames in (data / "davis" / name / "frames" for name in FOUR):
            span = ["--end", FRAMES / RATE, "--fps", RATE]
            own += run_command([SEGTOOL, "video", frames, *span, "-o", folder], 2)[0]
            peer += best_time(partial(_supervoxels, _stacked(frames.iterdir(), "RGB")), 1)
        command = [SEGTOOL, "video", data / "videos" / "bikes.mp4", "-o", folder, "--end"]
        short, long = (run_command([*command, end])[1] / 1e6 for end in (1, 10))
    return (
        f"The whole command does {len(FOUR) * FRAMES / own:.1f} frames a second on the four clips, "
        f"{peer / own:.1f}× SLIC without files.\nOn `bikes`, it takes {short:.0f} MB for one "
        f"second and {long:.0f} MB for ten."
    )


def _stacked(paths: Iterable[Path], mode: str) -> np.ndarray:
    return np.stack([Image.open(path).convert(mode) for path in sorted(paths)[:FRAMES]])
