"""The decisions about a whole picture, by which any part of it is then counted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.boxes import Box
from segtool.graph.label_maps import relabelled
from segtool.io.pixels import Pixels
from segtool.parameters.image import ImageParameters
from segtool.segmentation.counting.calibration import Windows, calibrate, coverage
from segtool.segmentation.counting.density import HALO, ObjectScale
from segtool.segmentation.counting.detector import Detector, fitted_detector
from segtool.segmentation.counting.objects import find_objects
from segtool.segmentation.counting.probes import Probes
from segtool.segmentation.counting.signal import AnySignal, SignalSource, likely_signals
from segtool.segmentation.counting.specimen import Specimen, find_specimen

# Larger pictures are scans, which have no eyepiece or lettering.
_MOST_PIXELS_WITH_BARS = 32_000_000
_PROBED_VOXELS = 1 << 21


@dataclass(frozen=True)
class Counter:
    """It can be pickled. A volume is counted whole, and its `raster` is that of one slice."""

    parameters: ImageParameters
    detector: Detector
    raster: Box
    specimen: Specimen
    signal: AnySignal
    scale: ObjectScale

    @classmethod
    def of_whole(
        cls,
        pixels: Pixels,
        parameters: ImageParameters,
        detector: Detector | None = None,
        source: SignalSource | None = None,
    ) -> Counter:
        """Estimate what is not given, from a picture or a volume in memory."""
        *depth, height, width, _ = pixels.values.shape
        spacing = (pixels.spacing or (1.0,) * 3) if depth else (1.0, 1.0)

        def read(box: Box) -> Pixels:
            valid = None if pixels.valid is None else pixels.valid[..., *box.slices]
            return replace(pixels, values=pixels.values[..., *box.slices, :], valid=valid)

        return cls.of_windows(read, Box(0, 0, height, width), parameters, detector, source, spacing)

    @classmethod
    def of_windows(
        cls,
        read: Callable[[Box], Pixels],
        raster: Box,
        parameters: ImageParameters,
        detector: Detector | None = None,
        source: SignalSource | None = None,
        spacing: tuple[float, ...] = (1.0, 1.0),
    ) -> Counter:
        """Estimate what is not given, from a picture that `read` gives by windows."""
        detector, specimen = detector or fitted_detector(parameters.method), Specimen()
        is_flat = len(spacing) == 2
        if (
            is_flat
            and not parameters.whole_field
            and math.prod(raster.shape) <= _MOST_PIXELS_WITH_BARS
        ):
            specimen = find_specimen(read(raster).values)

        def within(box: Box) -> Pixels:
            return specimen.within(read(box), box)

        boxes = Probes(within, raster).boxes if is_flat else _most_varied(read(raster))
        given = {name: getattr(parameters, name) for name in ("diameter", "polarity", "stain")}
        probes = list(map(within, boxes(0)))
        signals: Sequence[AnySignal] = (
            [source(probes)]
            if source
            else likely_signals(probes, spacing, fills=detector.fills, **given)
        )

        def windows_of(signal: AnySignal) -> Windows:
            planes = lru_cache(maxsize=4)(lambda box: signal.planes(within(box)))
            return lambda side: list(map(planes, boxes(side)))

        windows = list(map(windows_of, signals))
        scales = [calibrate(each, spacing, detector, parameters.diameter) for each in windows]
        best = 0
        if len(signals) > 1:
            best = int(
                np.argmax([coverage(*x, detector) for x in zip(windows, scales, strict=True)])
            )
        return cls(parameters, detector, raster, specimen, signals[best], scales[best])

    @property
    def chosen(self) -> dict[str, Any]:
        """The values of the parameters that may be left open."""
        chosen = {"diameter": self.scale.diameter, "polarity": self.signal.polarity}
        return chosen | ({"stain": self.signal.stain} if self.signal.stain else {})

    def with_halo(self, tile: Box) -> Box:
        """Grow a tile to the window that gives it the whole picture's objects."""
        unit = self.scale.bins(self.detector)[0]
        grown = tile.grown(math.ceil((HALO + 2) * self.scale.diameter), self.raster)
        return grown.reduced(unit).enlarged(unit).clipped(self.raster)

    def count(self, pixels: Pixels, box: Box | None = None) -> Ints:
        """Label the objects in `pixels`, which cover `box`, or else the whole."""
        box, parameters = box or self.raster, self.parameters
        planes = self.signal.planes(self.specimen.within(pixels, box))
        labels = find_objects(
            planes, self.scale, self.detector, parameters.threshold, parameters.min_size
        )
        return self._without_cut(labels, planes, box) if parameters.exclude_border else labels

    def _without_cut(self, labels: Ints, planes: Floats, box: Box) -> Ints:
        """Drop the objects that touch the picture's edge, or a place without data."""
        ends = [(True, True)] * (labels.ndim - 2)
        ends += [(box[axis] == 0, box[axis + 2] == self.raster[axis + 2]) for axis in (0, 1)]
        kept, missing = np.ones(labels.max() + 1, bool), np.isnan(planes[0])
        for axis, (at_start, at_end) in enumerate(ends):
            along, gaps = np.moveaxis(labels, axis, 0), np.moveaxis(missing, axis, 0)
            kept[along[0] * at_start] = kept[along[-1] * at_end] = False
            kept[along[1:][gaps[:-1]]] = kept[along[:-1][gaps[1:]]] = False
        return relabelled(labels, kept[1:].cumsum() * kept[1:] - 1)


def _most_varied(volume: Pixels) -> Callable[[float], list[Box]]:
    """Choose the columns of a volume to estimate from: all, or those around the most varied."""
    depth, height, width, _ = volume.values.shape
    side = max(128, math.isqrt(_PROBED_VOXELS // depth))
    raster, step = Box(0, 0, height, width), -(-depth // 16)
    boxes = [Box(x.bottom - side, x.right - side, x.bottom, x.right) for x in raster.tiles(side)]
    boxes = [box.clipped(raster) for box in boxes]
    box = max(boxes, key=lambda box: float(volume.values[::step, *box.slices].std()))
    return lambda _: [box]
