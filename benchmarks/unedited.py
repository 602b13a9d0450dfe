"""Seeded recordings of one shot each, whose events are known: DAVIS objects over BSDS500 photos.

Seeds below `HELD_OUT` draw on BSDS500 `train` and half of DAVIS, and are for tuning. The others
draw on `val` and the other half.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import av
import cv2
import numpy as np

HELD_OUT = 1000
SIZE = (256, 144)
RATE = 10
Random = np.random.Generator
Spans = list[tuple[float, float]]
_UNIT = np.array(SIZE, float)


@dataclass
class Actor:
    """An object whose centre follows `path`: rows of seconds, and x and y in views."""

    poses: list[np.ndarray]
    path: np.ndarray
    restless: float = 0.1
    """How quickly it goes through its poses while it stands, as a share of when it moves."""
    growth: float = 0
    """It is this much larger for each view that it lies lower, as when it nears the camera."""
    parallax: float = 1
    """It shifts this many times as far as the ground when the camera moves."""

    def draw(self, picture: np.ndarray, time: float, camera: np.ndarray) -> None:
        times = self.path[:, 0]
        if not times[0] <= time <= times[-1]:
            return
        place = np.array([np.interp(time, times, axis) for axis in self.path.T[1:]])
        pace = np.where(np.diff(self.path[:, 1:], axis=0).any(axis=1), 1, self.restless)
        step = int(12 * np.interp(time, times, np.r_[0, np.cumsum(pace * np.diff(times))]))
        last = len(self.poses) - 1
        pose = self.poses[abs(step % (2 * last) - last)]
        scale = max(0.2, 1 + self.growth * (place[1] - 0.5))
        x, y = (place - self.parallax * camera) * _UNIT - scale * np.array(pose.shape[1::-1]) / 2
        layer = cv2.warpAffine(pose, np.array([[scale, 0, x], [0, scale, y]]), SIZE)
        picture *= 1 - layer[..., 3:] / 255
        picture += layer[..., :3]


@dataclass
class Recording:
    """`events` are what a summary must show, each as spans of seconds."""

    rng: Random
    photos: list[Path]
    footage: list[Path]
    ground: np.ndarray = field(init=False)
    camera: np.ndarray = field(default_factory=lambda: np.zeros((1, 2)))
    """Rows of seconds, and the view's left edge."""
    actors: list[Actor] = field(default_factory=list)
    events: list[Spans] = field(default_factory=list)
    seconds: float = 0
    inset: list[np.ndarray] = field(default_factory=list)

    def frames(self, rate: float = RATE) -> Iterator[np.ndarray]:
        """With shake, motion blur, drifting exposure and tint, flicker, cloud shadow and noise."""
        rng = np.random.default_rng(self.rng.bit_generator.seed_seq.spawn(1)[0])
        shake, flicker, cloud = rng.choice([0, 1], 3) * rng.uniform(0, (0.006, 0.04, 0.3))
        noise, knots = rng.uniform(1, 6), np.arange(0, self.seconds + 8, 4)
        gains = np.exp(rng.normal(0, 0.12, (len(knots), 1)) + rng.normal(0, 0.02, (len(knots), 3)))
        grain = rng.normal(0, noise, (SIZE[1] + 64, *self.ground[0, : SIZE[0]].shape)).astype("f4")
        across = np.linspace(0, rng.uniform(2, 5), SIZE[0], dtype=np.float32)[:, None]
        for time in np.arange(0, self.seconds, 1 / rate):
            before, left = np.interp([time - 0.03, time], *self.camera.T)
            camera = np.array([left, 0]) + rng.normal(0, shake, 2)
            x, y = -camera * _UNIT - 8
            picture = cv2.warpAffine(self.ground, np.array([[1, 0, x], [0, 1, y]]), SIZE)
            for actor in self.actors:
                actor.draw(picture, time, camera)
            picture = cv2.blur(picture, (1 + 2 * int(abs(left - before) * SIZE[0] / 2), 1))
            gain = np.float32([np.interp(time, knots, x) for x in gains.T])
            picture *= gain * (1 + rng.normal(0, flicker)) * (1 + cloud * np.sin(across + time / 5))
            if self.inset:
                last = len(self.inset) - 1
                picture[4:44, -74:-4] = self.inset[abs(int(12 * time) % (2 * last) - last)]
            picture += grain[rng.integers(64) :][: SIZE[1]]
            yield picture.clip(0, 255).astype(np.uint8)

    def write(self, path: Path) -> None:
        with av.open(path, "w") as container:
            stream = container.add_stream("libx264", RATE, {"crf": "25", "preset": "superfast"})
            stream.width, stream.height = SIZE
            stream.thread_count = 1  # the same file on any number of cores
            for picture in self.frames():
                container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
            container.mux(stream.encode())

    def lay_ground(self, views: float = 1) -> None:
        """Photos side by side. Some are faded, and have only a few marks, like a road or a wall."""
        width, height = SIZE[0] + 16, SIZE[1] + 16
        chosen = self.rng.choice(self.photos, int(np.ceil(views)), replace=False)
        photos = [cv2.resize(_read(x), (width, height), interpolation=3) for x in chosen]
        self.ground = np.hstack(photos).astype(np.float32)
        if views == 1 and self.rng.random() < 0.35:
            plain = 0.2 * cv2.blur(self.ground, (15, 15)) + self.rng.uniform(60, 150)
            self.ground[24:, 24:] = plain[24:, 24:]

    def cast(self, least: float = 0.012, most: float = 0.14) -> list[np.ndarray]:
        """The poses of an object that covers a random share of the view, in random colours."""
        poses = _cutouts(self.footage[self.rng.integers(len(self.footage))])
        poses = poses[self.rng.integers(len(poses) - 15) :][:16]
        area = np.exp(self.rng.uniform(np.log(least), np.log(most))) * _UNIT.prod()
        order, scaled = [*self.rng.permutation(3), 3], []
        for pose in poses:
            scale = np.sqrt(area / (pose[..., 3].sum() / 255))
            scale = min(scale, *(_UNIT * (0.45, 0.8) / pose.shape[1::-1]))
            small = cv2.resize(pose, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            scaled.append(np.ascontiguousarray(small[..., order], np.float32))
        return scaled

    def clutter(self, views: float) -> None:
        """Half of the time, things stand near the camera's track. They are no events."""
        for x in self.rng.uniform(0, views, self.rng.choice([0, int(2 * views)])):
            parallax, y = self.rng.uniform((1.15, 0.5), (1.7, 0.9))
            path = np.array([(0, parallax * x, y), (1000, parallax * x, y)])
            self.actors.append(Actor(self.cast(0.02, 0.1), path, restless=0, parallax=parallax))

    def wait(self, least: float, most: float) -> float:
        self.seconds += self.rng.uniform(least, most)
        return self.seconds

    def cross(self, least: float = 1.5, most: float = 7) -> None:
        """Something passes through the view. It is shown if it is in the middle 70%."""
        start, end = self.seconds, self.wait(least, most)
        ends = np.c_[self.rng.permutation([-0.25, 1.25]), self.rng.uniform(0.35, 0.65, 2)]
        if self.rng.random() < 0.3:
            ends = ends[:, ::-1] * (1, 1.2) - (0, 0.1)
        margin = (0.15 - ends.min()) / np.ptp(ends) * (end - start)
        ends[:, 0] += np.interp([start, end], *self.camera.T)
        path = np.c_[[start, end], ends]
        self.actors.append(Actor(self.cast(), path, growth=self.rng.choice([0, 0.5])))
        self.events.append([(start + margin, end - margin)])


def _passers(clip: Recording) -> None:
    clip.lay_ground()
    clip.wait(0, 5)
    for _ in range(clip.rng.integers(3, 7)):
        clip.cross()
        clip.wait(*((0.3, 1.5) if clip.rng.random() < 0.4 else (2, 8)))


def _inset(clip: Recording) -> None:
    _passers(clip)
    clip.inset = _footage(clip.footage[clip.rng.integers(len(clip.footage))], (70, 40))


def _visitors(clip: Recording) -> None:
    """Each walks to the same spot, stands, perhaps steps aside, and leaves."""
    clip.lay_ground()
    rng, spot = clip.rng, clip.rng.uniform(0.35, 0.65, 2)
    clip.wait(0, 6)
    for _ in range(rng.integers(3, 6)):
        doors = [[(-0.3, 0.7), (1.3, 0.7), (0.4, 1.7)][at] for at in rng.integers(3, size=2)]
        path = [(clip.seconds, *doors[0])]
        for stop in range(rng.integers(1, 4)):
            place = spot + rng.normal(0, (0.05, 0.015))
            path += [(clip.wait(0.5, 1) if stop else clip.wait(1, 3), *place)]
            path += [(clip.wait(2, 6), *place)]
        clip.events.append([(path[1][0] - 0.3, clip.seconds + 0.3)])
        path.append((clip.wait(1, 3), *doors[1]))
        restless = rng.choice([0.02, 0.1, 0.4])
        clip.actors.append(Actor(clip.cast(0.03), np.array(path), restless, rng.uniform(0, 1.2)))
        clip.wait(0.5, 5)


def _shelf(clip: Recording) -> None:
    """A hand puts things down and takes them away. Each arrangement is an event."""
    clip.lay_ground()
    rng, hand = clip.rng, clip.cast(0.02, 0.06)
    things = [clip.cast(0.015, 0.05)[:1] * 2 for _ in range(3)]
    since: dict[int, float] = {at: 0 for at in range(3) if rng.random() < 0.7}
    states: dict[frozenset[int], Spans] = {}

    def stands(at: int, until: float) -> None:
        path = [(time, 0.2 + 0.3 * at, 0.65) for time in (since.pop(at), until)]
        clip.actors.insert(0, Actor(things[at], np.array(path)))

    for at in [*rng.integers(3, size=rng.integers(4, 8)).tolist(), None]:
        start, end = clip.seconds, clip.wait(2, 7)
        states.setdefault(frozenset(since), []).append((start - 0.2, end + 0.2))
        if at is not None:
            x, reached = 0.2 + 0.3 * at, clip.wait(0.5, 1.2)
            path = [(end, x - 0.2, -0.3), (reached, x, 0.5), (clip.wait(0.5, 1.2), x - 0.2, -0.3)]
            clip.actors.append(Actor(hand, np.array(path)))
            if at in since:
                stands(at, reached)
            else:
                since[at] = reached
    for at in list(since):
        stands(at, clip.seconds)
    clip.events = [spans for state, spans in states.items() if state]


def _parked(clip: Recording) -> None:
    """Something arrives and stays, while others pass."""
    clip.lay_ground()
    start, arrived = clip.wait(1, 5), clip.wait(1.5, 3)
    for _ in range(clip.rng.integers(2, 5)):
        clip.wait(3, 9)
        clip.cross()
    path = [(start, -0.3, 0.3), (arrived, 0.25, 0.3), (clip.wait(3, 6), 0.25, 0.3)]
    clip.actors.insert(0, Actor(clip.cast(0.02, 0.08), np.array(path), restless=0))
    clip.events.append([(arrived, clip.seconds)])


def _tour(clip: Recording) -> None:
    """The camera rests, swings to a new view, and at last returns to the first."""
    lefts = np.cumsum([0, *clip.rng.uniform(0.7, 1.6, clip.rng.integers(2, 5))])
    clip.lay_ground(lefts[-1] + 1)
    clip.clutter(lefts[-1] + 1)
    path = []
    for left in [*lefts, 0]:
        path += [(clip.seconds, left), (clip.wait(1.5, 5), left)]
        clip.events.append([(path[-2][0], clip.seconds)])
        clip.wait(0.6, 2)
    clip.events[0] += clip.events.pop()
    clip.camera, clip.seconds = np.array(path), path[-1][0]


def _pan(clip: Recording) -> None:
    """A steady pan past things that stand a view apart. Each is shown if its centre is."""
    views, speed = clip.rng.integers(3, 6), clip.rng.uniform(0.06, 0.3)
    clip.lay_ground(views + 1)
    clip.clutter(views + 1)
    clip.camera = np.array([(0, 0), (clip.wait(views / speed, views / speed), views)])
    for x in np.arange(0.5, views + 1):
        path = np.array([(0, x, 0.6), (clip.seconds, x, 0.6)])
        clip.actors.append(Actor(clip.cast(), path, restless=0))
        clip.events.append([((x - 1) / speed, x / speed)])


def _sweep(clip: Recording) -> None:
    """Things pass while the camera pans slowly."""
    clip.lay_ground(4)
    clip.camera = np.array([(0, 0), (60, clip.rng.uniform(0.5, 2.5))])
    for _ in range(clip.rng.integers(3, 6)):
        clip.wait(2, 5)
        clip.cross(2, 6)
    clip.wait(1, 3)


def _traffic(clip: Recording) -> None:
    """A stream of small things that never stops. Any frame shows it."""
    clip.lay_ground()
    rng, gap = clip.rng, clip.rng.uniform(0.4, 1)
    kinds = [clip.cast(0.003, 0.015) for _ in range(8)]
    for start in np.cumsum(rng.exponential(gap, int(40 / gap))) - 5:
        lane = rng.uniform(0.2, 0.8)
        path = np.array([(start, -0.1, lane), (start + rng.uniform(3, 5), 1.1, lane)])
        clip.actors.append(Actor(kinds[rng.integers(8)], path, growth=1))
    clip.events.append([(0, clip.wait(20, 28))])


def _action(clip: Recording) -> None:
    """One subject that stays in view, and moves and pauses."""
    clip.lay_ground()
    path, place = [], np.array([0.5, 0.55])
    while clip.seconds < 20:
        path += [(clip.seconds, *place), (clip.wait(0.1, 3), *place)]
        place = clip.rng.uniform((0.3, 0.45), (0.7, 0.65))
        clip.wait(0.5, 3)
    clip.seconds = path[-1][0]
    clip.actors.append(Actor(clip.cast(0.03, 0.25), np.array(path), clip.rng.choice([0.1, 0.5, 1])))
    clip.events.append([(0, clip.seconds)])


KINDS = {
    "Things that pass": _passers,
    "The same beside an inset": _inset,
    "Visitors": _visitors,
    "Things put down and taken": _shelf,
    "One parks, others pass": _parked,
    "Rests and swings": _tour,
    "A steady pan": _pan,
    "Things pass in a slow pan": _sweep,
    "Constant traffic": _traffic,
    "A single action": _action,
}


def kind_of(seed: int) -> str:
    return list(KINDS)[seed % len(KINDS)]


def make_recording(data: Path, seed: int) -> Recording:
    held_out = seed >= HELD_OUT
    photos = sorted((data / "bsds500" / "images" / ("val" if held_out else "train")).glob("*.jpg"))
    footage = sorted(path for path in (data / "davis").iterdir() if path.is_dir())[held_out::2]
    clip = Recording(np.random.default_rng(seed), photos, footage)
    KINDS[kind_of(seed)](clip)
    return clip


def events_shown(keys: list[float], events: list[Spans]) -> int:
    """The events that have a key frame in one of their spans, ends included."""
    return sum(any(a <= key <= b for a, b in spans for key in keys) for spans in events)


def _read(path: Path) -> np.ndarray:
    return cv2.imread(str(path), cv2.IMREAD_REDUCED_COLOR_2)[..., ::-1].copy()


@cache
def _footage(folder: Path, size: tuple[int, int]) -> list[np.ndarray]:
    paths = sorted((folder / "frames").iterdir())[:48:2]
    return [cv2.resize(_read(path), size, interpolation=cv2.INTER_AREA) for path in paths]


@cache
def _cutouts(folder: Path) -> list[np.ndarray]:
    """The object in every other frame, as premultiplied RGBA."""
    cutouts = []
    for path in sorted((folder / "frames").iterdir())[::2]:
        picture = _read(path)
        mask = cv2.imread(str(folder / "masks" / f"{path.stem}.png"), cv2.IMREAD_GRAYSCALE)
        mask = cv2.resize(mask, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST) > 0
        x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
        if mask.sum() > 100:
            cutout = np.dstack([picture, np.full_like(picture[..., 0], 255)]) * mask[..., None]
            cutouts.append(cutout[y : y + height, x : x + width])
    return cutouts
