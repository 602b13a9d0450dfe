"""The iterator that streams a video's frames through one of the recipes."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from contextvars import copy_context
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

from segtool.io.classes import UserClass
from segtool.io.video import Frame, Source, Video
from segtool.parallel import track, tracker, using_threads
from segtool.parameters.prompts import PromptOptions
from segtool.parameters.video import VideoFiles, VideoParameters, check_following
from segtool.tasks.image.run import model_name, with_model
from segtool.tasks.video.frames import InputFrame, SegmentedFrame
from segtool.tasks.video.segments import TrackingRecipe
from segtool.tasks.video.taught import TaughtRecipe
from segtool.temporal.shots.cuts import with_cuts

if TYPE_CHECKING:
    from segtool.tasks.video.follow import FollowingRecipe


def video(
    path: Source,
    *,
    follow: Any = None,
    follow_as: str | None = None,
    model: Any = None,
    **flags: Any,
) -> SegmentedVideo:
    """Check the keywords of `segtool.video`, and open the video."""
    marking = {name: flags.pop(name, None) for name in (*PromptOptions.options(), "at")}
    marking |= {"follow": None if follow is None else "-", "follow_as": follow_as}
    parameters = VideoParameters.fill(flags | {"model": model_name(model)})
    files = VideoFiles.fill(marking)
    check_following(parameters, files)
    return SegmentedVideo(path, with_model(parameters, model), follow, files.follow_as, files)


class SegmentedVideo:
    """An iterator of SegmentedFrame. `close`, or leaving a `with` block, stops it early."""

    def __init__(
        self,
        source: Source,
        parameters: VideoParameters,
        follow: Any = None,
        follow_as: str | None = None,
        _marking: VideoFiles | None = None,
    ) -> None:
        marking = _marking or VideoFiles()
        self._threads, self._follows = parameters.threads, follow is not None or marking.follows
        span = parameters.start, parameters.end, parameters.fps
        open_video = partial(Video, source, *span, stream=parameters.stream)
        self._video = open_video(rewindable=marking.at is not None)
        self._recipe: TrackingRecipe | TaughtRecipe | FollowingRecipe
        self._recipe = (TaughtRecipe if parameters.model else TrackingRecipe)(parameters)
        self._classes: tuple[UserClass, ...] = (
            parameters.loaded._classes if parameters.model else ()
        )
        if self._follows:  # imported only now, since it needs SciPy
            from segtool.tasks.video.follow import FollowingRecipe
            from segtool.tasks.video.marks import Marks, PromptedMarks

            marks = (
                PromptedMarks(marking, parameters)
                if marking.names_objects
                else Marks(follow, follow_as, parameters.seed)
            )
            reopen = open_video if self._video.origin[0] else lambda: self._video
            is_pipe = not self._video.origin[0] and marking.at is None
            self._recipe = FollowingRecipe(
                marks, parameters, None if is_pipe else reopen, marking.at
            )
        self._expected: int | None = None
        self._resized: str | None = None
        self._frames = self._with_progress()

    @property
    def parameters(self) -> dict[str, Any]:
        """The values in use, with those that the run chose once there is a frame."""
        return self._recipe.parameters

    @property
    def lost(self) -> list[dict[str, Any]]:
        """With `follow`, the spans so far in which an object has no mask.

        Each has the object's `id`, the `first` and `last` frame, and whether a `cut` began it.
        """
        return self._recipe.lost

    @property
    def warnings(self) -> tuple[str, ...]:
        """What has been guessed, or found wrong, so far."""
        return (*self._video.warnings, *filter(None, [self._resized]), *self._recipe.warnings)

    @property
    def partial(self) -> bool:
        """Whether reading came upon a premature end."""
        return self._video.partial

    def close(self) -> None:
        self._frames.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> SegmentedFrame:
        return next(self._frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _with_progress(self) -> Generator[SegmentedFrame, None, None]:
        """Yield the frames with a progress bar, in a context apart from the caller's settings."""
        context, frames = copy_context(), self._segmented()
        context.run(tracker.set, self._note_total)
        try:
            done = iter(lambda: context.run(next, frames, None), None)
            first = next(done)
            yield from track(chain([first], done), self._expected, "frames")
        finally:
            context.run(frames.close)

    def _note_total(self, items: Iterable[Any], total: int | None, what: str) -> Iterable[Any]:
        """Record the expected frames, and hide the reader's bar, which runs ahead of the work."""
        if what == "frames":
            self._expected = total
        return items

    def _segmented(self) -> Generator[SegmentedFrame, None, None]:
        with using_threads(self._threads), closing(self._video.frames()) as frames:
            yield from self._recipe.frames(self._input_frames(frames))

    def _input_frames(self, frames: Iterable[Frame]) -> Iterator[InputFrame]:
        size = None
        for frame, cut in with_cuts(frames):
            size = size or frame.size
            if frame.size != size and not self._resized:
                self._resized = (
                    f"the size changes at frame {frame.number}; "
                    f"every frame was scaled to the first one's {size[0]}×{size[1]}"
                )
            yield InputFrame(frame, frame.rgb(None if frame.size == size else size), cut)
