"""Reads the frames of a file, a folder or a pipe, within a range of time."""

from __future__ import annotations

import io
import math
import os
import queue
import stat
import sys
import threading
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from contextvars import copy_context
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from segtool.errors import InputError
from segtool.io.video.container import Container
from segtool.io.video.decoder import Decoder
from segtool.io.video.frame import Box, Frame, Mark
from segtool.io.video.pictures import open_pictures
from segtool.parallel import thread_count, track

if TYPE_CHECKING:
    from segtool.io.video.stills import Stills

Source = str | os.PathLike[str] | BinaryIO
Frames = Generator[Frame, None, None]

# Some containers round their time stamps to milliseconds.
_ROUNDING = 6e-4
# A frame from before the start counts if it stays on screen for longer than this after it.
_HELD = 0.1  # seconds
# Decoding runs this far ahead, so that it goes on while a block of frames is analysed.
_PIXELS_AHEAD, _LEAST_AHEAD, _MOST_AHEAD = 40_000_000, 16, 96


class Video:
    """A video file, a folder of frames, a binary stream, or "-" for standard input.

    Only frames with `start` ≤ time < `end` are given, at most `fps` a second, under the numbers
    and times that they have in the whole video. The frame on screen at `start` is given too if it
    is held. A pipe can be read only once, unless `rewindable`
    has it copied to a temporary file first. `reached` is the last frame met within those times,
    even if `fps` left it out.
    """

    def __init__(
        self,
        source: Source,
        start: float = 0,
        end: float | None = None,
        fps: float | None = None,
        *,
        stream: int | None = None,
        crop: Box | None = None,
        rewindable: bool = False,
    ) -> None:
        self._start, self._end, self._fps = start, math.inf if end is None else end, fps
        self.reached, self._last_duration = Mark(0, 0), 0.0
        located = _locate(source)
        self.origin = (located if isinstance(located, Path) else None), stream, crop
        if rewindable and not isinstance(located, Path):
            located = self._spool(located)
        self._is_pipe, self._crop = not isinstance(located, Path), crop
        self._located, self._stream = located, stream
        pictures = open_pictures(located, stream) if isinstance(located, Path) else None
        self._input: Decoder | Stills = pictures or Decoder(located, stream)
        self.speedup = pictures.speedup if pictures else 1.0
        """Above 1 for a time-lapse, whose overlay and clips cannot play in real time."""

    @property
    def rate(self) -> float:
        """The nominal frames a second of the source, known once a frame has been read."""
        return self._input.rate

    @property
    def duration(self) -> float | None:
        """The seconds that the whole source states, known once a frame has been read."""
        return self._input.duration

    @property
    def end(self) -> Mark:
        """The mark just past the last frame reached."""
        return self.reached.next(self._last_duration)

    @property
    def partial(self) -> bool:
        """Whether anything could not be read."""
        return self._input.damage.truncated or self._input.damage.packets > 0

    @property
    def warnings(self) -> list[str]:
        """The damage and the guesses met so far."""
        damage = self._input.damage
        damaged, found = damage.packets - damage.truncated, list(damage.notes)
        if damaged > 0:
            were = "frame was" if damaged == 1 else "frames were"
            found.append(f"{damaged} damaged {were} skipped or patched up")
        if damage.truncated:
            found.append("the video is truncated; the result is partial")
        return found

    def frames(self, *, skim: bool = False, deblock: bool = True) -> Frames:
        """Decode the frames in order, with progress; at least one, or InputError.

        `skim` allows passing over frames that no other depends on. Without `deblock`, decoding is
        a fifth quicker, and the pictures are fit only for thumbnails.
        """
        with closing(self._ahead(self._limited(skim, deblock))) as frames:
            first = next(frames, None)
            if first is None:
                raise self._nothing_to_read()
            for frame in track(_ticks(first, frames), self._expected_count(), "frames"):
                if frame:
                    self._last_duration = frame.duration
                    yield self._cropped(frame)

    def fetch(self, marks: Iterable[Mark], *, deblock: bool = True) -> Frames:
        """Decode again the frames at marks that `frames` gave, in the order of their numbers.

        Without `deblock`, they are fit only for thumbnails.
        """
        if self._is_pipe:
            raise InputError("a pipe cannot be read twice; take its pictures as they come")
        ordered = sorted(set(marks))
        source = self._input
        fetched = (
            source.fetch(ordered, deblock) if isinstance(source, Decoder) else source.fetch(ordered)
        )
        with closing(self._ahead(fetched)) as frames:
            for mark in ordered:
                frame = next(frames, None)
                if frame is None or frame.number != mark.number:
                    raise InputError(f"frame {mark.number} cannot be read again; has it changed?")
                yield self._cropped(frame)

    def again(self, start: float, end: float) -> Video:
        """Reopen a range of time, with no crop or rate limit."""
        return Video(self._located, start, end, stream=self._stream)

    @property
    def zero(self) -> float:
        """The first frame's time on the clock of the file's packets."""
        if not isinstance(self._input, Decoder):
            return 0
        if not self._last_duration:
            next(self._input.frames(0, skim=False, deblock=True), None)
        return self._input.zero

    def container(self) -> Container | None:
        """Reopen the file for its packets. None for still pictures."""
        return self._input.open() if isinstance(self._input, Decoder) else None

    def _cropped(self, frame: Frame) -> Frame:
        return replace(frame, crop=self._crop) if self._crop else frame

    def _limited(self, skim: bool, deblock: bool) -> Frames:
        is_due = self._schedule()
        if isinstance(self._input, Decoder):
            skim = skim and not self._fps
            with closing(self._input.frames(self._start, skim, deblock)) as frames:
                yield from self._within_limits(frames, is_due)
        else:
            yield from self._input.fetch(
                mark
                for mark, duration in self._input.marks()
                if is_due(mark) or self._is_held(mark, mark.time + duration)
            )

    def _within_limits(self, frames: Iterable[Frame], is_due: Callable[[Mark], bool]) -> Frames:
        last: Frame | None = None
        for frame in frames:
            marks = [*([last.mark] if last else []), *frame.skipped, frame.mark]
            for mark, after in pairwise(marks) if marks[0].time < self._start else ():
                if self._is_held(mark, after.time):
                    at_hand = last and mark == last.mark
                    held = last if last and at_hand else next(self._input.fetch([mark]))
                    yield replace(held, duration=after.time - mark.time, skipped=())
            skipped = tuple(filter(is_due, frame.skipped))
            if is_due(frame.mark):
                yield frame if skipped == frame.skipped else replace(frame, skipped=skipped)
            elif skipped:
                yield from self._input.fetch(skipped)
            if frame.time >= self._end - _ROUNDING:
                return
            last = frame
        if last and self._is_held(last.mark, last.time + last.duration, is_last=True):
            yield replace(last, skipped=())

    def _is_held(self, mark: Mark, until: float, is_last: bool = False) -> bool:
        """Whether a frame from before the start is still on screen when the range begins."""
        least = self._start if is_last else min(self._start + _HELD, self._end - 2 * _ROUNDING)
        return mark.time + _ROUNDING < self._start and until > least + _ROUNDING

    def _schedule(self) -> Callable[[Mark], bool]:
        """Make the filter for the range and the rate limit. It must see the frames in order."""
        due = self._start

        def is_due(mark: Mark) -> bool:
            nonlocal due
            time = mark.time + _ROUNDING
            if time < self._end:
                self.reached = mark
            if not due <= time < self._end:
                return False
            if self._fps:
                due = self._start + (math.floor((time - self._start) * self._fps) + 1) / self._fps
            return True

        return is_due

    def _expected_count(self) -> int | None:
        end = min(self._end, self._input.duration or math.inf)
        rate = min(self.rate, self._fps or math.inf)
        return max(1, round((end - self._start) * rate)) if end < math.inf else None

    def _nothing_to_read(self) -> InputError:
        if self._start == 0:
            return InputError("holds no frame that can be decoded; check that it plays")
        lasts = f" (it lasts {self._input.duration:.3f} s)" if self._input.duration else ""
        return InputError(f"has no frame between --start and --end{lasts}; widen the range")

    def _ahead(self, frames: Frames) -> Frames:
        # A stalled pipe must block another thread, or FFmpeg would swallow Ctrl-C.
        return _in_background(frames) if self._is_pipe or thread_count() > 1 else frames

    def _spool(self, pipe: BinaryIO) -> Path:
        import shutil
        import tempfile

        with tempfile.NamedTemporaryFile(prefix="segtool-", delete=False) as copy:
            weakref.finalize(self, os.unlink, copy.name)
            shutil.copyfileobj(pipe, copy)
        return cast(Path, _locate(copy.name))


