import gc
import io
import threading
import tracemalloc

import pytest
from PIL import Image

from segtool.errors import UsageError
from segtool.parallel import thread_count, tracker
from segtool.tasks.video import video
from tests.clips import number_of, numbered, scene, shot, write_clip

QUICK = {"method": "quickshift", "bandwidth": 1}


@pytest.fixture
def clip(tmp_path):
    return write_clip(tmp_path / "a.mp4", numbered(40))


def test_frames_have_their_numbers_and_times_in_the_whole_video(clip):
    frames = list(video(io.BytesIO(clip.read_bytes()), start=0.4, end=1.2, fps=5))
    assert [(frame.frame, frame.time) for frame in frames] == [
        (n, n / 25) for n in (10, 15, 20, 25)
    ]
    assert [number_of(frame.picture) for frame in frames] == [10, 15, 20, 25]


def test_the_parameters_in_use_give_the_same_labels_again(clip):
    first = video(clip, end=0.1, segments=9)
    labels = [frame.labels.tolist() for frame in first]
    assert first.parameters.keys() >= {"segments", "end", "tau", "bandwidth", "min_size"}
    assert [frame.labels.tolist() for frame in video(clip, **first.parameters)] == labels


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"segments": [5, 10]}, "--segments must be a whole number"),
        ({"tau": "5,10"}, "--tau must be a number"),
        ({"bands": 1}, "unknown option"),
        ({"method": "meanshift", "tau": 5}, "--tau has no effect"),
        ({"method": "mssc", "merge": "peaks"}, "has its own merge"),
        ({"start": 2, "end": 1}, "must come after"),
    ],
)
def test_wrong_flags_are_refused_before_any_work(flags, message):
    with pytest.raises(UsageError, match=message):
        video("missing.mp4", **flags)


def test_stopping_early_ends_the_threads_and_leaves_the_callers_settings(clip):
    running, limit = set(threading.enumerate()), thread_count()
    with video(clip, threads=limit + 1) as frames:
        next(frames)
        assert thread_count() == limit
    assert set(threading.enumerate()) <= running
    assert list(frames) == []


def test_progress_is_one_bar_of_frames(clip):
    bars = []
    token = tracker.set(lambda items, total, what: bars.append((total, what)) or items)
    try:
        list(video(clip, end=0.2, **QUICK))
    finally:
        tracker.reset(token)
    assert bars == [(5, "frames")]


def test_frames_of_another_size_are_scaled_with_a_warning(tmp_path):
    for number, size in enumerate([(48, 32), (96, 64)]):
        Image.fromarray(scene(1, size)).save(tmp_path / f"{number}.png")
    frames = video(tmp_path)
    assert [frame.labels.shape for frame in frames] == [(32, 48)] * 2
    assert frames.warnings == (
        "the size changes at frame 1; every frame was scaled to the first one's 48×32",
    )


def test_memory_does_not_grow_with_length(tmp_path):
    held = {}
    frames = video(write_clip(tmp_path / "a.mp4", shot(1, 140)), threads=1, **QUICK)
    next(frames)
    tracemalloc.start()
    try:
        for frame in frames:
            if frame.frame in (40, 120):
                gc.collect()
                held[frame.frame] = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held[120] - held[40] < 4 * frame.labels.nbytes
