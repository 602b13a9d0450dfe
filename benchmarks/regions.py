"""Quality and time of `segtool image` on BSDS500, beside other segmenters."""

from __future__ import annotations

import sys
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from skimage.segmentation import felzenszwalb, quickshift, slic

import segtool
from benchmarks.bsds import SCORES, Bsds
from benchmarks.common import best_time, peer_setting, run_command, table
from benchmarks.scores import object_f1
from benchmarks.shapes import scene, without_ground
from segtool.arrays import Bytes, Ints
from segtool.measure.scores.regions import region_scores
from segtool.parallel import core_count
from segtool.parameters.config import presets

SUPERPIXELS = 435
"""What SLIC is asked for, so that it gives about 400."""
COUNTS = (3, 6, 12, 25, 50, 100)
_FIRST_SCENE = 1000  # lower seeds are for tuning and tests
Cuts = Callable[[Bytes], Iterator[tuple[str, Ints]]]
"""Gives a photo's label map at each setting, with the setting's name."""


def quality(data: Path) -> str:
    val, rows = Bsds(data, "val"), []
    for name, find in _segmenters().items():
        found = ((find(rgb), truths) for rgb, truths in val)
        scores = val.pooled([[*val.scores(x, t), len(np.unique(x))] for x, t in found])
        rows.append([name, f"{scores[-1]:.0f}", *(f"{x:.4f}" for x in scores[:-1])])
    scenes = (scene(seed, size) for seed, size in enumerate((1, 2, 4, 8, 12) * 4, _FIRST_SCENE))
    f1 = [object_f1(without_ground(_ours(picture)), truth) for picture, truth in scenes]
    return (
        f"{table(['', 'Segments', *SCORES], rows)}\n\n"
        f"Object F1 on {len(f1)} scenes: {np.mean(f1):.3f} on average, {min(f1):.3f} at worst."
    )


def compact(data: Path) -> str:
    """SLIC is asked again for the count that it missed, and gets the better of two blurs."""
    val, rows = Bsds(data, "val", 2), []

    def row(name: str, find: Callable[[Bytes], Ints]) -> list[object]:
        scores = []
        for rgb, truths in val:
            areas = np.bincount((labels := find(rgb)).ravel())[1:]
            best = np.mean([x.max(axis=1).sum() / x.sum() for x in val.tables(labels, truths)])
            scores.append([len(areas), best, areas.std() / areas.mean(), areas.min(), areas.max()])
        count, accuracy, spread, least, most = np.mean(scores, axis=0)
        return [name, f"{count:.0f}", f"{accuracy:.4f}", spread, f"{least:,.0f} to {most:,.0f}"]

    def peer(rgb: Bytes, **options: float) -> Ints:
        return slic(rgb, round(200**2 / slic(rgb, 200, **options).max()), **options)

    for weight in (10, 20, 40):
        ours = partial(_ours, segments=200, compactness=weight)
        name = f"SLIC, compactness {weight}"
        theirs = (row(name, partial(peer, compactness=weight, sigma=x)) for x in (0, 1))
        rows += [row(f"`--compactness {weight}`", ours), max(theirs, key=lambda x: str(x[2]))]
    rows.append(row("Without `--compactness`", partial(_ours, segments=200)))
    return table(["", "Segments", SCORES[3], "Areas' deviation / mean", "Areas in pixels"], rows)


def network(data: Path) -> str:
    val = Bsds(data, "val")
    find = partial(_ours, features="dinov2")
    scores = val.pooled([val.scores(find(rgb), truths) for rgb, truths in val])
    seconds = best_time(partial(find, next(val.photos())))
    command = [sys.executable, "-m", "segtool", "image", val.paths[0], "--features=dinov2"]
    with tempfile.TemporaryDirectory() as folder:
        whole, _ = run_command([*command, "-o", folder], 3)
    row = ["`--features dinov2`", *scores[:3], f"{seconds:.2f} s", f"{whole:.2f} s"]
    return table(["", *SCORES[:3], "In process", "Whole command"], [row])


def speed(data: Path) -> str:
    """Each photo goes to every segmenter in turn, so that a busy spell slows all alike."""
    segmenters, photos = _segmenters(), list(Bsds(data, "val", 8).photos())
    times = [[best_time(partial(find, rgb)) for find in segmenters.values()] for rgb in photos]
    means = [*zip(segmenters, np.mean(times, axis=0) * 1000, strict=True)]
    rows = [
        [f"{ours}: {own:.1f} ms", f"{peer}: {other:.1f} ms", f"{other / own:.2f}×"]
        for (ours, own), (peer, other) in zip(means[::2], means[1::2], strict=False)
    ]
    seconds, peak = _large(photos[0])
    return (
        f"{table(['In process', 'Peer', 'Speed-up'], rows)}\n\n"
        f"The whole command on 12 megapixels takes {seconds:.1f} s and {peak / 1e9:.2f} GB."
    )


def methods(data: Path) -> str:
    some, few = Bsds(data, "val", 8), Bsds(data, "val", 10)
    return f"""{table(["Method", "Merge", "Setting", "Segments", *SCORES[::2]], _methods(some))}

{table(["Bandwidth", "Merge", "Precision", "Recall", "F"], _ozertem(few))}"""


