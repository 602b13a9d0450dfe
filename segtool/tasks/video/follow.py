"""The recipe of `segtool video --follow`: marked objects, in every frame."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from functools import partial
from typing import Any

import numpy as np

from segtool.errors import InputError
from segtool.parameters.video import VideoParameters
from segtool.tasks.video.frames import SegmentedFrame, Shown
from segtool.tasks.video.marks import Marks
from segtool.temporal.follow.follower import Followers, Network

_PATCHES = 560
_MOST_REPORTED = 5


def patch_features(weights: str | None = None) -> Network:
    from segtool.features.dinov2 import load_network

    return partial(load_network(weights).patches, count=_PATCHES)


class Following:
    def __init__(self, marks: Marks, parameters: VideoParameters) -> None:
        self._marks, self._asked = marks, parameters
        self._remarks: list[str] = []
        self.lost: list[dict[str, Any]] = []

    @property
    def parameters(self) -> dict[str, Any]:
        kind = {"follow_as": self._marks.kind} if self._marks.kind else {}
        return self._asked.in_use_to_follow() | kind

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

    def frames(self, video: Iterable[Shown]) -> Generator[SegmentedFrame, None, None]:
        asked, missing = self._asked, dict[int, dict[str, Any]]()
        followers = Followers(patch_features(asked.weights) if asked.uses_network else None)
        for index, shown in enumerate(video):
            number, picture = shown.frame.number, shown.picture
            if not index:
                self._marks.check_sizes(picture)
            if (labels := self._marks.labels(number, picture)) is None:
                labels = followers.follow(picture, shown.cut)
            else:
                if index and not followers.objects and labels.any():
                    self._remarks.append(
                        f"the marks begin at frame {number}; those before are empty"
                    )
                followers.mark(picture, labels)
            confidences = followers.confidences()
            missing = {n: span for n, span in missing.items() if n not in confidences}
            for absent in sorted(followers.objects.keys() - confidences.keys()):
                if absent not in missing:
                    missing[absent] = {"id": absent, "first": number, "cut": shown.cut}
                    self.lost.append(missing[absent])
                missing[absent]["last"] = number
            ids = np.array(list(confidences), np.int32)
            yield shown.labelled(labels, ids, np.array(list(confidences.values())))
        if unused := self._marks.unused:
            more = f" and {len(unused) - 1:,} more" * (len(unused) > 1)
            problem = f"--follow marks frame {unused[0]}{more}, not among the frames used"
            advice = "frames count from 0 in the whole video, so check --start, --end and --fps"
            if not followers.objects:
                raise InputError(f"{problem}; {advice}")
            self._remarks.append(f"{problem}; {advice}")
