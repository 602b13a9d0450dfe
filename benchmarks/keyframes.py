"""Key frames: quality, speed, memory on a long video, and the incremental saving."""

from __future__ import annotations

import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import av
import numpy as np

import segtool
from benchmarks import unedited
from benchmarks.common import SEGTOOL, best_time, run_command, table
from benchmarks.montage import HELD_OUT, Truth, make_lecture, make_montage
from benchmarks.scores import shot_scores
from benchmarks.unedited import events_shown
from segtool.engine.incremental import IncrementalMedoidShift
from segtool.io.suffixes import VIDEO_SUFFIXES

SCENEDETECT = Path(sys.executable).with_name("scenedetect")
SEEDS = range(HELD_OUT + 300, HELD_OUT + 324)
RECORDINGS = range(unedited.HELD_OUT + 100, unedited.HELD_OUT + 200)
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
            [name, who, *np.mean([_scores(find(x), t) for x, t in clips.items()], axis=0)]
            for name, clips in sets.items()
            for who, find in (("segtool", _ours), ("PySceneDetect", _theirs))
        ]
    return table(["Clips", "", "Shots shown", "Key frames a shot"], rows)


def _scores(frames: list[int], truth: Truth) -> tuple[float, float]:
    cuts = sorted(truth["cuts"] + [sum(extent) // 2 for extent in truth["gradual"]])
    return shot_scores(frames, cuts)


def _ours(path: Path) -> list[int]:
    return segtool.keyframes(path).frames


def _theirs(path: Path) -> list[int]:
    from scenedetect import AdaptiveDetector, detect

    scenes = detect(str(path), AdaptiveDetector(), start_in_scene=True)
    return [(start.frame_num + end.frame_num) // 2 for start, end in scenes]


def generated(data: Path) -> str:
    """Recordings from fresh seeds, beside as many frames as ours at even intervals."""
    counts = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for seed in RECORDINGS:
            clip, path = unedited.make_recording(data, seed), Path(folder, "clip.mp4")
            clip.write(path)
            keys = [key.time for key in segtool.keyframes(path)]
            shown = [events_shown(x, clip.events) for x in (keys, _even(len(keys), clip.seconds))]
            for kind in (unedited.kind_of(seed), "All"):
                counts[kind].append([len(clip.events), len(keys), *shown])
    rows = []
    for kind in (*unedited.KINDS, "All"):
        events, frames, ours, even = np.sum(counts[kind], axis=0).tolist()
        rows.append([kind, events, ours / events, f"{frames / events:.2f}", even / events])
    return table(["Recordings", "Events", "Shown", "Frames an event", "Shown evenly"], rows)


def real(data: Path) -> str:
    rows = []
    for path in sorted(x for x in (data / "unedited").iterdir() if x.suffix in VIDEO_SUFFIXES):
        truth, found = json.loads(path.with_suffix(".json").read_text()), segtool.keyframes(path)
        events, length = truth["events"], max(span.last for key in found for span in key.spans)
        others = found.frames, _even(len(found), length), _theirs(path)
        shown = [f"{events_shown(x, events)} of {len(events)}" if events else "" for x in others]
        rows.append([path.stem, len(found), truth["most"], *shown])
    return table(["Clip", "Key frames", "At most", "Events", "Evenly", "PySceneDetect"], rows)


def _even(count: int, length: float) -> list[float]:
    return [(at + 0.5) * length / count for at in range(count)]


def speed(data: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        news = _resize(data / "videos" / "news.mp4", Path(folder, "news.mp4"), (792, 540))
        clip = _repeat(news, Path(folder, "twice.mp4"), 92)
        detect = [SCENEDETECT, "-q", "-i", clip, "-o", folder, "detect-adaptive", "list-scenes"]
        ours, _ = run_command([SEGTOOL, "keyframes", clip, "-o", folder], 3)
        peer, _ = run_command([*detect, "save-images", "-n", 1], 3)
        plain, _ = run_command([sys.executable, "-c", DECODE, clip], 2)
    row = [*(f"{x:.2f} s" for x in (ours, peer)), f"{peer / ours:.1f}×", f"{plain:.2f} s"]
    return table(["`keyframes`", "PySceneDetect", "Speed-up", "Decoding alone, by PyAV"], [row])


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
