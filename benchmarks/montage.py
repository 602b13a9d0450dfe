"""Generated edits, whose shot list is known."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from examples.make_clip import SIZE, dissolve, encode, film


def make_montage(path: Path, data: Path, seed: int) -> dict[str, list]:
    """Pans over photos and DAVIS footage, joined by cuts, dissolves and fades, with flashes.

    Returns `cuts` and `gradual`, as in the videos' JSON files, and the `flashes`.
    """
    rng = np.random.default_rng(seed)
    truth: dict[str, list] = {"cuts": [], "gradual": [], "flashes": []}

    def pictures() -> Iterator[Image.Image]:
        held, done = [], 0
        for shot in _shots(data, rng):
            end, overlap = done + len(held), int(rng.integers(6, min(len(shot) // 3, 25) + 1))
            join = rng.choice(["cut", "cut", "dissolve", "fade"]) if len(held) > overlap else "cut"
            if len(shot) > 60 and rng.random() < 0.3:
                shot[30] = shot[30].point(lambda level: 120 + level)
                flash = shot[30]
            else:
                flash = None
            if join == "cut":
                joined, overlap = held + shot, 0
                truth["cuts"] += [end] if end else []
            elif join == "dissolve":
                joined = dissolve(held, shot, overlap)
                truth["gradual"].append([end - overlap, end - 1])
            else:
                black = [Image.new("RGB", SIZE)] * (2 * overlap + 2)
                joined = dissolve(dissolve(held, black, overlap), shot, overlap)
                truth["gradual"].append([end - overlap, end + overlap + 1])
            if flash:
                truth["flashes"].append(done + len(joined) - len(shot) + 30)
            # Some frames of each shot stay clear of both of its transitions.
            ready = len(joined) - len(shot) + overlap + 6
            yield from joined[:ready]
            held, done = joined[ready:], done + ready
        yield from held

    encode(path, pictures(), "veryfast")
    return truth


def _shots(data: Path, rng: np.random.Generator) -> Iterator[list[Image.Image]]:
    photos = sorted(p for p in (data / "bsds500").rglob("*.jpg") if "val" in p.parts)
    footage = sorted({frame.parent for frame in (data / "davis").rglob("*.jpg")})
    for source in rng.permutation([*rng.choice(photos, 20, replace=False), *footage]):
        if source.is_dir():
            yield [Image.open(frame).resize(SIZE) for frame in sorted(source.glob("*.jpg"))]
        else:
            first, last = rng.uniform((0.01, 0.01, 1.01), (0.99, 0.99, 1.6), (2, 3))
            yield film(source, first, last, int(rng.integers(25, 100)))
