"""The recipe of `segtool video` with marked objects: propagate their masks."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Any

import numpy as np

from segtool.arrays import Bytes
from segtool.errors import InputError, UsageError
from segtool.features.network import network_of
from segtool.io.video import Video
from segtool.parameters.video import VideoParameters
from segtool.tasks.video.backwards import EarlierFrames, Followed, frames_until
from segtool.tasks.video.frames import InputFrame, SegmentedFrame
from segtool.tasks.video.marks import Marks
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.follower import Followers
from segtool.temporal.follow.observation import PatchExtractor

_MOST_REPORTED = 5


def patch_extractor(features: str, weights: str | None = None) -> PatchExtractor | None:
    """Load the network of these features, if they have one."""
    network = network_of(features, weights)
    return (lambda picture: network.patches(picture, FOLLOWING.patches)) if network else None


class FollowingRecipe:
    """`reopen` gives a second reader of the same frames, or is None for a pipe.

    With `at`, the marks are for the frame at that time.
    """

    def __init__(
        self,
        marks: Marks,
        parameters: VideoParameters,
        reopen: Callable[[], Video] | None,
        at: float | None = None,
    ) -> None:
        self._marks, self._asked, self._reopen = marks, parameters, reopen
        self._at, self._remarks = at, list[str]()
        if at is not None and marks.unused:
            raise UsageError("--at has no effect on marks that name their frames; leave it out")
        self.lost: list[dict[str, Any]] = []

    @property
    def parameters(self) -> dict[str, Any]:
        at = {} if self._at is None else {"at": self._at}
        return self._asked.in_use_to_follow() | self._marks.parameters | at

    @property
    def warnings(self) -> list[str]:
        spans = [
            f"object {x['id']} is {'gone after the cut' if x['cut'] else 'hidden or lost'} "
            f"from frame {x['first']} to {x['last']}, and has no mask there"
            for x in self.lost[:_MOST_REPORTED]
        ]
        if spans:
            more = len(self.lost) - len(spans)
            spans[-1] += f" ({more:,} more such spans are in --json)" * (more > 0)
            spans[-1] += "; to mark it again, give --follow a folder of numbered masks"
        return [*self._marks.notices, *spans, *self._remarks]

    def frames(self, video: Iterable[InputFrame]) -> Generator[SegmentedFrame, None, None]:
        network = patch_extractor(self._asked.features, self._asked.weights)
        followers, missing = Followers(network), dict[int, dict[str, Any]]()
        with closing(EarlierFrames()) as earlier:
            known = set() if self._at is None else self._follow_back(self._at, network, earlier)
            for index, source in enumerate(video):
                number = source.frame.number
                if not index and self._at is None:
                    self._check_marks(number, source.picture)
                labels, confidences = earlier.pop(number) or self._step(followers, source, index)
                missing = {n: span for n, span in missing.items() if n not in confidences}
                for absent in sorted({*known, *followers.objects} - confidences.keys()):
                    if absent not in missing:
                        missing[absent] = {
                            "id": absent,
                            "first": number,
                            "cut": index > 0 and source.cut,
                        }
                        self.lost.append(missing[absent])
                    missing[absent]["last"] = number
                ids = np.array(list(confidences), np.int32)
                yield source.labelled(labels, ids, np.array(list(confidences.values())))
        if self._marks.unused:
            if not followers.objects:
                raise InputError(_describe_unused(self._marks.unused))
            self._remarks.append(_describe_unused(self._marks.unused))

    def _step(self, followers: Followers, source: InputFrame, index: int) -> Followed:
        """Label the next frame. A mark of only new objects adds them to the others."""
        number, picture = source.frame.number, source.picture
        if not followers.objects and self._marks.all_precede(number):
            raise InputError(_describe_unused(self._marks.unused))
        if (labels := self._marks.labels(number, picture)) is None:
            return followers.follow(picture, source.cut), followers.confidences()
        if index and self._at is None and not followers.objects and labels.any():
            self._remarks.append(f"the marks begin at frame {number}; those before are empty")
        if followers.objects and labels.any() and not np.isin(labels, [*followers.objects]).any():
            labels = followers.add(picture, labels, source.cut)
        else:
            followers.mark(picture, labels)
        return labels, followers.confidences()

    def _follow_back(
        self, time: float, network: PatchExtractor | None, earlier: EarlierFrames
    ) -> set[int]:
        """Mark the frame at that time, label those before it, and give the objects' numbers."""
        assert self._reopen
        video, followers = self._reopen(), Followers(network)
        lead = frames_until(video, time)
        followers.mark(lead.picture, self._marks.move_to(lead.marks[-1].number, lead.picture))
        earlier.follow(video, lead, followers)
        return set(followers.objects)

    def _check_marks(self, first: int, picture: Bytes) -> None:
        """Fail before the first frame is given out, unless a frame in use has a marked object."""
        marked = self._marks.validate(picture)
        if not marked or first in marked or not self._reopen:
            return
        # Only decoding tells exactly which frames exist and which of them --fps keeps.
        last = max(marked)
        with closing(self._reopen().frames(deblock=False)) as frames:
            for frame in frames:
                if frame.number in marked:
                    return
                if frame.number > last:
                    break
        raise InputError(_describe_unused(sorted(marked)))


def _describe_unused(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 1:,} more" * (len(numbers) > 1)
    return (
        f"--follow marks frame {numbers[0]}{more}, not among the frames used; "
        "frames count from 0 in the whole video, so check --start, --end and --fps"
    )
