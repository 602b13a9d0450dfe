"""Quick shift, mean shift and medoid shift on photos, against scikit-image and OpenCV."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from skimage.segmentation import quickshift
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import segtool
from benchmarks.common import SEGTOOL, best_time, main, run_command, table
from segtool.engine.grid import GridSpace
from segtool.engine.space import Window
from segtool.features.lab import rgb_to_lab
from segtool.parallel import using_threads

PEER_SCRIPT = """
import sys, numpy
from skimage import io, segmentation, util
image = io.imread(sys.argv[1])
labels = segmentation.quickshift(image, ratio=1, kernel_size=5, max_dist=10)
io.imsave(sys.argv[2] + "/labels.png", labels.astype(numpy.uint16), check_contrast=False)
overlay = util.img_as_ubyte(segmentation.mark_boundaries(image, labels))
io.imsave(sys.argv[2] + "/overlay.png", overlay)
"""
# For a pair of pixels: 3 differences, 3 + 4 multiply-adds, and 6 others (bound, fraction, scale,
# rounding, two sums).
INSTRUCTIONS_A_PAIR = 16
quick = partial(segtool.segment, method="quickshift", raw=True)


def run(data: Path) -> str:
    paths = sorted((data / "bsds500" / "images" / "val").glob("*.jpg"))[::10]
    photos = [np.array(Image.open(path)) for path in paths]
    with tempfile.TemporaryDirectory() as folder:
        commands = _commands(paths[0], folder) + _large(photos, folder)
    return f"""## Quick shift

Ten BSDS500 `val` photos (481×321), bandwidth 5, τ 10, best of several runs. The peer's script
reads a photo, segments it, and writes a label map and an overlay. The 12-megapixel picture is
those photos side by side.

Where a photo is exactly flat, as in a burnt-out sky, the peer cuts it up by random noise and
segtool keeps it whole. Such photos are told by the peer's index against itself with another seed,
which stands in its column.

{table(["", "Ours", "Peer", "Result", "Target"], _in_process(photos) + commands)}

{_arithmetic(photos[0])}

## Mean shift and medoid shift on photos

The same photos. OpenCV's `pyrMeanShiftFiltering` (sp 8, sr 16, no pyramid, 5 steps) gives no
labels; ours, with a flat window of radius 8 and 5 steps, includes connected labels. Its `--ratio`
of 1.275 makes that radius 16 levels of grey.

