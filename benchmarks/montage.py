"""Seeded edits and lectures, whose shot lists are known.

Seeds below `HELD_OUT` draw on BSDS500 `train` and half of DAVIS, and are for tuning. The others
draw on `val` and the other half.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import count, pairwise
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw

HELD_OUT = 100
SIZE, PAGE = (320, 180), (640, 360)
EDITS = ("plain", "banner", "night", "letterbox", "one place", "fast", "doubled", "grey")
LECTURES = ("webcam", "pointer", "ticker", "fades", "build", "everything", "1 fps", "variable")
THEMES = (("white", "black", "navy"), ("#202428", "#e0e0e0", "#202428"), ("ivory", "#555", "tan"))
Truth = dict[str, list]
Random = np.random.Generator


def make_montage(path: Path, data: Path, seed: int) -> Truth:
    """Pans over photos and DAVIS footage, with flashes, joined by cuts, dissolves, wipes and fades.

    Returns `cuts` and `gradual`, as in the videos' JSON files.
    """
    rng, style = np.random.default_rng(seed), EDITS[seed % len(EDITS)]
    photos, footage = _sources(data, seed)
    shots = [_pan(photo, rng) for photo in rng.choice(photos, 10, replace=False)]
    shots += [_footage(folder, SIZE) for folder in footage]
    if style == "one place":  # all shots share one palette, as in a studio or on a pitch
        shots = [_graded(shot, shots[-1]) for shot in shots]
    elif style == "fast":
        shots = [np.concatenate([shot[::3], shot[::-3]]) for shot in shots]
    elif style == "doubled":  # as in animation, or after a change of rate
        shots = [shot[::2].repeat(2, axis=0) for shot in shots]
    for shot in shots:
        if len(shot) > 60 and rng.random() < 0.4:
            flash = slice(len(shot) // 2, len(shot) // 2 + rng.integers(1, 4))
            shot[flash] = shot[flash].clip(0, 135) + 120
    joins = ["cut", "cut", "cut", "dissolve", "dissolve", "wipe", "fade"]
    frames, truth = _join([shots[i] for i in rng.permutation(len(shots))], joins, 30, rng)
    for number, frame in enumerate(frames):
        if style == "night":
            frame[:] = (0.12 * frame + rng.normal(4, 1.5, (*frame.shape[:2], 1))).clip(0, 255)
        elif style == "grey":
            frame[:] = frame[..., 1:2].copy()
        elif style == "letterbox":
            frame[:24] = frame[-24:] = 0
        elif style == "banner":
            frame[-40:] = _band(SIZE[0], 40, "EVENING NEWS AT TEN", 0)
            frame[-12:] = _band(SIZE[0], 12, "markets rise as rain falls " * 5, 2 * number)
    _encode(path, frames, 25, count())
    return truth


def make_lecture(path: Path, data: Path, seed: int) -> Truth:
    """Eight slides. `full` gives the frame from which each shows all its lines."""
    rng, style = np.random.default_rng(seed), LECTURES[seed % len(LECTURES)]
    has = {"everything": {"webcam", "pointer", "ticker", "fades", "build"}}.get(style, {style})
    if style == "1 fps":
        has = {"webcam", "pointer"}
    rate = {"1 fps": 1, "variable": 1}.get(style, 10)
    colours, size = THEMES[rng.integers(3)], int(rng.integers(14, 24))
    photos, footage = _sources(data, seed)
    slides, built = [], []
    for _ in range(8):
        states = make_slide(rng, colours, size, rng.choice(photos) if rng.random() < 0.25 else None)
        steps = [state for state in states[:-1] for _ in range(rate)] if "build" in has else []
        held = 1 if style == "variable" else int(rate * rng.uniform(2, 5))
        slides.append(np.array(steps + [states[-1]] * held))
        built.append(len(steps))
    joins = ["dissolve", "dissolve", "wipe"] if "fades" in has else ["cut"]
    frames, truth = _join(slides, joins, 9, rng)
    starts = sorted([0, *truth["cuts"], *(first for first, _ in truth["gradual"])])
    truth["full"] = [start + steps for start, steps in zip(starts, built, strict=True)]
    inset = _footage(rng.choice(footage), (160, 120))
    corner = np.s_[-150:-30, -170:-10] if rng.random() < 0.5 else np.s_[10:130, -170:-10]
    stops = rng.uniform(0.05, 0.9, (len(frames) // rate + 2, 2)).repeat(2, axis=0) * PAGE
    for number, frame in enumerate(frames):
        if "webcam" in has:
            frame[corner] = inset[abs(number % (2 * len(inset) - 2) - len(inset) + 1)]
        if "ticker" in has:
            frame[-26:] = _band(PAGE[0], 26, "questions in the chat please " * 5, 7 * number)
        if "pointer" in has:
            x, y = (int(np.interp(number / rate, range(len(stops)), axis)) for axis in stops.T)
            frame[y : y + 18, x : x + 12][np.tri(18, 12, dtype=bool)] = 220, 30, 30
    ticks = np.cumsum(rng.integers(1, 9, 8)).tolist() if style == "variable" else count()
    _encode(path, frames, rate, ticks)
    return truth


def _sources(data: Path, seed: int) -> tuple[list[Path], list[Path]]:
    part = "val" if seed >= HELD_OUT else "train"
    photos = sorted(p for p in (data / "bsds500").rglob("*.jpg") if part in p.parts)
    footage = sorted({frame.parent for frame in (data / "davis").rglob("*.jpg")})
    return photos, footage[seed >= HELD_OUT :: 2]


def _footage(folder: Path, size: tuple[int, int]) -> np.ndarray:
    return _decoded(folder, size).copy()


@cache
def _decoded(folder: Path, size: tuple[int, int]) -> np.ndarray:
    frames = [Image.open(path) for path in sorted(folder.glob("*.jpg"))]
    for frame in frames:
        frame.draft("RGB", size)
    return np.array([frame.resize(size, Image.Resampling.BILINEAR) for frame in frames])


def _graded(shot: np.ndarray, like: np.ndarray) -> np.ndarray:
    """With the mean and deviation of another shot, in each channel."""
    ours, theirs = (x[::8, ::4, ::4].reshape(-1, 3) for x in (shot, like))
    levels = (np.arange(256)[:, None] - ours.mean(0)) * theirs.std(0) / ours.std(0) + theirs.mean(0)
    return levels.clip(0, 255).astype(np.uint8)[shot, np.arange(3)]


def _pan(photo: Path, rng: Random) -> np.ndarray:
    """A camera that glides and zooms, or that rests, swings quickly across and rests again."""
    image, length = Image.open(photo).convert("RGB"), int(rng.integers(40, 110))
    first, last = rng.uniform((0.01, 0.01, 1.01), (0.99, 0.99, 1.6), (2, 3))
    progress = np.linspace(0, 1, length)
    if rng.random() < 0.3:
        first[::2], last[::2] = (0.01, 2.2), (0.99, 2.2)
        progress = (1 + np.tanh((progress - 0.5) * length / rng.uniform(4, 10))) / 2
    widest, frames = min(image.width, image.height * SIZE[0] / SIZE[1]), []
    for x, y, zoom in first + progress[:, None] * (last - first):
        width, height = widest / zoom, widest / zoom * SIZE[1] / SIZE[0]
        left, top = x * (image.width - width), y * (image.height - height)
        box = left, top, left + width, top + height
        frames.append(image.resize(SIZE, Image.Resampling.BILINEAR, box))
    return np.array(frames)


def _join(
    shots: list[np.ndarray], joins: list[str], longest: int, rng: Random
) -> tuple[list[np.ndarray], Truth]:
    frames, truth = list(shots[0]), {"cuts": [], "gradual": []}
    for before, shot in pairwise(shots):
        join, end = rng.choice(joins), len(frames)
        if join == "cut":
            truth["cuts"].append(end)
            frames += list(shot)
            continue
        n = int(rng.integers(4, min(len(before) // 3, len(shot) // 3, longest) + 1))
        old, new = np.array(frames[-n:], np.float32), shot[:n]
        share = np.arange(1, n + 1, dtype=np.float32).reshape(n, 1, 1, 1) / (n + 1)
        if join == "wipe":
            y, x = np.indices(shot.shape[1:3]) / np.reshape(shot.shape[1:3], (2, 1, 1))
            order = [x, 1 - x, y, np.hypot(x - 0.5, y - 0.5) * 2**0.5][rng.integers(4)]
            share = order[..., None] < share
        if join == "fade":
            mixed = [*(old * (1 - share)), *(0 * old[:2]), *(new * share)]
        else:
            mixed = list(old + share * (new - old))
        truth["gradual"].append([end - n, end - n + len(mixed) - 1])
        frames[-n:] = [*(frame.astype(np.uint8) for frame in mixed), *shot[n:]]
    return frames, truth


def make_slide(
    rng: Random, colours: tuple[str, ...], size: int, photo: Path | None
) -> list[np.ndarray]:
    """The slide after each of its lines."""

    def words(most: int) -> str:
        lengths = rng.integers(3, 9, rng.integers(2, most))
        return " ".join("".join(rng.choice(list("etaoinshrdlcmp"), n)) for n in lengths)

    ground, ink, bar = colours
    page, states = Image.new("RGB", PAGE, ground), []
    draw = ImageDraw.Draw(page)
    draw.rectangle((0, 0, PAGE[0], 50), bar)
    draw.text((24, 10), words(4).title(), "white", font_size=26)
    if photo:
        page.paste(Image.open(photo).resize((200, 140)), (260, 180))
    for row in range(rng.integers(2, 4 if photo else 7)):
        draw.text((36, 70 + 38 * row), f"- {words(7)}", ink, font_size=size)
        states.append(np.array(page))
    return states


def _band(width: int, height: int, text: str, offset: int) -> np.ndarray:
    band = Image.new("RGB", (width, height), "#1040c0")
    ImageDraw.Draw(band).text((8 - offset % width, 0), text, "white", font_size=0.7 * height)
    return np.array(band)


def _encode(path: Path, frames: list[np.ndarray], rate: int, ticks: Iterable[int]) -> None:
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", rate, {"crf": "25", "preset": "superfast"})
        stream.height, stream.width = frames[0].shape[:2]
        stream.thread_count = 1  # the same file on any number of cores
        for picture, tick in zip(frames, ticks, strict=False):
            frame = av.VideoFrame.from_ndarray(picture, "rgb24")
            frame.pts, frame.time_base = tick, Fraction(1, rate)
            container.mux(stream.encode(frame.reformat(format="yuv420p", threads=1)))
        container.mux(stream.encode())
