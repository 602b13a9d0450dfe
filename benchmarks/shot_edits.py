"""Generated training clips: shots of the labelled videos, photos and slides, edited anew."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from benchmarks.montage import THEMES, Random, make_slide
from benchmarks.shot_clips import Clip, step_sizes
from segtool.temporal.shots.distances import PICTURE_SIZE, shrink
from segtool.temporal.shots.transitions import runs

WIDTH, HEIGHT = PICTURE_SIZE
RATE = 25
_JOINS = ("cut",) * 2 + ("dissolve",) * 4 + ("wipe",) * 3 + ("fade",) * 2
_Y, _X = (np.indices((HEIGHT, WIDTH)) + 0.5) / np.reshape((HEIGHT, WIDTH), (2, 1, 1))


class Editor:
    """Makes clips from the material of one fold. Pictures are floats until the end."""

    def __init__(self, clips: Sequence[Clip], photos: Sequence[Path], rng: Random) -> None:
        self.rng, self.photos = rng, photos
        self.stills = [np.array(Image.open(x).convert("RGB").resize((240, 160))) for x in photos]
        self.videos = [shots for shots in map(_shots, clips) if shots]

    def pick(self, choices: Sequence) -> object:
        return choices[self.rng.integers(len(choices))]

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def span(self, low: float, high: float) -> int:
        """A whole number whose logarithm is uniform."""
        return round(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    # Shots

    def footage(self, length: int, shots: Sequence[np.ndarray] = ()) -> np.ndarray:
        """Part of a real shot, perhaps quickened, played back and forth if it is too short."""
        shot = self.pick(shots or self.pick(self.videos))
        frames = self.rng.integers(len(shot)) + np.arange(length) * self.pick([1, 1, 1, 2, 3])
        return shot[abs(frames % (2 * len(shot) - 2) - len(shot) + 1)].astype(np.float32)

    def camera(self, length: int) -> np.ndarray:
        """A photo, seen by a camera that rests, glides, swings or shakes."""
        rng, still = self.rng, self.pick(self.stills)
        first, last = rng.uniform((0, 0, 1), (1, 1, 3.5), (2, 3))
        progress = np.linspace(0, 1, length) * self.pick([0, 0.1, 0.4, 1, 1])
        if self.chance(0.4):
            first[2] = last[2] = rng.uniform(2, 4)
            first[axis := rng.integers(2)], last[axis] = rng.permutation(2)
            progress = (1 + np.tanh((np.arange(length) - length / 2) / self.span(3, 25))) / 2
        path = first + progress[:, None] * (last - first)
        path[:, :2] += rng.normal(0, self.pick([0, 0, 0.005, 0.02]), (length, 2)).cumsum(axis=0)
        scales = 240 / (2 * WIDTH) / path[:, 2], 135 / (2 * HEIGHT) / path[:, 2]
        lefts = path[:, 0] * (240 - 2 * WIDTH * scales[0])
        tops = path[:, 1] * (160 - 2 * HEIGHT * scales[1])
        how = {"flags": cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_REFLECT}
        views = [
            cv2.warpAffine(still, np.array([[a, 0, x], [0, b, y]]), (2 * WIDTH, 2 * HEIGHT), **how)
            for a, b, x, y in zip(*scales, lefts, tops, strict=True)
        ]
        return shrink(np.array(views)).astype(np.float32)

    def crossed(self, shot: np.ndarray) -> np.ndarray:
        """With something that passes in front of the camera, or that comes or goes."""
        rng, steps = self.rng, np.arange(len(shot))
        size = rng.uniform(0.1, 0.45), rng.uniform(0.2, 0.9)
        places = 0.5 + (steps - rng.choice(steps)) * self.pick([-1, 1]) / self.span(8, 70)
        if self.chance(0.5):
            places = places.clip(rng.uniform(0.2, 0.8))
        x, y = (_X, _Y) if self.chance(0.7) else (_Y, _X)
        radii = np.hypot((x - places[:, None, None]) / size[0], (y - rng.random()) / size[1])
        columns = (np.arange(WIDTH) - (places[:, None] * WIDTH).astype(int)) % WIDTH
        thing = self.footage(1)[0][:, columns].swapaxes(0, 1) * self.pick([0.2, 1, 1, 2])
        return shot + ((1 - radii) * 8).clip(0, 1).astype(np.float32)[..., None] * (thing - shot)

    def page(self, length: int) -> np.ndarray:
        """A slide that is scrolled, or built up line by line."""
        theme, size = self.pick(THEMES), self.span(14, 30)
        photo = self.pick(self.photos) if self.chance(0.3) else None
        states = np.array(make_slide(self.rng, theme, size, photo))
        if self.chance(0.4):
            tall = np.vstack([states[-1], make_slide(self.rng, theme, size, None)[-1]])
            tall = cv2.resize(tall, (WIDTH, 8 * HEIGHT), interpolation=cv2.INTER_AREA)
            tops = (0.5 + (np.arange(length) - length / 2) / self.span(10, 50)).clip(0, 1)
            views = [tall[top : top + 4 * HEIGHT] for top in (tops * 4 * HEIGHT).astype(int)]
            return shrink(np.array(views)).astype(np.float32)
        shown = np.arange(length) * len(states) // length
        return shrink(states)[shown].astype(np.float32)

    # Edits

    def edit(self, kinds: Sequence[str] = _JOINS) -> Clip:
        """A few shots, joined by cuts and gradual transitions."""
        lengths, style = [self.span(25, 130) for _ in range(4)], self.rng.random()
        if style < 0.05:  # quick cutting
            lengths = [self.span(1, 3) if style < 0.02 else self.span(2, 14) for _ in range(10)]
        shots = [self.camera(n) if self.chance(0.35) else self.footage(n) for n in lengths]
        if style > 0.85 and len(video := self.pick(self.videos)) >= 4:  # all in one place
            shots = [
                self.footage(n, [video[i]])
                for n, i in zip(lengths, self.rng.permutation(len(video)), strict=False)
            ]
        elif style > 0.75:  # all in one palette
            shots = [_graded(shot, shots[0]) for shot in shots]
        elif style > 0.68:  # a black screen between two shots
            shots[1 + self.rng.integers(2)] *= 0
        return self.joined([self.crossed(x) if self.chance(0.12) else x for x in shots], kinds)

    def unedited(self) -> Clip:
        """One shot in which much happens."""
        length, style = self.span(80, 200), self.rng.random()
        if style < 0.15:
            return self.overlaid(self.joined([self.page(length)]))
        if style < 0.4:
            return self.joined([self.camera(length)])
        if style < 0.55:
            return self.joined([self.footage(length)])
        still = self.pick([self.camera, self.footage])(1)
        if self.chance(0.45):  # a bare wall or road
            texture = self.rng.uniform(0.04, 0.3)
            level = still.mean(axis=(1, 2, 3) if self.chance(0.5) else (1, 2), keepdims=True)
            still = level * (1 - texture) + still * texture
        shot = self.crossed(still.repeat(length, axis=0))
        shot = self.crossed(shot) if self.chance(0.5) else shot
        clip = self.joined([self.metered(shot) if self.chance(0.4) else shot])
        return self.relit(clip) if self.chance(0.2) else clip

    def metered(self, shot: np.ndarray) -> np.ndarray:
        """With an automatic exposure, which reacts to whatever comes into view."""
        levels = np.log(np.square(shot + 8).mean(axis=(1, 2, 3)))[:, None] / 2
        gains = np.exp(self.rng.uniform(0.5, 2) * (np.median(levels) - levels)).clip(0.4, 2)
        gains = cv2.blur(gains, (1, self.span(4, 30)))
        return (shot * gains[:, None, None].astype(np.float32)).clip(0, 255)

    def jump_cuts(self) -> Clip:
        """A real shot, less some stretches whose absence shows."""
        shot = max((self.pick(self.pick(self.videos)) for _ in range(3)), key=len)[:300]
        shot = shot.astype(np.float32)
        steps = abs(np.diff(shot, axis=0)).mean(axis=(1, 2, 3))
        parts, start, stop = [], 0, self.span(12, 30)
        while (resume := stop + self.span(6, 40)) < len(shot) - 12:
            usual = max(steps[stop - 4 : stop - 1].max(), steps[resume : resume + 3].max())
            if abs(shot[resume] - shot[stop - 1]).mean() > max(2 * usual, 6):
                parts.append(shot[start:stop])
                start, stop = resume, resume
            stop += self.span(10, 30)
        return self.joined([*parts, shot[start:]], ["cut"])

    def joined(self, shots: Sequence[np.ndarray], kinds: Sequence[str] = _JOINS) -> Clip:
        pictures, numbers, wipes = shots[0], np.zeros(len(shots[0])), np.full(len(shots[0]), -1)
        room = len(pictures)
        for number, shot in enumerate(shots[1:], 1):
            most = min(room - 6, len(shot) - 10)
            kind = self.pick(kinds)
            if abs(shot[0] - pictures[-1]).mean() < 25:  # alike, so a mix would not show
                kind = "cut"
            n = (
                min(self.span(3, 80) if self.chance(0.93) else 1, most)
                if most > 3 and kind != "cut"
                else 0
            )
            kept, room = len(pictures) - n, len(shot) - n
            mixed = self.mixed(pictures[kept:], shot[:n], kind) if n else shot[:0]
            shares = np.arange(1, len(mixed) + 1) / (len(mixed) + 1)
            pictures = np.concatenate([pictures[:kept], mixed, shot[n:]])
            numbers = np.r_[numbers[:kept], number - 1 + shares, [number] * room]
            wipes = np.r_[wipes[:kept], np.full(len(mixed), kind == "wipe"), [-1] * room]
        return Clip(pictures, np.arange(len(pictures)) / RATE, numbers, wipes)

    def mixed(self, old: np.ndarray, new: np.ndarray, kind: str) -> np.ndarray:
        share = np.arange(1, len(old) + 1, dtype=np.float32)[:, None, None, None] / (len(old) + 1)
        if self.chance(0.25):  # eased in and out
            share = (share + share**2 * (3 - 2 * share)) / 2
        if kind == "fade":
            level = self.pick([0, 0, 0, 255])
            out, into = level + (old - level) * (1 - share), level + (new - level) * share
            held = np.full((self.pick([0, 0, 1, 2, 5]), HEIGHT, WIDTH, 3), level, np.float32)
            step = 1 + (len(old) > 30)
            return np.concatenate([out[::step], held, into[::step]])
        if kind == "wipe":
            x, y = _X - 0.5, _Y - 0.5
            shapes = [x, x, y, x + y, x - y, np.hypot(x, y), abs(x), np.arctan2(x, y)]
            order = self.pick(shapes) * self.pick([-1, 1])
            order = ((order - order.min()) / np.ptp(order)).astype(np.float32)[..., None]
            soft = self.pick([0.02, 0.02, 0.2])
            share = ((share * (1 + soft) - order) / soft).clip(0, 1)
        return old + share * (new - old)

    def excerpt(self, clip: Clip, length: int) -> Clip:
        start = self.rng.integers(max(len(clip.times) - length, 0) + 1)
        part = clip.take(np.s_[start : start + length])
        return part._replace(pictures=part.pictures.astype(np.float32))

    # Changes that leave the transitions where they are

    def varied(self, clip: Clip) -> Clip:
        """At another rate, in another light or layout."""
        if self.chance(0.5):
            clip = self.retimed(clip)
        for change, probability in (self.relit, 0.35), (self.overlaid, 0.15), (self.framed, 0.15):
            clip = change(clip) if self.chance(probability) else clip
        pictures = clip.pictures[:, :, :: self.pick([1, -1])]
        if self.chance(0.08):
            pictures = pictures[..., 1:2].repeat(3, axis=3)
        if self.chance(0.12):  # at night, or in haze
            noise = self.rng.standard_normal((*pictures.shape[:3], 1), np.float32)
            pictures = pictures * self.rng.uniform(0.08, 0.4) + self.pick([2, 4, 16, 120])
            pictures += noise * self.rng.uniform(0, 0.7)
        return clip._replace(pictures=np.ascontiguousarray(pictures.clip(0, 255) + 0.5, np.uint8))

    def retimed(self, clip: Clip) -> Clip:
        frames, style = np.arange(len(clip.times)), self.rng.random()
        if style < 0.35:  # skimmed
            steps = self.pick([[1, 2], [2], [1, 2, 2, 2], [1, 2, 3, 4], [4, 4, 4, 3, 1], [3]])
            kept = self.rng.choice(steps, len(frames)).cumsum() - 1
            return clip.take(np.append(0, kept[(kept > 0) & (kept < len(frames))]))
        if style < 0.55:  # a low rate
            return clip.take(frames[:: self.span(3, 25)])
        if style < 0.8:  # repeated frames, as in animation or after a change of rate
            held = self.pick([1.2, 1.25, 2, 2, 2.5, 3, 4, 6])
            return clip.take((frames // held * held).astype(int))._replace(times=clip.times)
        if style < 0.9:  # a stream that stalls
            live = np.repeat(self.rng.random(len(frames)) > 0.15, self.span(2, 6))[: len(frames)]
            return clip.take(np.maximum.accumulate(frames * live))._replace(times=clip.times)
        if self.chance(0.5):
            return clip._replace(times=clip.times / 2)
        return clip.take(frames.repeat(2))._replace(times=np.arange(2 * len(frames)) / (2 * RATE))

    def relit(self, clip: Clip) -> Clip:
        """Flashes, a strobe, coloured stage light, or an exposure that adapts."""
        rng, count, style = self.rng, len(clip.times), self.rng.random()
        gains, glare = np.ones((count, 3)), np.zeros((count, 1))
        periods = np.arange(count) // self.span(2, 30)
        if style < 0.3:
            for at in rng.integers(count, size=1 + count // 40):
                strength = rng.uniform(0.4, 1) * self.pick([1, 1, 0.6]) ** np.arange(
                    self.span(1, 5)
                )
                lit = np.s_[at : at + len(strength), :]
                strength = strength[: count - at, None]
                gains[lit] = 1 + strength * self.pick([-0.6, 0, 0, 1.5])
                glare[lit] = strength * rng.uniform(40, 190)
        elif style < 0.5:
            gains *= np.where(periods % 2, rng.uniform(0.12, 0.6), rng.uniform(1, 1.6))[:, None]
        elif style < 0.75:
            low = rng.uniform(0.05, 0.6)
            gains = np.where(rng.random((count, 3)) < 0.5, low, rng.uniform(0.7, 1.3, (count, 3)))
            gains = gains[periods]
        else:
            levels = np.exp(rng.normal(-0.15, 0.45, (count, 1)) + rng.normal(0, 0.08, (count, 3)))
            gains = levels[np.arange(count) // self.span(20, 80)]
        if style > 0.5 and self.chance(0.4 if style < 0.75 else 0.8):
            gains = cv2.blur(gains, (1, self.span(3, 30)))
        gains, glare = (x[:, None, None].astype(np.float32) for x in (gains, glare))
        return clip._replace(pictures=(clip.pictures * gains + glare).clip(0, 255))

    def overlaid(self, clip: Clip) -> Clip:
        """Under a banner, a ticker or an inset."""
        pictures, count = clip.pictures.copy(), len(clip.times)
        if self.chance(0.5):
            rows = self.span(2, 6)
            pictures[:, -rows:] = self.footage(1)[0, :rows] * self.pick([0, 0.3, 1])
            text = self.rng.uniform(0, 150, (WIDTH, 1))
            places = np.arange(WIDTH) + np.arange(count)[:, None] * self.pick([0, 0.3, 1])
            pictures[:, -2] += text[places.astype(int) % WIDTH]
        else:
            corner = self.pick([np.s_[:, 1:9, -13:-1], np.s_[:, -10:-2, -13:-1]])
            pictures[corner] = _resized(self.footage(count), 12, 8)
        return clip._replace(pictures=pictures)

    def framed(self, clip: Clip, split: bool = False) -> Clip:
        """Beside another video, between blurred copies, or within bars or a template."""
        count, style, upright = len(clip.times), 0 if split else self.rng.random(), self.chance(0.5)
        if clip.mixed.any():  # a wipe in half of the frame looks like a passer-by
            style = 0.4 + 0.6 * style
        share = 0.5 if style < 0.4 else self.rng.uniform(0.3 if style < 0.65 else 0.65, 0.9)
        width, height = (
            (round(WIDTH * share), HEIGHT) if upright else (WIDTH, round(HEIGHT * share))
        )
        place = self.pick([0, 1]) if style < 0.4 else 0.5
        if style < 0.4:
            ground = self.pick([self.footage, self.footage, self.camera])(count)
            beside = _resized(ground, width, height)
            ground = np.concatenate([beside, beside], axis=2 if upright else 1)
        elif style < 0.65:
            middle = clip.pictures[:, 8:16] if upright else clip.pictures[:, :, 16:32]
            ground = _resized(_resized(middle, 8, 4), WIDTH, HEIGHT, cv2.INTER_LINEAR)
        else:
            ground = (self.footage(1) * self.pick([0, 1])).repeat(count, axis=0)
        left, top = int((WIDTH - width) * place), int((HEIGHT - height) * place)
        ground[:, top : top + height, left : left + width] = _resized(clip.pictures, width, height)
        return clip._replace(pictures=ground)


def _shots(clip: Clip) -> list[np.ndarray]:
    """The stretches that hold no transition, nor a sudden step that may be an unlisted one."""
    steps = step_sizes(clip.pictures)
    around = np.sort([np.roll(steps, by) for by in (-3, -2, -1, 1, 2, 3)], axis=0)[-2]
    smooth = (np.diff(clip.shots, prepend=0) == 0) & (steps < 2 * around + 4)
    return [clip.pictures[a + 1 : b - 2] for a, b in runs(smooth) if b - a > 20]


def _resized(
    pictures: np.ndarray, width: int, height: int, how: int = cv2.INTER_AREA
) -> np.ndarray:
    return np.array([cv2.resize(x, (width, height), interpolation=how) for x in pictures])


def _graded(shot: np.ndarray, like: np.ndarray) -> np.ndarray:
    """With the mean and deviation of another shot, in each channel."""
    ours, theirs = (x[::8].reshape(-1, 3) for x in (shot, like))
    return ((shot - ours.mean(0)) * theirs.std(0) / (ours.std(0) + 1) + theirs.mean(0)).clip(0, 255)
