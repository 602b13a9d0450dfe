"""`segtool.keyframes`, for one video or many."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

from segtool.arrays import Bytes
from segtool.errors import UsageError
from segtool.io.video import Source
from segtool.parallel import using_threads
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.keyframes.find import KeyframeSearch
from segtool.tasks.keyframes.result import Keyframe, Keyframes


def keyframes(
    path: Source | Sequence[str | os.PathLike[str]],
    *,
    on_keyframe: Callable[[Keyframe, Bytes], object] | None = None,
    **flags: Any,
) -> Keyframes:
    """See `segtool.keyframes`."""
    parameters = KeyframeParameters.fill(flags)
    with using_threads(parameters.threads):
        if parameters.across:
            from segtool.tasks.keyframes.across import keyframes_across, videos_in

            found, _ = keyframes_across(videos_in(path), parameters)
        elif isinstance(path, Sequence) and not isinstance(path, str):
            raise UsageError("a list of videos needs across=True; or give one video at a time")
        else:
            search = KeyframeSearch(path, parameters)
            for keyframe, frame in search.run(with_frames=parameters.online):
                if on_keyframe:
                    on_keyframe(keyframe, frame.rgb())
            found = search.result()
        if on_keyframe and not parameters.online:
            for keyframe, picture in zip(found, found.pictures(), strict=True):
                on_keyframe(keyframe, picture)
    return found
