"""The objects that `select` is fitted and scored on, their folds, and simulated prompts.

The classes of `coco` and the subjects of `grabcut` are dealt into two folds, two at a time in
order of name. Every choice of design was made on fold 0; fold 1 was scored only at the end.
Objects from DAVIS and BSDS500, and generated ones, are always fitted on and never scored.
"""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image

from benchmarks.bsds import Bsds
from segtool.boxes import Box
from segtool.features.dinov2 import load_network
from segtool.features.scale import bounding_box

FOLDS = (0, 1)
CACHE = Path(tempfile.gettempdir(), "segtool-patches")
LEFT_OUT = 255
_DAVIS_FRAMES, _PLAIN_SCENES, _CLOSE_UPS, _BENT_SHAPES = 3, 72, 72, 48
_AGREEMENT = 0.8
# Photos in which the rule of `_bsds` finds only a head, or scenery. A model picked them by eye.
_NO_SUBJECT = {
    *(14037, 22090, 22093, 25098, 56028, 65074, 76002, 86016, 109034, 155060, 157036, 164074),
    *(189080, 198004, 198054, 232038, 239007, 277095, 296059, 302003, 302008, 311081),
}


class Example(NamedTuple):
    source: str
    name: str
    picture: np.ndarray
    truth: np.ndarray
    """1 on the object, and LEFT_OUT where it is undecided."""
    is_subject: bool
    """Whether it is the main subject of its picture."""
    fold: int | None = None

    @property
    def box(self) -> Box:
        return Box.of_slices(*bounding_box(self.truth == 1))

    def iou(self, mask: np.ndarray) -> float:
        return _iou(mask & (self.truth != LEFT_OUT), self.truth == 1)


class CachedNetwork:
    """Keeps each crop's features, 0.4 MB, in a temporary folder that later runs use too."""

    def __init__(self) -> None:
        self._network = load_network()
        self.digest = self._network.digest
        CACHE.mkdir(exist_ok=True)

    def patches(self, picture: np.ndarray, count: int, /) -> np.ndarray:
        key = hashlib.sha1(f"{self.digest}{picture.shape}{count}".encode() + picture.tobytes())
        if not (path := CACHE / f"{key.hexdigest()}.npy").exists():
            draft = path.with_suffix(f".{os.getpid()}.npy")
            np.save(draft, self._network.patches(picture, count).astype(np.float16))
            draft.replace(path)
        return np.load(path).astype(np.float32)


def scored(data: Path, source: str) -> list[Example]:
    """Read `coco` or `grabcut`. A COCO object is a subject if it is large and central."""
    paths = sorted((data / "objects" / source / "images").iterdir())
    kinds = [re.sub(r"(?<=[a-z])\d.*", "", path.stem) for path in paths]
    examples = []
    for path, kind in zip(paths, kinds, strict=True):
        truth = np.array(Image.open(path.parent.parent / "truth" / f"{path.stem}.png"))
        is_subject = source == "grabcut" or _is_large_and_central(truth == 1)
        fold = sorted(set(kinds)).index(kind) // 2 % len(FOLDS)
        examples.append(Example(source, path.stem, _photo(path), truth, is_subject, fold))
    return examples


def unscored(data: Path) -> list[Example]:
    """List the examples that every fit uses."""
    real = [*_davis(data), *_bsds(data)]
    subjects = [x for x in real if x.is_subject]
    plain = [_on_plain_ground(subjects, seed) for seed in range(_PLAIN_SCENES)]
    close = (_close_up([*subjects, *plain[::3]], seed) for seed in range(_CLOSE_UPS))
    bent = (_on_plain_ground(subjects, 1000 + n, bent=True) for n in range(_BENT_SHAPES))
    return [*real, *plain, *close, *bent]


def loosened(box: Box, shape: tuple[int, ...], random: np.random.Generator, by: float) -> Box:
    """Move each side in or out, uniformly by up to that share of the box's size."""
    moves = random.uniform(-by, by, 4) * np.tile(box.shape, 2)
    return Box(*np.rint(box + moves).astype(int).tolist()).clipped(Box(0, 0, *shape[:2]))