def _segmenters() -> dict[str, Callable[[Bytes], Ints]]:
    """Each of ours, then its peer. ScanSegment needs OpenCV's contrib build."""
    preset = tomllib.loads(presets()["quick-superpixels"].read_text())["image"]
    return {
        "`auto`": _ours,
        "Felzenszwalb": partial(felzenszwalb, **peer_setting("felzenszwalb")),
        "`--segments 400`": partial(_ours, segments=400),
        "SLIC": partial(slic, n_segments=SUPERPIXELS, **peer_setting("slic")),
        "`quick-superpixels`": partial(_ours, **preset),
    } | ({"ScanSegment": _scan_segment} if hasattr(cv2, "ximgproc") else {})


def _scan_segment(rgb: Bytes) -> Ints:
    scan = cv2.ximgproc.createScanSegment(rgb.shape[1], rgb.shape[0], 400, core_count(), True)
    scan.iterate(cv2.cvtColor(rgb, cv2.COLOR_RGB2Lab))
    return scan.getLabels()


def _large(rgb: Bytes) -> tuple[float, int]:
    """Seconds and bytes for a photo that is enlarged to 12 megapixels, with grain added."""
    large = cv2.resize(rgb, None, fx=8.82, fy=8.82, interpolation=cv2.INTER_LANCZOS4)
    large = large + 4 * np.random.default_rng(0).standard_normal(large.shape, np.float32)
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(large.clip(0, 255).astype(np.uint8)).save(f"{folder}/a.jpg", quality=92)
        return run_command(
            [sys.executable, "-m", "segtool", "image", f"{folder}/a.jpg", "-o", folder]
        )


def _merged(method: str, merge: str) -> Cuts:
    def cuts(rgb: Bytes) -> Iterator[tuple[str, Ints]]:
        found = segtool.segment(rgb, method=method, merge=merge)
        yield "its own choice", found.labels
        for count in COUNTS[1:4] if merge == "spectral" else COUNTS:
            # The spectral merge embeds the segments anew for each count.
            anew = partial(segtool.segment, rgb, method=method, merge=merge)
            cut = anew(segments=count) if merge == "spectral" else found.cut(count)
            yield f"{count} segments", cut.labels

    return cuts


def _varied(segmenter: Callable[..., Ints], name: str, *values: float, **fixed: object) -> Cuts:
    return lambda rgb: ((f"{name} {x}", segmenter(rgb, **fixed, **{name: x})) for x in values)


def _ours(rgb: Bytes, **options: object) -> Ints:
    return segtool.segment(rgb, **options).labels


def _methods(photos: Bsds) -> list[list[object]]:
    merges = ("contrast", "persistence", "mssc", "spectral", "peaks", "ward")
    rows: dict[tuple[str, str], Cuts] = {
        ("auto", "contrast"): lambda rgb: iter([("no options", _ours(rgb))]),
        **{("quickshift", merge): _merged("quickshift", merge) for merge in merges},
        ("medoidshift", "contrast"): _merged("medoidshift", "contrast"),
        ("meanshift", "contrast"): _merged("meanshift", "contrast"),
        ("meanshift", "peaks"): _merged("meanshift", "peaks"),
        ("mssc", "mssc"): _merged("mssc", "mssc"),
        ("kmeans", "contrast"): _merged("kmeans", "contrast"),
        ("quickshift", "none"): _varied(_ours, "tau", 30, 20, 45, 70, method="quickshift"),
        ("medoidshift", "none"): _varied(_ours, "bandwidth", 10, method="medoidshift"),
        ("meanshift", "none"): _varied(_ours, "bandwidth", 10, method="meanshift"),
        ("kmeans", "none"): _varied(_ours, "segments", 3, 2, 4, 6, method="kmeans"),
        ("scikit-image's quick shift", ""): _varied(quickshift, "max_dist", 30, kernel_size=5),
        ("scikit-image's SLIC", ""): _varied(slic, "n_segments", 12, 6, 25, 50),
        ("scikit-image's Felzenszwalb", ""): _varied(
            felzenszwalb, "scale", 300, 150, 600, min_size=1000
        ),
    }
    return [[*names, *_best_setting(photos, cuts)] for names, cuts in rows.items()]


def _best_setting(photos: Bsds, cuts: Cuts) -> list[object]:
    per_photo = []
    for rgb, truths in photos:
        maps = dict(cuts(rgb))
        per_photo.append([[*photos.scores(x, truths), len(np.unique(x))] for x in maps.values()])
    scores = photos.pooled(per_photo)
    best = scores[:, 0].argmax()
    count = f"{scores[best, -1]:.0f}"
    return [list(maps)[best], count, *scores[best, :3:2]]


def _ozertem(photos: Bsds) -> list[list[object]]:
    def best(found: segtool.Segmentation, truths: list[Ints]) -> list[float]:
        names = ("pairwise_precision", "pairwise_recall", "pairwise_f")
        means = []
        for count in (2, 3, 4, 6, 9, 13, 20, 30, 45, 70, 100):
            labels = found.cut(count).labels.ravel()
            each = [region_scores(labels, truth[::2, ::2].ravel()) for truth in truths]
            means.append([np.mean([x[name] for x in each]) for name in names])
        return max(means, key=lambda mean: mean[2])

    rows = []
    for bandwidth in (5, 8):
        for merge in ("mssc", "peaks"):
            find = partial(segtool.segment, method="meanshift", merge=merge, bandwidth=bandwidth)
            halves = ((np.asarray(Image.fromarray(rgb).reduce(2)), t) for rgb, t in photos)
            rows.append([bandwidth, merge, *np.mean([best(find(x), t) for x, t in halves], 0)])
    return rows
