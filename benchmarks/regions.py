"""Quality and time of `segtool image` on BSDS500, beside scikit-image's segmenters."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.segmentation import felzenszwalb, quickshift, slic

import segtool
from benchmarks.bsds import SCORES, Bsds
from benchmarks.common import SEGTOOL, best_time, main, run_command, table
from segtool.arrays import Bytes, Ints
from segtool.features.pixels import as_pixels
from segtool.features.scores.regions import region_scores
from segtool.io.labels import read_labels
from segtool.tasks.image.auto import auto_tree

LEVELS = (0.5, 0.6, 0.7, 0.85, 1, 1.2)
COUNTS = (3, 6, 12, 25, 50, 100)
Cuts = Callable[[Bytes], Iterator[tuple[str, Ints]]]
"""Gives a photo's label map at each setting, with the setting's name."""


def run(data: Path) -> str:
    val, some, few = (Bsds(data, "val", every) for every in (1, 8, 10))
    return f"""## Regions

The {len(val.paths)} `val` photos of BSDS500 (481×321), scored against all their human segmentations
by the reference code. The constants were fitted to the `train` photos. The 12-megapixel pictures
are three of the photos, enlarged, with grain added.

{table(["`--method auto`", "Result", "Target"], _quality(val) + _speed(few) + _large(few))}

### Every method and merge

{len(some.paths)} of the photos. Each row but the first shows the setting, out of a few, with the
best covering on these same photos. Times are for one photo and one setting, in process.

{table(["Method", "Merge", "Setting", "Segments", *SCORES[:3], "Time"], _methods(some))}

### MSSC against peak distance

The comparison of Ozertem et al. 2008, §3, on {len(few.paths)} photos at half size. Both merges
start from the same mean-shift segments. Each is cut at the count, up to 100, with the best pairwise
F for each photo.

{table(["Bandwidth", "Merge", "Precision", "Recall", "F"], _ozertem(few))}"""


def _quality(val: Bsds) -> list[list[object]]:
    per_photo = []
    for rgb, truths in val:
        leaves, tree = auto_tree(as_pixels(rgb))
        counts = [tree.natural, 400, *map(tree.count_at, LEVELS)]
        per_photo.append(val.cut_scores(val.tables(leaves, truths), tree, counts))
    natural, superpixels, *levels = val.pooled(per_photo)
    peer = val.pooled([val.scores(slic(rgb, 400), truths) for rgb, truths in val])
    return [
        ["No options: covering", natural[0], "≥ 0.60"],
        ["No options: variation of information", natural[2], "≤ 1.65"],
        ["No options: Rand index", natural[1], ""],
        ["Best single level: Rand index", f"{max(level[1] for level in levels):.4f}", "≥ 0.82"],
        ["`--segments 400`: achievable accuracy", f"{superpixels[3]:.4f}", "≥ 0.963"],
        ["… of SLIC, asked for 400", f"{peer[3]:.4f}", ""],
    ]


def _speed(photos: Bsds) -> list[list[object]]:
    def seconds(work: Callable[[Bytes], object]) -> float:
        return float(np.mean([best_time(partial(work, rgb), 2) for rgb, _ in photos]))

    peer = seconds(partial(felzenszwalb, scale=300, min_size=50))
    ours = seconds(partial(segtool.segment, threads=1))
    result = f"{ours:.3f} s, {ours / peer:.2f}× Felzenszwalb's"
    return [["Time in process, with `threads=1`", result, "≤ 1×"]]


def _large(photos: Bsds) -> list[list[object]]:
    runs, agreements, random = [], [], np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for rgb, _ in list(photos)[:3]:
            size = round(8.82 * rgb.shape[1]), round(8.82 * rgb.shape[0])
            large = np.asarray(Image.fromarray(rgb).resize(size, Image.Resampling.LANCZOS))
            large = (large + 4 * random.standard_normal(large.shape, np.float32)).clip(0, 255)
            Image.fromarray(large.astype(np.uint8)).save(f"{folder}/large.jpg", quality=92)
            runs.append(run_command([SEGTOOL, "image", f"{folder}/large.jpg", "-o", folder]))
            labels = Image.fromarray(read_labels(f"{folder}/large.labels.png")[0])
            small = np.asarray(labels.resize(rgb.shape[1::-1], Image.Resampling.NEAREST))
            agreements.append(photos.scores(small, [segtool.segment(rgb).labels])[0])
    seconds, peak = np.max(runs, axis=0)
    return [
        ["12 megapixels, the whole command", f"{seconds:.1f} s", "≤ 8 s"],
        ["… memory", f"{peak / 1e9:.2f} GB", "≤ 1.5 GB"],
        ["… covering of the small copy's regions", float(np.mean(agreements)), ""],
    ]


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
    merges = ("contrast", "persistence", "mssc", "spectral", "peaks")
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
    per_photo, times = [], []
    for rgb, truths in photos:
        start, settings = time.perf_counter(), cuts(rgb)
        maps = dict([next(settings)])
        times.append(time.perf_counter() - start)
        maps.update(settings)
        per_photo.append([[*photos.scores(x, truths), len(np.unique(x))] for x in maps.values()])
    scores = photos.pooled(per_photo)
    best = scores[:, 0].argmax()
    count = f"{scores[best, -1]:.0f}"
    return [list(maps)[best], count, *scores[best, :3], f"{np.mean(times):.2f} s"]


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
    for bandwidth in (3, 5, 8):
        for merge in ("mssc", "peaks"):
            find = partial(segtool.segment, method="meanshift", merge=merge, bandwidth=bandwidth)
            halves = ((np.asarray(Image.fromarray(rgb).reduce(2)), t) for rgb, t in photos)
            rows.append([bandwidth, merge, *np.mean([best(find(x), t) for x, t in halves], 0)])
    return rows


if __name__ == "__main__":
    main(run)
