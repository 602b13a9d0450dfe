"""Duplicate detection across shots, for `--unique`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.features.frames import DESCRIPTOR, SAME_SHOT, change
from segtool.io.video import Frame, Mark
from segtool.temporal.keyframes.difference import Look
from segtool.temporal.keyframes.pages import Page

_CONTENT_SIDE = 448


class Content(NamedTuple):
    """A way to compare frames by what they show."""

    describe: Callable[[Bytes], Floats]
    """Gives a vector of length 1 for an RGB picture."""
    close: float
    """The squared distance below which two pictures show the same."""

    def __call__(self, frame: Frame) -> Floats:
        scale = min(1, _CONTENT_SIDE / max(frame.size))
        width, height = (max(1, round(side * scale)) for side in frame.size)
        return self.describe(frame.rgb((width, height)))


class Returns:
    """Recognises a key frame that an earlier shot has shown. It keeps 30 kB of each."""

    def __init__(self, content: Content | None) -> None:
        self._content = content
        self._shown: list[tuple[int, Mark, Bytes]] = []
        self._descriptors = np.empty(0, DESCRIPTOR)
        self._vectors: list[Floats] = []

    def first_showing(self, look: Look, frame: Frame, shot: int) -> Mark:
        if self._content:
            vector = self._content(frame)
            distances = 2 - 2 * np.reshape(self._vectors, (-1, len(vector))) @ vector
            distances /= self._content.close
        else:
            distances = change(look.descriptor, self._descriptors) / SAME_SHOT
        for at in np.argsort(distances)[: (distances <= 1).sum()].tolist():
            earlier, mark, thumbnail = self._shown[int(at)]
            if earlier != shot and (not look.page.is_plain or look.page.equals(Page(thumbnail))):
                return mark
        self._shown.append((shot, look.mark, look.thumbnail))
        if self._content:
            self._vectors.append(vector)
        else:
            self._descriptors = np.append(self._descriptors, look.descriptor)
        return look.mark
