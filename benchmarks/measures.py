"""The table of measures, against scikit-image's `regionprops_table`."""

from __future__ import annotations

import math
import time
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage.measure import regionprops_table

from benchmarks.common import best_time, table
from segtool.arrays import Ints
from segtool.io.pixels import as_pixels
from segtool.measure.region_table import region_table

_OBJECTS, _PITCH = 100_000, 12
_PLAIN = ("area", "equivalent_diameter_area", "axis_major_length", "axis_minor_length", "extent")
_PLAIN += ("perimeter", "eccentricity", "solidity")
_STATISTICS = ("mean", "std", "min", "max")
_SAME = {name: name for name in _PLAIN} | {f"{x}_band1": f"intensity_{x}" for x in _STATISTICS}
_SAME |= {"centroid_y": "centroid-0", "centroid_x": "centroid-1", "top": "bbox-0", "left": "bbox-1"}


def speed(data: Path) -> str:
    random = np.random.default_rng(0)
    labels = _objects(random)
    image = random.integers(0, 4096, labels.shape, np.uint16)
    pixels = as_pixels(image)
    ours = best_time(lambda: region_table(labels, pixels), 2)
    asked = ["label", "centroid", "bbox", "orientation", *_PLAIN]
    start = time.perf_counter()
    peer = regionprops_table(labels, image, asked + [f"intensity_{x}" for x in _STATISTICS])
    theirs = time.perf_counter() - start

    found = region_table(labels, pixels)
    differences = [np.abs(found[name] - peer[other]).max() for name, other in _SAME.items()]
    # An axis is the same after half a turn, and a round object has none.
    turns = (found["orientation"] - peer["orientation"])[found["eccentricity"] > 1e-3]
    difference = max(*differences, np.abs(np.sin(turns)).max())
    header = ["Objects", "Megapixels", "segtool", "`regionprops_table`", "Ratio"]
    row = [f"{len(found['label']):,}", f"{labels.size / 1e6:.0f}", f"{ours:.2f} s"]
    row += [f"{theirs:.1f} s", f"{theirs / ours:.0f}×", f"{difference:.0e}"]
    return table([*header, "Largest difference"], [row])


def _objects(random: np.random.Generator) -> Ints:
    """A blob with a ragged outline in each cell of a grid."""
    rows = math.isqrt(_OBJECTS * 5 // 8)
    numbers = np.arange(1, _OBJECTS + 1, dtype=np.int32).reshape(rows, -1)
    cells = np.kron(numbers, np.ones((_PITCH, _PITCH), np.int32))
    y, x = (np.arange(n) % _PITCH - _PITCH / 2 for n in cells.shape)
    noise = ndimage.gaussian_filter(random.standard_normal(cells.shape, np.float32), 1.5)
    radii = (4.5 + 6 * noise).clip(1)
    return np.asarray(cells * (np.hypot(y[:, None], x) < radii))
