"""Draws points.csv: two crescents, a ring around a blob, and two blobs of unequal spread."""

from pathlib import Path

import numpy as np

random = np.random.default_rng(0)


def arc(x: float, y: float, radius: float, start: float, turn: float, count: int) -> np.ndarray:
    angles = 2 * np.pi * (start + turn * random.random(count))
    on_arc = np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])
    return random.normal(on_arc, 0.07)


shapes = [
    arc(0, 0, 1, 0, 0.5, 200),
    arc(1, 0.4, 1, 0.5, 0.5, 200),
    arc(3.7, 1.4, 1.2, 0, 1, 350),
    random.normal((3.7, 1.4), 0.2, (100, 2)),
    random.normal((0, 2.5), 0.3, (150, 2)),
    random.normal((1.6, 2.2), 0.13, (60, 2)),
]
points = random.permutation(np.vstack(shapes))
np.savetxt(Path(__file__).with_name("points.csv"), points, "%.3f", ",", header="x,y", comments="")
