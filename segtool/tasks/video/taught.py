"""The recipe of `segtool video --model`: apply the model to each frame."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Any

import numpy as np

from segtool.graph.label_maps import region_areas
from segtool.io.classes import to_codes
from segtool.io.pixels import as_pixels
from segtool.parallel import thread_count
from segtool.parameters.video import VideoParameters
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.tasks.image.methods import PixelLeaves, find_leaves
from segtool.tasks.video.frames import InputFrame, SegmentedFrame
from segtool.temporal.tracking.ids import IdAllocator
from segtool.temporal.tracking.overlap import origins_by_overlap
from segtool.temporal.tracking.prefetch import map_prefetched


class TaughtRecipe:
    """A class's id is its code. An object keeps its id while it overlaps its last place."""

    def __init__(self, parameters: VideoParameters) -> None:
        self._asked = parameters
        self.parameters: dict[str, Any] = parameters.in_use()
        self.lost: list[dict[str, Any]] = []
        self._frames_with: dict[str, list[int]] = {}
        """For each notice, its first frame and the number of frames."""

    @property
    def warnings(self) -> list[str]:
        return [
            f"frame {first}{f' (and {count - 1:,} more)' * (count > 1)}: {notice}"
            for notice, (first, count) in self._frames_with.items()
        ]

    def frames(self, video: Iterable[InputFrame]) -> Generator[SegmentedFrame, None, None]:
        ids, before = IdAllocator(), None
        with closing(map_prefetched(self._segment, video, thread_count())) as segmented:
            for source, found in segmented:
                for notice in found.warnings:
                    self._frames_with.setdefault(notice, [source.frame.number, 0])[1] += 1
                labels = found.labels
                if found.classes:
                    present = to_codes(np.flatnonzero(region_areas(labels)) + 1, found.classes)
                    yield source.labelled(to_codes(labels, found.classes), present)
                    continue
                before = np.zeros_like(labels) if source.cut or before is None else before
                yield source.labelled(*ids.assign(labels, origins_by_overlap(before, labels)))
                before = labels

    def _segment(self, source: InputFrame) -> tuple[InputFrame, PixelLeaves]:
        pixels = as_pixels(source.picture, bands=self._asked.bands)
        return source, find_leaves(PixelSamples(pixels, self._asked), None)