{table(["", "Ours", "Compared with", "Result", "Target"], _other_methods(photos))}"""


def _mean_time(
    work: Callable[[np.ndarray], object], photos: list[np.ndarray], repeats: int = 5
) -> float:
    return float(np.mean([best_time(partial(work, photo), repeats) for photo in photos]))


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{int(seconds < 0.1)}f} ms"


def _faster(what: str, ours: float, peer: float, target: str) -> list[str]:
    return [what, _ms(ours), _ms(peer), f"{peer / ours:.1f}× faster", target]


def _in_process(photos: list[np.ndarray]) -> list[list[str]]:
    answers = []
    peer = _mean_time(lambda photo: answers.append(quickshift(photo, 1, 5, 10)), photos, 1)
    kept = segtool.segment(photos[0], method="quickshift", tau=20)
    return [
        _faster("Array to raw labels", _mean_time(quick, photos), peer, "≥ 60×; aim 100×"),
        _faster("… on one thread", _mean_time(partial(quick, threads=1), photos), peer, ""),
        ["… with τ 200", _ms(_mean_time(partial(quick, tau=200), photos)), "", "", ""],
        ["A re-cut, with clean-up", _ms(best_time(lambda: kept.cut(tau=10))), "", "", ""],
        *_agreement(photos, answers),
    ]


def _agreement(photos: list[np.ndarray], answers: list[np.ndarray]) -> list[list[str]]:
    scores = [
        [
            adjusted_rand_score(theirs.ravel(), labels.ravel())
            for labels in (quick(photo).labels, quickshift(photo, 1, 5, 10, rng=1))
        ]
        for photo, theirs in zip(photos, answers, strict=True)
    ]
    ours, itself = np.array(scores).T
    steady = itself > 0.999
    kinds = {
        "Adjusted Rand index, worst of {} without flat areas": steady,
        "… of {} with": ~steady,
    }
    return [
        [name.format(x.sum()), "", f"{itself[x].min():.4f}", f"{ours[x].min():.4f}", "≥ 0.99"]
        for name, x in kinds.items()
        if x.any()
    ]


def _commands(path: Path, folder: str) -> list[list[str]]:
    ours = run_command([SEGTOOL, "image", path, "--method=quickshift", "-o", folder], 10)[0]
    peer = run_command([sys.executable, "-c", PEER_SCRIPT, path, folder], 3)[0]
    help_ = run_command([SEGTOOL, "--help"], 10)[0]
    click = run_command([sys.executable, "-c", "import click"], 10)[0]
    return [
        _faster("The whole command", ours, peer, "≥ 6×; aim 10×"),
        [
            "`--help`, against `import click`",
            _ms(help_),
            _ms(click),
            f"{help_ / click:.2f}×",
            "≤ 2×",
        ],
    ]


def _large(photos: list[np.ndarray], folder: str) -> list[list[str]]:
    wide = [photo if len(photo) == 321 else photo.swapaxes(0, 1) for photo in photos]
    large = np.ascontiguousarray(np.tile(np.hstack(wide), (8, 1, 1)))
    pixels = large[..., 0].size
    seconds = best_time(lambda: quick(large))
    ratio = seconds / pixels / (_mean_time(quick, photos) / wide[0][..., 0].size)
    Image.fromarray(large).save(f"{folder}/large.jpg", quality=95)
    command = [SEGTOOL, "image", f"{folder}/large.jpg", "--method=quickshift", "-o", folder]
    whole, peak = run_command(command)
    return [
        ["12 megapixels: time a pixel", _ms(seconds), "", f"{ratio:.2f}× the photo's", "≤ 1.3×"],
        ["… the whole command", _ms(whole), "", f"{peak / pixels:.1f} bytes a pixel", "≤ 40"],
    ]


def _arithmetic(photo: np.ndarray) -> str:
    height, width = photo.shape[:2]
    reach = np.abs(np.arange(-15, 16))
    pairs = ((height - reach).sum() * (width - reach).sum() - height * width) / 2
    matrix = np.ones((1536, 1536), np.float32)
    with using_threads(1), threadpool_limits(1):
        rate = pairs / best_time(GridSpace(rgb_to_lab(photo), Window(5)).density, 20)
        peak = len(matrix) ** 3 / best_time(lambda: matrix @ matrix, 10)
    return (
        f"On one core the density loop weighs {rate / 1e9:.1f} billion pairs of pixels a second, "
        f"at {INSTRUCTIONS_A_PAIR} operations a pair, 7 of them\nmultiply-adds. "
        f"OpenBLAS's `sgemm`, which stands for the arithmetic peak, does {peak / 1e9:.0f} billion "
        f"multiply-adds a\nsecond there. So the loop does {7 * rate / peak:.0%} of that in "
        "multiply-adds, and "
        f"{INSTRUCTIONS_A_PAIR * rate / peak:.0%} of it in operations of all kinds,\n"
        "for which a core has further units."
    )


def _other_methods(photos: list[np.ndarray]) -> list[list[str]]:
    five_steps = (cv2.TERM_CRITERIA_MAX_ITER | cv2.TERM_CRITERIA_EPS, 5, 1)
    peer = partial(cv2.pyrMeanShiftFiltering, sp=8, sr=16, maxLevel=0, termcrit=five_steps)
    flat = {"method": "meanshift", "window": "flat", "bandwidth": 8, "max_iterations": 5}
    ours = _mean_time(partial(segtool.segment, ratio=1.275, **flat), photos, 3)
    rows = [_faster("Flat mean shift, against OpenCV", ours, _mean_time(peer, photos, 1), "≥ 5×")]
    unit = _mean_time(partial(segtool.segment, method="quickshift"), photos)
    for name, method, most in [
        ("Gaussian mean", "meanshift", 25),
        ("Iterated medoid", "medoidshift", 5),
    ]:
        ours = _mean_time(partial(segtool.segment, method=method), photos, 3)
        what = f"{name} shift, against our quick shift"
        rows.append([what, _ms(ours), _ms(unit), f"{ours / unit:.1f}× the time", f"≤ {most}×"])
    return rows


if __name__ == "__main__":
    main(run)
