"""Key frames and scenes: quality, speed, memory on a long video, and the incremental saving."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

import av
import numpy as np

import segtool
from benchmarks.common import SEGTOOL, best_time, run_command, table
from benchmarks.montage import HELD_OUT, Truth, make_lecture, make_montage
from benchmarks.scores import cut_scores, shot_scores
from segtool.engine.incremental import IncrementalMedoidShift

SCENEDETECT = Path(sys.executable).with_name("scenedetect")
SEEDS = range(HELD_OUT + 300, HELD_OUT + 324)
DECODE = """
import sys, av
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""


def quality(data: Path) -> str:
    paths = [data / "videos" / f"{name}.mp4" for name in ("bikes", "news", "ngc")]
    sets = {"Broadcast": {x: json.loads(x.with_suffix(".json").read_text()) for x in paths}}
    with tempfile.TemporaryDirectory() as folder:
        for name, make in ("Montages", make_montage), ("Lectures", make_lecture):
            clips = {Path(folder, f"{name}{seed}.mp4"): seed for seed in SEEDS}
            sets[name] = {path: make(path, data, seed) for path, seed in clips.items()}
        rows = [
            [name, who, *np.mean([_scores(*find(x), t) for x, t in clips.items()], axis=0)]
            for name, clips in sets.items()
            for who, find in (("segtool", _ours), ("PySceneDetect", _theirs))
        ]
    header = ["Clips", "", "Shots shown", "Key frames a shot", "Precision", "Recall"]
    return table(header, rows)


def _scores(frames: list[int], starts: list[int], truth: Truth) -> list[float]:
    cuts = sorted(truth["cuts"] + [sum(extent) // 2 for extent in truth["gradual"]])
    return [*shot_scores(frames, cuts), *cut_scores(starts[1:], truth["cuts"], truth["gradual"])]


def _ours(path: Path) -> tuple[list[int], list[int]]:
    """The key frames, and the first frame of each scene."""
    return segtool.keyframes(path).frames, [scene.first for scene in segtool.scenes(path)]


def _theirs(path: Path) -> tuple[list[int], list[int]]:
    from scenedetect import AdaptiveDetector, detect

    scenes = detect(str(path), AdaptiveDetector(), start_in_scene=True)
    spans = np.array([(start.frame_num, end.frame_num) for start, end in scenes])
    return (spans.sum(axis=1) // 2).tolist(), spans[:, 0].tolist()


def speed(data: Path) -> str:
    peers = {"keyframes": ["save-images", "-n", 1], "scenes": []}
    with tempfile.TemporaryDirectory() as folder:
        news = _resize(data / "videos" / "news.mp4", Path(folder, "news.mp4"), (792, 540))
        clip, rows = _repeat(news, Path(folder, "twice.mp4"), 92), []
        detect = [SCENEDETECT, "-q", "-i", clip, "-o", folder, "detect-adaptive", "list-scenes"]
        for command, more in peers.items():
            ours, _ = run_command([SEGTOOL, command, clip, "-o", folder], 3)
            peer, _ = run_command([*detect, *more], 3)
            rows.append([f"`{command}`", f"{ours:.2f} s", f"{peer:.2f} s", f"{peer / ours:.1f}×"])
        plain, _ = run_command([sys.executable, "-c", DECODE, clip], 2)
    rows.append(["Decoding alone, by PyAV", f"{plain:.2f} s", "", ""])
    return table(["", "segtool", "PySceneDetect", "Speed-up"], rows)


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


def length(data: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        small = _resize(data / "videos" / "news.mp4", Path(folder, "small.mp4"), (128, 88))
        rows = []
        for minutes, flags in (4, []), (40, []), (1, ["--online"]), (10, ["--online"]):
            clip = _repeat(small, Path(folder, "long.mp4"), 60 * minutes)
            command = [SEGTOOL, "keyframes", clip, "-o", folder, "--write=frames,table", *flags]
            seconds, peak = run_command(command)
            name = f"{minutes} min" + ", `--online`" * bool(flags)
            rows.append([name, f"{seconds:.1f} s", f"{peak / 1e6:.0f} MB"])
    return table(["`keyframes` at 128×88, no sheet", "Time", "Peak memory"], rows)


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


def incremental(data: Path) -> str:
    rows = []
    for held, step in (500, 10), (2000, 10), (2000, 200):
        ours, afresh = _update_times(held, step)
        seconds = [f"{1000 * x:.0f} ms" for x in (ours, afresh)]
        rows.append([held, step, *seconds, f"{afresh / ours:.1f}×"])
    return table(["Samples held", "Replaced", "Update", "From scratch", "Saving"], rows)


def _update_times(held: int, step: int) -> tuple[float, float]:
    random = np.random.default_rng(0)

    def labels(clusters: IncrementalMedoidShift, arriving: int) -> object:
        clusters.update(random.normal(size=(arriving, 8)), clusters.ids[:arriving])
        return clusters.labels

    labels(window := IncrementalMedoidShift(1), held)
    afresh = best_time(lambda: labels(IncrementalMedoidShift(1), held), 2)
    return best_time(lambda: labels(window, step)), afresh
