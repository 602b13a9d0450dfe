"""Reading video from files, pipes and folders of frames."""

from segtool.io.video.frame import Frame, Mark
from segtool.io.video.reader import Replay, Source, Video

__all__ = ["Frame", "Mark", "Replay", "Source", "Video"]
