"""Pictures and volumes as windows: those to learn from, and those that sum up a whole."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from segtool.arrays import Ints
from segtool.io.pixels import Pixels
from segtool.segmentation.teaching.descriptors import Spacing

Window = tuple[slice, ...]

UNMARKED = -1
_PROBED_SAMPLES, _PROBES_AN_AXIS = 1 << 20, 4
_MOST_WINDOW_SAMPLES = 1 << 19


class WindowReader(NamedTuple):
    """A picture or a volume that is read by windows."""

    read: Callable[[Window], Pixels]
    shape: tuple[int, ...]
    spacing: Spacing
    """The shortest step is 1."""

    @classmethod
    def of(cls, pixels: Pixels) -> WindowReader:
        shape = pixels.values.shape[:-1]
        steps = (len(shape) > 2 and pixels.spacing) or (1.0,) * len(shape)
        spacing = tuple(round(step / min(steps), 6) for step in steps)
        return cls(lambda window: cropped(pixels, window), shape, spacing)

    @property
    def whole(self) -> Window:
        return tuple(slice(0, length) for length in self.shape)

    def probes(self) -> list[Pixels]:
        """Read a small raster whole, and of a large one a regular grid of windows with data."""
        if math.prod(self.shape) <= _PROBED_SAMPLES:
            return [self.read(self.whole)]
        sides = [max(1, x // _PROBES_AN_AXIS) for x in sides_for(self.shape, _PROBED_SAMPLES)]
        for count in (_PROBES_AN_AXIS, 4 * _PROBES_AN_AXIS):  # the finer grid is for sparse data
            spans = [_spread(n, side, count) for n, side in zip(self.shape, sides, strict=True)]
            found = map(self.read, product(*spans))
            if with_data := [x for x in found if x.valid is None or x.valid.any()]:
                return with_data
        return [self.read(tuple(span[0] for span in spans))]


class Example(NamedTuple):
    """A window of a marked picture."""

    pixels: Pixels
    marks: Ints
    """Each sample's class from 0, or its object from 1 with 0 for background; or UNMARKED."""
    picture: int
    probes: Sequence[Pixels]
    """Those of the whole picture, as are `shape` and `spacing`."""
    shape: tuple[int, ...]
    spacing: Spacing
    window: Window

    def quarters(self) -> Iterator[Example]:
        """Halve the last two axes. Each part counts as a picture of its own for normalisation."""
        sides = [*self.marks.shape[:-2], *(-(-n // 2) for n in self.marks.shape[-2:])]
        for part in windows(tuple(slice(0, n) for n in self.marks.shape), sides):
            pixels = cropped(self.pixels, part)
            window = tuple(
                slice(outer.start + x.start, outer.start + x.stop)
                for outer, x in zip(self.window, part, strict=True)
            )
            yield self._replace(
                pixels=pixels, marks=self.marks[part], probes=[pixels], window=window
            )


def examples_of(
    pixels: Pixels, marks: Ints, picture: int, most_samples: int, blank: int, unit: int = 1
) -> list[Example]:
    """Cut a picture down to the windows with the most marks, of rare values above all.

    Of the windows that hold only `blank`, which may turn out to be unlabelled, one is kept.
    `unit` samples count as one.
    """
    raster = WindowReader.of(pixels)
    chosen = [raster.whole]
    if marks.size > unit * min(most_samples, 2 * _MOST_WINDOW_SAMPLES):
        size = min(most_samples // 2, _MOST_WINDOW_SAMPLES)
        parts = windows(raster.whole, sides_for(raster.shape, unit * size))
        chosen = [
            parts[n] for n in _richest([marks[x] for x in parts], most_samples // size, blank)
        ]
    whole = picture, raster.probes(), raster.shape, raster.spacing
    return [Example(raster.read(x), marks[x].copy(), *whole, x) for x in chosen]


def cropped(pixels: Pixels, window: Window) -> Pixels:
    """Copy a window. Of the file's own values it keeps only their type."""
    valid = None if pixels.valid is None else pixels.valid[window].copy()
    source = pixels.source
    source = source and source._replace(values=np.empty(0, source.values.dtype), gaps=None)
    values = np.ascontiguousarray(pixels.values[window])
    return replace(pixels, values=values, valid=valid, source=source)


def windows(
    whole: Window, sides: Sequence[int], units: Sequence[int] | None = None
) -> list[Window]:
    """Divide a window evenly into parts of at most about these sides, in multiples of `units`."""
    spans = []
    for axis, side, unit in zip(whole, sides, units or [1] * len(sides), strict=True):
        length = axis.stop - axis.start
        step = unit * math.ceil(length / math.ceil(length / side) / unit)
        spans.append(
            [slice(n, min(n + step, axis.stop)) for n in range(axis.start, axis.stop, step)]
        )
    return list(product(*spans))


def sides_for(shape: Sequence[int], samples: int) -> list[int]:
    """Choose the sides of a window of about that many samples, as even as the shape allows."""
    sides, left = [0] * len(shape), float(samples)
    for done, axis in enumerate(np.argsort(shape).tolist()):
        sides[axis] = max(1, min(shape[axis], math.ceil(left ** (1 / (len(shape) - done)))))
        left /= sides[axis]
    return sides


def _spread(length: int, side: int, count: int) -> list[slice]:
    middles = (np.arange(count) + 0.5) * length / count
    starts = np.unique((middles - side / 2).clip(0, length - side).astype(int))
    return [slice(start, start + side) for start in starts.tolist()]


def _richest(parts: Sequence[Ints], count: int, blank: int) -> list[int]:
    """Greedily choose the parts that most raise the sum of each value's log area."""
    found = [
        dict(zip(*np.unique(x[x != UNMARKED], return_counts=True), strict=True)) for x in parts
    ]
    order = np.random.default_rng(0).permutation(len(found)).tolist()  # so that ties spread out
    left = [n for n in order if found[n].keys() - {blank}]
    left += [n for n, x in enumerate(found) if x.keys() == {blank}][:1]
    areas: dict[int, int] = {}

    def gain(part: int) -> float:
        return sum(math.log1p(n / (1 + areas.get(x, 0))) for x, n in found[part].items())

    chosen: list[int] = []
    while left and len(chosen) < count:
        left.remove(best := max(left, key=gain))
        chosen.append(best)
        areas |= {x: n + areas.get(x, 0) for x, n in found[best].items()}
    return sorted(chosen)
