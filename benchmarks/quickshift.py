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

import segtool
from benchmarks.common import SEGTOOL, best_time, run_command, table

PEER_SCRIPT = """
import sys, numpy
from skimage import io, segmentation, util
image = io.imread(sys.argv[1])
labels = segmentation.quickshift(image, ratio=1, kernel_size=5, max_dist=10)
io.imsave(sys.argv[2] + "/labels.png", labels.astype(numpy.uint16), check_contrast=False)
overlay = util.img_as_ubyte(segmentation.mark_boundaries(image, labels))
io.imsave(sys.argv[2] + "/overlay.png", overlay)
"""
quick = partial(segtool.segment, method="quickshift", raw=True)


def speed(data: Path) -> str:
    paths = sorted((data / "bsds500" / "images" / "val").glob("*.jpg"))[::10]
    photos = [np.array(Image.open(path)) for path in paths]
    with tempfile.TemporaryDirectory() as folder:
        commands = _commands(paths[0], folder) + _large(photos, folder)
    rows = _in_process(photos) + commands + _other_methods(photos)
    return table(["", "Ours", "Peer", "Result"], rows)


def _mean_time(
    work: Callable[[np.ndarray], object], photos: list[np.ndarray], repeats: int = 5
) -> float:
    return float(np.mean([best_time(partial(work, photo), repeats) for photo in photos]))


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{int(seconds < 0.1)}f} ms"


def _faster(what: str, ours: float, peer: float) -> list[str]:
    return [what, _ms(ours), _ms(peer), f"{peer / ours:.1f}× faster"]


def _in_process(photos: list[np.ndarray]) -> list[list[str]]:
    answers = []
    peer = _mean_time(lambda photo: answers.append(quickshift(photo, 1, 5, 10)), photos, 1)
    kept = segtool.segment(photos[0], method="quickshift", tau=20)
    return [
        _faster("Array to raw labels", _mean_time(quick, photos), peer),
        _faster("… on one thread", _mean_time(partial(quick, threads=1), photos), peer),
        ["… with τ 200", _ms(_mean_time(partial(quick, tau=200), photos)), "", ""],
        ["A re-cut, with clean-up", _ms(best_time(lambda: kept.cut(tau=10))), "", ""],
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
        [name.format(x.sum()), "", f"{itself[x].min():.4f}", f"{ours[x].min():.4f}"]
        for name, x in kinds.items()
        if x.any()
    ]


def _commands(path: Path, folder: str) -> list[list[str]]:
    command = [SEGTOOL, "image", path, "--method=quickshift", "--tau=10", "-o", folder]
    imports = [sys.executable, "-c", "import numpy, PIL.Image, click"]
    turns = [[run_command(each)[0] for each in (command, imports)] for _ in range(20)]
    ours, least = np.min(turns, axis=0)
    peer = run_command([sys.executable, "-c", PEER_SCRIPT, path, folder], 3)[0]
    help_ = run_command([SEGTOOL, "--help"], 10)[0]
    click = run_command([sys.executable, "-c", "import click"], 10)[0]
    return [
        _faster("The whole command", ours, peer),
        [
            "… against importing NumPy, Pillow and click",
            _ms(ours),
            _ms(least),
            f"{ours / least:.2f}× the time",
        ],
        [
            "`--help`, against `import click`",
            _ms(help_),
            _ms(click),
            f"{help_ / click:.2f}×",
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
        ["12 megapixels: time a pixel", _ms(seconds), "", f"{ratio:.2f}× the photo's"],
        ["… the whole command", _ms(whole), "", f"{peak / pixels:.1f} bytes a pixel"],
    ]


def _other_methods(photos: list[np.ndarray]) -> list[list[str]]:
    five_steps = (cv2.TERM_CRITERIA_MAX_ITER | cv2.TERM_CRITERIA_EPS, 5, 1)
    peer = partial(cv2.pyrMeanShiftFiltering, sp=8, sr=16, maxLevel=0, termcrit=five_steps)
    flat = {"method": "meanshift", "window": "flat", "bandwidth": 8, "max_iterations": 5}
    ours = _mean_time(partial(segtool.segment, ratio=1.275, **flat), photos, 3)
    rows = [_faster("Flat mean shift, against OpenCV", ours, _mean_time(peer, photos, 1))]
    unit = _mean_time(partial(segtool.segment, method="quickshift"), photos)
    for name, method in [
        ("Gaussian mean", "meanshift"),
        ("Iterated medoid", "medoidshift"),
    ]:
        ours = _mean_time(partial(segtool.segment, method=method), photos, 3)
        what = f"{name} shift, against our quick shift"
        rows.append([what, _ms(ours), _ms(unit), f"{ours / unit:.1f}× the time"])
    return rows
