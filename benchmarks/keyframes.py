"""Key frames: shots shown, speed, memory on a long video, and the incremental saving."""

from __future__ import annotations

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import av
import numpy as np

from benchmarks.common import SEGTOOL, best_time, main, reference_scores, run_command, table
from benchmarks.montage import make_montage
from segtool.engine.incremental import IncrementalMedoidShift
from segtool.tasks.keyframes.find import keyframes

SCENEDETECT = Path(sys.executable).with_name("scenedetect")
ONLINE = ["--online", "--write", "frames,table"]
DECODE = """
import sys, av
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""


def run(data: Path) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = [quality(data, folder), speed(data, folder), length(data, folder), incremental()]
    return "\n\n".join(["## Key frames", *parts])


def quality(data: Path, folder: Path) -> str:
    score = reference_scores(data).shot_scores
    paths = [data / "videos" / f"{name}.mp4" for name in ("bikes", "news", "ngc")]
    clips = {path: json.loads(path.with_suffix(".json").read_text()) for path in paths}
    edits = {(path := folder / f"{seed}.mp4"): make_montage(path, data, seed) for seed in (0, 1)}

    def scores(select: Callable[[Path], list[int]], truths: dict[Path, dict]) -> list[float]:
        each = [
            score(select(path), sorted(truth["cuts"] + [sum(g) // 2 for g in truth["gradual"]]))
            for path, truth in truths.items()
        ]
        return np.mean(each, axis=0).tolist()

    selectors = {
        "default": lambda path: keyframes(path).frames,
        "`--online`": lambda path: keyframes(path, online=True).frames,
        "`--method quickshift`": lambda path: keyframes(path, method="quickshift").frames,
        "`--method medoidshift`": lambda path: keyframes(path, method="medoidshift").frames,
        "PySceneDetect, adaptive, middle frames": _middle_frames,
    }
    rows = [[name, *scores(how, clips), *scores(how, edits)] for name, how in selectors.items()]
    header = ["", "Shots shown", "Key frames a shot", "Edits: shown", "Edits: a shot"]
    return (
        "Means over `bikes`, `news` and `ngc`, which the defaults were tuned on, and over two "
        "generated edits:\npans over BSDS500 `val` photos and DAVIS footage, joined by cuts, "
        "dissolves and fades, with flashes.\nTuning saw other edits by the same generator.\n\n"
        + table(header, [["Target of the default", "≥ 0.95", "≤ 1.3", "", ""], *rows])
    )


def _middle_frames(path: Path) -> list[int]:
    from scenedetect import AdaptiveDetector, detect

    scenes = detect(str(path), AdaptiveDetector(), start_in_scene=True)
    return [(start.frame_num + end.frame_num) // 2 for start, end in scenes]


def speed(data: Path, folder: Path) -> str:
    news = _resize(data / "videos" / "news.mp4", folder / "news.mp4", (792, 540))
    clips = {
        "`news`, 540p, 46 s": news,
        "`news`, 540p, three times over": _repeat(news, folder / "thrice.mp4", 138),
        "`ngc`, 720p, 35 s": _resize(data / "videos" / "ngc.mp4", folder / "ngc.mp4", (1280, 720)),
    }
    rows = []
    for name, clip in clips.items():
        detect = ["detect-adaptive", "list-scenes", "save-images", "-n", 1]
        ours, _ = run_command([SEGTOOL, "keyframes", clip, "-o", folder], repeats=2)
        plain, _ = run_command([sys.executable, "-c", DECODE, clip], repeats=2)
        peer, _ = run_command([SCENEDETECT, "-q", "-i", clip, "-o", folder, *detect])
        seconds = [f"{x:.2f} s" for x in (ours, peer, plain)]
        rows.append([name, *seconds, f"{peer / ours:.1f}×", f"{ours / plain:.2f}×"])
    header = ["Clip", "segtool", "PySceneDetect", "Decoding"]
    return (
        "Whole commands, on clips enlarged and encoded again as H.264. The peer is `scenedetect "
        "detect-adaptive list-scenes save-images -n 1`. Decoding is a PyAV loop on all cores that "
        "does nothing with the frames.\n\n"
        + table([*header, "Faster than the peer (≥ 2×)", "Time over decoding (≤ 1.2×)"], rows)
    )


def _resize(source: Path, path: Path, size: tuple[int, int]) -> Path:
    with av.open(source) as original, av.open(path, "w") as output:
        stream = output.add_stream("libx264", 30, {"preset": "veryfast", "crf": "20"})
        stream.width, stream.height = size
        stream.thread_type = "FRAME"
        for frame in original.decode(video=0):
            frame.pict_type = av.video.frame.PictureType.NONE
            output.mux(stream.encode(frame))
        output.mux(stream.encode())
    return path


def length(data: Path, folder: Path) -> str:
    small = _resize(data / "videos" / "news.mp4", folder / "small.mp4", (128, 88))
    rows = []
    for minutes, flags in (12, []), (120, []), (1, ONLINE), (4, ONLINE):
        clip = _repeat(small, folder / "long.mp4", 60 * minutes)
        seconds, peak = run_command([SEGTOOL, "keyframes", clip, "-o", folder, *flags])
        name = f"{minutes} min" + (f", `{' '.join(flags)}`" if flags else "")
        rows.append([name, f"{seconds:.1f} s", seconds / minutes, f"{peak / 1e6:.0f} MB"])
    header = ["Length", "Time", "Seconds a minute (steady)", "Peak memory (< 1 GB)"]
    return "`news` at 128×88 and 30 frames a second, repeated.\n\n" + table(header, rows)


def _repeat(source: Path, path: Path, seconds: float) -> Path:
    """The source's packets again and again, without encoding."""
    with av.open(source) as original, av.open(path, "w") as output:
        stream = original.streams.video[0]
        copy, end = output.add_stream_from_template(stream), seconds / stream.time_base
        for offset in range(0, int(end), stream.duration):
            original.seek(0)
            for packet in original.demux(stream):
                if packet.size and packet.dts + offset < end:
                    packet.pts, packet.dts = packet.pts + offset, packet.dts + offset
                    packet.stream = copy
                    output.mux(packet)
    return path


def incremental() -> str:
    rows = []
    for held, step in (500, 10), (2000, 10), (2000, 200):
        ours, afresh = _update_times(held, step)
        seconds = [f"{1000 * x:.0f} ms" for x in (ours, afresh)]
        rows.append([held, step, *seconds, f"{afresh / ours:.1f}×"])
    return (
        "`IncrementalMedoidShift` on a sliding window of 8-dimensional points: one update and its "
        "labels, against the same class given the whole window afresh.\n\n"
        + table(["Samples held", "Replaced", "Update", "From scratch", "Saving"], rows)
    )


def _update_times(held: int, step: int) -> tuple[float, float]:
    random = np.random.default_rng(0)

    def labels(clusters: IncrementalMedoidShift, arriving: int) -> object:
        clusters.update(random.normal(size=(arriving, 8)), clusters.ids[:arriving])
        return clusters.labels

    labels(window := IncrementalMedoidShift(1), held)
    afresh = best_time(lambda: labels(IncrementalMedoidShift(1), held), 2)
    return best_time(lambda: labels(window, step)), afresh


if __name__ == "__main__":
    main(run)