class Replay:
    """Frames to be decoded again on demand. A pickled copy opens the file anew."""

    def __init__(self, video: Video, marks: Iterable[Mark] = ()) -> None:
        self._video: Video | None = video
        self._origin, self._marks = video.origin, tuple(marks)

    @property
    def path(self) -> Path | None:
        """None for a pipe."""
        return self._origin[0]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_video": None}

    def video(self) -> Video:
        path, stream, crop = self._origin
        if self._video:
            return self._video
        if path is None:
            raise InputError("a pipe cannot be read twice; take its pictures as they come")
        return Video(path, stream=stream, crop=crop)

    def __iter__(self) -> Iterator[Frame]:
        return self.video().fetch(self._marks)


def _locate(source: Source) -> Path | BinaryIO:
    """Resolve a source to a seekable path, or to a stream that can be read once."""
    if not isinstance(source, str | os.PathLike):
        return source
    name = os.fspath(source)
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in; pipe a video in, or give its name")
        # Unbuffered, so that a live stream is passed on as it comes.
        return getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
    if not os.path.exists(name):
        raise InputError("does not exist; give a local file, a folder of frames, or - for a pipe")
    if not os.access(name, os.R_OK):
        raise InputError("cannot be opened; check its permissions")
    status = os.stat(name)
    if stat.S_ISFIFO(status.st_mode):
        return io.FileIO(name)
    if stat.S_ISREG(status.st_mode) and not status.st_size:
        raise InputError("is empty; give a video file or a folder of frames")
    return Path(name).absolute()


def _ticks(first: Frame, others: Iterable[Frame]) -> Iterator[Frame | None]:
    """The frames, with None for each one skimmed over, so that progress counts them all."""
    yield first
    for frame in others:
        yield from [None] * len(frame.skipped)
        yield frame


def _in_background(frames: Frames) -> Frames:
    """Decode ahead on another thread."""
    ready: queue.Queue[Frame | Exception | None] = queue.Queue(_LEAST_AHEAD)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            with closing(frames):
                for frame in frames:
                    pixels = frame.stored.width * frame.stored.height
                    ready.maxsize = min(max(_PIXELS_AHEAD // pixels, _LEAST_AHEAD), _MOST_AHEAD)
                    ready.put(frame)
                    if abandoned.is_set():
                        return
            ready.put(None)
        except Exception as error:
            ready.put(error)

    thread = threading.Thread(target=copy_context().run, args=[produce], daemon=True)
    thread.start()
    try:
        while (item := ready.get()) is not None:
            if isinstance(item, Exception):
                raise item
            yield item
    finally:
        abandoned.set()
        with suppress(queue.Empty):
            while True:
                ready.get_nowait()
        thread.join(1)