def next_click(example: Example, mask: np.ndarray) -> tuple[np.ndarray, bool]:
    """Find the pixel that lies deepest in an error (Xu et al. 2016), and if it is on the object."""
    depths = [depth(x) for x in ((example.truth == 0) & mask, (example.truth == 1) & ~mask)]
    is_inside = bool(depths[1].max() >= depths[0].max())
    return np.array([np.unravel_index(depths[is_inside].argmax(), mask.shape)]), is_inside


def depth(mask: np.ndarray) -> np.ndarray:
    """Compute each pixel's distance from the outside of a mask."""
    return cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]


def _photo(path: Path) -> np.ndarray:
    return np.array(Image.open(path).convert("RGB"))


def _iou(first: np.ndarray, second: np.ndarray) -> float:
    return np.count_nonzero(first & second) / max(1, np.count_nonzero(first | second))


def _is_large_and_central(mask: np.ndarray) -> bool:
    height, width = mask.shape
    middle = mask[height // 4 : -height // 4, width // 4 : -width // 4]
    return bool(0.12 < mask.mean() < 0.7 and middle.mean() > 0.4)


def _davis(data: Path) -> Iterator[Example]:
    for clip in sorted(x for x in (data / "davis").iterdir() if x.is_dir()):
        frames = sorted((clip / "frames").iterdir())
        for frame in frames[:: len(frames) // _DAVIS_FRAMES][:_DAVIS_FRAMES]:
            truth = np.array(Image.open(clip / "masks" / f"{frame.stem}.png").convert("L")) > 0
            yield Example("davis", clip.name, _photo(frame), truth.view(np.uint8), True)


def _bsds(data: Path) -> Iterator[Example]:
    """Take as objects the regions that several people drew alike, and that keep off the frame.

    A photo's subject is the union of all such regions, if it is one piece.
    """
    scored_names = {x.stem for x in (data / "objects" / "grabcut" / "images").iterdir()}
    for split in (Bsds(data, "train"), Bsds(data, "val")):
        for path, truths in zip(split.paths, split.truths, strict=True):
            if path.stem in scored_names or int(path.stem) in _NO_SUBJECT:
                continue
            inner = [_inner_segments(truth) for truth in truths]
            subject = _agreed([labels > 0 for labels in inner])
            if subject is not None and 0.03 < subject.mean() < 0.6:
                pieces = np.bincount(cv2.connectedComponents(subject.view(np.uint8))[1][subject])
                if pieces.max() > 0.9 * pieces.sum():
                    yield Example("bsds", path.stem, _photo(path), subject.view(np.uint8), True)
                    continue
            for label in np.argsort(-np.bincount(inner[0].ravel())[1:])[:2] + 1:
                if (mask := inner[0] == label).mean() > 0.005:
                    alike = [x == np.bincount(x[mask]).argmax() for x in truths]
                    if sum(_iou(mask, x) > _AGREEMENT for x in alike) > len(truths) / 2:
                        yield Example("bsds", path.stem, _photo(path), mask.view(np.uint8), False)


def _inner_segments(truth: np.ndarray) -> np.ndarray:
    """Clear the segments that lie along the frame for much of their size. The foot counts less."""
    count = truth.max() + 1
    along = np.bincount(np.r_[truth[2], truth[:, 2], truth[:, -3]], minlength=count)
    along = along + np.bincount(truth[-3], minlength=count) / 3
    return truth * (along < 0.3 * np.sqrt(np.bincount(truth.ravel())))[truth]


def _agreed(masks: list[np.ndarray]) -> np.ndarray | None:
    alike = [_iou(*pair) > _AGREEMENT for pair in combinations(masks, 2)]
    return np.mean(masks, axis=0) > 0.5 if np.mean(alike) >= 0.3 else None


def _close_up(subjects: list[Example], seed: int) -> Example:
    """Crop a picture through its subject, mostly at the foot, as portraits are."""
    random = np.random.default_rng(seed)
    while True:
        source = subjects[random.integers(len(subjects))]
        margins = random.uniform((0.03, -0.15, -0.55, -0.15), (0.35, 0.4, -0.05, 0.4))
        ends = source.box + margins * np.tile(source.box.shape, 2) * (-1, -1, 1, 1)
        crop = Box(*ends.astype(int).tolist()).clipped(Box(0, 0, *source.truth.shape))
        picture, truth = (x[crop.slices].copy() for x in (source.picture, source.truth))
        if min(crop.shape) >= 130 and 0.15 < truth.mean() < 0.7:
            return source._replace(picture=picture, truth=truth)


def _on_plain_ground(real: list[Example], seed: int, *, bent: bool = False) -> Example:
    """Put an object, or a flat shape that may have a hole, on a backdrop with a soft shadow.

    A `bent` shape is for boxes only: it teaches that the middle of a box may be empty.
    """
    random = np.random.default_rng(seed)
    source = real[random.integers(len(real))]
    colours, mask = source.picture[source.box.slices], source.truth[source.box.slices] == 1
    if seed % 3 or bent:
        mask = _bent_shape(random) if bent else _shape(random)
        colours = random.uniform(0, 255, 3) + _blotches(mask.shape, random, random.uniform(0, 25))
    room = 0.9
    if random.random() < 0.25:  # a small object
        step = max(2, round(max(mask.shape) / random.uniform(25, 70)))
        colours, mask, room = colours[::step, ::step], mask[::step, ::step], 8
    margins = [np.rint(random.uniform(0.1, 1, 2) * room * x).astype(int) + 2 for x in mask.shape]
    colours, mask = np.pad(colours, [*margins, (0, 0)], "edge"), np.pad(mask, margins)
    tone = np.full(3, random.uniform(200, 255)) if seed % 4 < 2 else random.uniform(0, 255, 3)
    ground = tone + _blotches(mask.shape, random, random.choice([0, 4, 12]))
    if random.random() < 0.5:
        grain = random.normal(0, random.uniform(15, 60), ground.shape)
        ground += cv2.GaussianBlur(grain, (0, 0), random.uniform(1, 3))
    shadow = cv2.GaussianBlur(np.roll(mask, (8, 5), (0, 1)).astype(np.float32), (0, 0), 7)
    ground *= 1 - random.choice([0, 0.3]) * shadow[..., None]
    alpha = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 0.5)[..., None]
    noise = random.normal(0, random.choice([0, 2, 6]), ground.shape)
    picture = (alpha * colours + (1 - alpha) * ground + noise).clip(0, 255).astype(np.uint8)
    return Example("plain", str(seed), picture, mask.view(np.uint8), not bent)


def _shape(random: np.random.Generator) -> np.ndarray:
    canvas, corners = np.zeros((200, 200), np.uint8), random.choice([4, 7, 12, 60])
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False) + random.choice([np.pi / 4, 0.3])
    radii = 95 * (1 - random.uniform(0, random.choice([0, 0.7]) * (corners < 60), corners))
    outline = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    outline *= random.uniform(0.4, 1, 2)
    rings = [outline, outline * random.uniform(0.3, 0.7)][: 1 + (random.random() < 0.6)]
    mask = cv2.fillPoly(canvas, [(100 + x).astype(np.int32) for x in rings], 1) > 0
    return mask[bounding_box(mask)]


def _bent_shape(random: np.random.Generator) -> np.ndarray:
    """Draw a thick line along part of a polygon or a circle, as in an L, a U or a banana."""
    corners = random.choice([3, 4, 4, 40, 40])
    count = max(3, round(corners * random.uniform(0.4, 1)))
    angles = 2 * np.pi * np.arange(count) / corners + np.pi / 4 * random.integers(8)
    path = np.c_[np.cos(angles), np.sin(angles)] * random.uniform(60, 100, 2)
    canvas, width = np.zeros((260, 260), np.uint8), int(random.integers(10, 50))
    mask = cv2.polylines(canvas, [np.int32(130 + path)], False, 1, width) > 0
    return mask[bounding_box(mask)]


def _blotches(shape: tuple[int, ...], random: np.random.Generator, size: float) -> np.ndarray:
    coarse = random.normal(0, size, (3, 3, 1)) + random.normal(0, size / 3, (3, 3, 3))
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)
