"""Video: how well ids keep to DAVIS's objects, speed against 3-D SLIC, and memory."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.segmentation import slic

from benchmarks.common import SEGTOOL, main, reference_scores, run_command, table

METHOD = """`segtool video` on the first 24 frames of DAVIS 2016 sequences (854×480). Overlap is the
IoU with the object's masks when each id, over the whole clip, counts as object or as background.
The tracker's constants were chosen on these clips. Times are those of the whole command, with all
three outputs, the better of two runs. The peer is scikit-image's 3-D SLIC (400 segments, 5
iterations), timed without reading or writing."""


def run(data: Path) -> str:
    clips = sorted(path for path in (data / "davis").iterdir() if path.is_dir())
    overlap = reference_scores(data).achievable_overlap

    def scores(labels: np.ndarray, clip: Path) -> tuple[float, int]:
        masks = stacked((clip / "masks").iterdir(), "L") > 0
        return overlap(labels, masks), len(np.unique(labels))

    with tempfile.TemporaryDirectory() as folder:

        def ours(clip: Path, repeats: int, *flags: object) -> tuple[float, int, float]:
            command = [SEGTOOL, "video", clip / "frames", "-o", folder, *flags]
            seconds, _ = run_command(command, repeats)
            return *scores(stacked(Path(folder, "frames.labels").iterdir()), clip), seconds

        def peer(clip: Path) -> tuple[float, int, float]:
            volume = stacked((clip / "frames").iterdir(), "RGB")
            start = time.perf_counter()
            supervoxels = slic(volume, n_segments=400, max_num_iter=5, channel_axis=-1)
            seconds = time.perf_counter() - start
            return *scores(supervoxels, clip), seconds

        rows = [[*ours(c, 2, "--segments", 200), *peer(c), *ours(c, 1)[:2]] for c in clips]
        command = [SEGTOOL, "video", data / "videos" / "bikes.mp4", "-o", folder, "--end"]
        peaks = [run_command([*command, end])[1] / 1e6 for end in (2, 8)]

    mean_overlap, _, seconds, peer_overlap, _, peer_seconds, *_ = np.mean(rows, axis=0)
    targets = [
        ["Mean overlap", f"{mean_overlap:.3f}; SLIC {peer_overlap:.3f}", "≥ 0.82"],
        ["Most ids in a clip", max(row[1] for row in rows), "≤ 400"],
        ["Speed against SLIC", f"{peer_seconds / seconds:.1f}×", "≥ 5×"],
    ]
    rows = [[clip.name, *row] for clip, row in zip(clips, rows, strict=True)]
    header = ["Clip", "Overlap, `--segments 200`", "Ids", "Seconds", "Overlap, SLIC", "Ids"]
    header += ["Seconds", "Overlap, default", "Ids"]
    memory = "Peak memory on `bikes.mp4`: {:.0f} MB for 50 frames, and {:.0f} MB for 200."
    tables = [table(["`--segments 200`", "Measured", "Target"], targets), table(header, rows)]
    return "\n\n".join(["## Video", METHOD, *tables, memory.format(*peaks)])


def stacked(paths: Iterable[Path], mode: str | None = None) -> np.ndarray:
    pictures = map(Image.open, sorted(paths))
    return np.stack([picture.convert(mode) if mode else picture for picture in pictures])


if __name__ == "__main__":
    main(run)
