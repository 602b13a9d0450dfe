import io

import numpy as np
import pytest
from PIL import Image

import segtool
from segtool.errors import InputError
from tests.pictures import EXAMPLES
from tests.tasks.video.test_tracking import RED, disc, painted

MASK = disc(60, radius=20)


@pytest.fixture
def clip(tmp_path):
    (folder := tmp_path / "frames").mkdir()
    for number in range(6):
        Image.fromarray(painted((MASK, RED)).astype(np.uint8)).save(folder / f"{number}.png")
    return folder


def first_frame(clip, marks, **flags):
    with segtool.video(clip, follow=marks, threads=1, **flags) as video:
        return next(video), video.warnings


def strokes():
    layer = np.zeros((*MASK.shape, 4), np.uint8)
    layer[..., 1] = 90  # invisible, and so no stroke
    layer[39:42, 45:75], layer[5:8, 10:150] = (255, 0, 0, 255), (0, 0, 255, 255)
    return Image.fromarray(layer)


@pytest.mark.parametrize(
    "picture",
    [Image.fromarray(MASK), Image.fromarray(MASK).convert("P"), strokes(), strokes().quantize()],
    ids=["bits", "palette", "strokes", "palette strokes"],
)
def test_marks_may_be_a_path_or_a_pillow_image(clip, tmp_path, picture):
    picture.save(path := tmp_path / "marks.png")
    with Image.open(path) as unread:
        for marks in (path, str(path), picture, unread, {0: picture}, {0: path}):
            assert np.array_equal(first_frame(clip, marks)[0].labels > 0, MASK)


def test_a_jpeg_mask_is_hardened_with_a_notice(clip, tmp_path):
    Image.fromarray(MASK).convert("L").save(tmp_path / "mask.jpg", quality=60)
    frame, warnings = first_frame(clip, tmp_path / "mask.jpg")
    assert np.array_equal(frame.labels > 0, MASK) and len(frame.ids) == 1
    assert "soft edges" in warnings[-1]


@pytest.mark.parametrize(
    ("marks", "flags", "message"),
    [
        ({999: MASK}, {}, "frame 999, not among"),
        ({0: 0 * MASK, 6: MASK}, {}, "frame 6, not among"),
        ({1: MASK}, {"start": 0.1}, "frame 1, not among"),
        ({4: MASK, 5: MASK}, {"end": 0.1}, "frame 4 and 1 more, not among"),
        ({3: MASK}, {"fps": 12.5}, "frame 3, not among"),
        ({2: 0 * MASK, 4: 0 * MASK}, {}, "marks no object"),
        ({0: MASK, 4: MASK[1:]}, {}, "follow: has 160×79 pixels"),
        ({0: MASK, 4: MASK / 3}, {}, "follow: holds fractions"),
    ],
)
def test_unusable_marks_fail_before_the_first_frame(clip, marks, flags, message):
    with pytest.raises(InputError, match=message):
        first_frame(clip, marks, **flags)


def test_a_mark_on_the_last_frame_is_usable(clip):
    frames = list(segtool.video(clip, follow={5: MASK}))
    assert [len(frame.ids) for frame in frames] == [0, 0, 0, 0, 0, 1]


def test_a_pipe_fails_once_it_is_past_its_marks():
    mask, _ = first_frame(EXAMPLES / "clip.mp4", EXAMPLES / "clip.marks.png")
    pipe = io.BytesIO((EXAMPLES / "clip.mp4").read_bytes())
    numbers = []
    with pytest.raises(InputError, match="frame 1, not among"):
        for frame in segtool.video(pipe, follow={1: mask.labels}, fps=5):
            numbers.append(frame.frame)
    assert numbers == [0]


@pytest.mark.parametrize("size", [(480, 240), (80, 40), (215, 108)])
def test_a_mask_of_another_size_is_scaled_with_a_notice(clip, size):
    frame, warnings = first_frame(clip, Image.fromarray(MASK).resize(size))
    assert ((frame.labels > 0) != MASK).sum() < MASK.sum() / 15
    assert f"marks of {size[0]}×{size[1]} pixels were scaled" in warnings[-1]


def test_a_mask_of_only_a_newcomer_leaves_the_others_as_they_are(clip):
    video = segtool.video(clip, follow={0: MASK, 3: 2 * disc(130)}, threads=1)
    assert [frame.ids.tolist() for frame in video] == [[1]] * 3 + [[1, 2]] * 3
    assert not video.lost
