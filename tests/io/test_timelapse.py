"""TIFF stacks as videos. Each frame spells its own number."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image

import segtool
from segtool.errors import InputError
from segtool.io.video import Video
from tests.clips import numbered, scene, shown

COLOUR = np.array(numbered(6))
GREY = COLOUR[..., 1]
ALL = list(range(6))


def read(path, **options):
    video = Video(path, **options)
    return list(video.frames()), " ".join(video.warnings)


def saved(folder, array, axes=None, kind="imagej", **metadata):
    options = {kind: True, "metadata": {"axes": axes, **metadata}} if axes else {}
    tifffile.imwrite(folder / "a.tif", array, **options)
    return folder / "a.tif"


def by_pillow(path, mode="RGB", **options):
    first, *others = (Image.fromarray(x).convert(mode) for x in COLOUR)
    first.save(path, save_all=True, append_images=others, **options)


def appended(path, **options):
    for n, frame in enumerate(GREY):
        tifffile.imwrite(path, frame, append=True, compression="zlib" if n % 2 else None, **options)


WRITERS = {
    "array": lambda path: tifffile.imwrite(path, GREY),
    "colour": lambda path: tifffile.imwrite(path, COLOUR, compression="lzw"),
    "planar": lambda path: tifffile.imwrite(path, np.moveaxis(COLOUR, 3, 1), photometric="rgb"),
    "jpeg": lambda path: tifffile.imwrite(path, COLOUR, compression="jpeg"),
    "big-endian": lambda path: tifffile.imwrite(path, GREY * np.uint16(257), byteorder=">"),
    "float": lambda path: tifffile.imwrite(path, GREY / np.float32(255), bigtiff=True),
    "one directory": lambda path: tifffile.imwrite(path, GREY, truncate=True),
    "inverted": lambda path: tifffile.imwrite(path, ~GREY, photometric="miniswhite"),
    "turned": lambda path: tifffile.imwrite(
        path, GREY[:, ::-1, ::-1], extratags=[(274, "H", 1, 3, False)]
    ),
    "appended": appended,
    "mixed encodings": lambda path: appended(path, metadata=None),
    "pillow": by_pillow,
    "palettes": lambda path: by_pillow(path, "P"),
    "ycbcr": lambda path: by_pillow(path, "YCbCr", compression="tiff_lzw"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_plain_pages_are_frames_at_an_assumed_rate(tmp_path, writer):
    WRITERS[writer](tmp_path / "a.tif")
    frames, notices = read(tmp_path / "a.tif")
    assert shown(frames) == ALL and frames[5].time == 0.2
    assert notices == "states no frame interval; times count 25 frames a second"


@pytest.mark.parametrize(
    ("kind", "metadata", "times"),
    [
        ("imagej", {"finterval": 600}, [0, 600, 3000]),
        ("imagej", {"finterval": 2, "tunit": "min", "fps": 7}, [0, 120, 600]),
        ("imagej", {"fps": 10}, [0, 0.1, 0.5]),
        ("ome", {"TimeIncrement": 50, "TimeIncrementUnit": "ms"}, [0, 0.05, 0.25]),
        ("ome", {"TimeIncrement": 1, "Plane": {"DeltaT": [3, 4.5, 5, 6, 7, 20]}}, [0, 1.5, 17]),
        ("ome", {"TimeIncrement": 2, "Plane": {"DeltaT": [0] * 6}}, [0, 2, 10]),
    ],
)
def test_times_come_from_the_file(tmp_path, kind, metadata, times):
    frames, notices = read(saved(tmp_path, GREY, "TYX", kind, **metadata))
    assert shown(frames) == ALL and not notices
    assert [frames[n].time for n in (0, 1, 5)] == times


@pytest.mark.parametrize("metadata", [{"finterval": -1}, {"finterval": 3, "tunit": "beats"}])
def test_a_senseless_interval_gets_a_notice(tmp_path, metadata):
    assert "no frame interval" in read(saved(tmp_path, GREY, "TYX", **metadata))[1]


def test_deep_frames_share_one_range(tmp_path):
    stack = 500 + GREY[[3] * 6] * np.arange(1, 7, dtype=np.uint16)[:, None, None]
    frames, notices = read(saved(tmp_path, stack, "TYX", finterval=1))
    means = [frame.rgb().mean() for frame in frames]
    assert np.diff(means) == pytest.approx([means[5] / 6] * 5, rel=0.1)
    assert frames[5].rgb().max() > 240 and "black to white" in notices


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_slices_are_projected_and_channels_are_colours(tmp_path, kind):
    stack = np.zeros((6, 3, 2, *GREY.shape[1:]), np.uint8)
    stack[:, 1, 0], stack[:, 2, 1] = GREY, GREY[::-1]
    frames, notices = read(saved(tmp_path, stack, "TZCYX", kind))
    expected = np.stack([GREY, GREY[::-1], 0 * GREY], axis=-1)
    assert np.array_equal([frame.rgb() for frame in frames], expected)
    assert "3 slices at each time" in notices and "2 channels" in notices


def test_unnamed_axes_are_time_and_depth(tmp_path):
    frames, notices = read(saved(tmp_path, np.stack([GREY // 4, GREY], axis=1)))
    assert shown(frames) == ALL and "2 slices" in notices


def test_without_a_time_axis_slices_are_frames_and_many_channels_are_refused(tmp_path):
    frames, notices = read(saved(tmp_path, GREY, "ZYX"))
    assert shown(frames) == ALL and "6 slices were taken for frames" in notices
    with pytest.raises(InputError, match="6 channels and no time axis"):
        read(saved(tmp_path, GREY, "CYX"))


def test_stream_chooses_among_positions(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as tiff:
        tiff.write(GREY, metadata={"axes": "TYX", "TimeIncrement": 1})
        tiff.write(GREY[:2], metadata={"axes": "TYX", "TimeIncrement": 7})
    frames, notices = read(path)
    assert shown(frames) == ALL and "2 series" in notices
    assert [frame.time for frame in read(path, stream=1)[0]] == [0, 7]
    with pytest.raises(InputError, match="takes 0 to 1"):
        read(path, stream=2)


def test_a_thumbnail_is_no_frame(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as tiff:
        for page in GREY[0, :20, :20], *GREY:
            tiff.write(page, metadata=None)
    assert shown(read(path)[0]) == ALL


@pytest.mark.parametrize("writer", ["imagej", "array", "pillow", "appended"])
def test_a_truncated_stack_is_partial(tmp_path, writer):
    path = saved(tmp_path, GREY, "TYX")
    if writer in WRITERS:
        path.unlink()
        WRITERS[writer](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    video = Video(path)
    assert 0 < len(shown(video.frames())) < 6 and video.partial


def test_pictures_that_give_only_their_first_frame_say_so(tmp_path):
    by_pillow(tmp_path / "a.mpo")
    path = saved(tmp_path, GREY, "TYX")
    assert "still picture" in read(tmp_path / "a.mpo")[1]
    assert "still picture" in read(io.BytesIO(path.read_bytes()))[1]
    assert "a.tif holds several pictures" in read(tmp_path)[1]


def test_a_single_page_is_one_frame(tmp_path):
    frames, notices = read(saved(tmp_path, COLOUR[0]))
    assert shown(frames) == [0] and not notices


def test_the_commands_take_a_time_lapse(tmp_path):
    stack = np.array([scene(n // 12)[..., 0] for n in range(24)], np.uint16) * 9
    path = saved(tmp_path, stack, "TYX", finterval=600)
    assert [(x.first, x.start) for x in segtool.scenes(path)] == [(0, 0), (12, 7200)]
    assert [x.frame // 12 for x in segtool.keyframes(path)] == [0, 1]
    assert [x.time for x in segtool.video(path, start=600, end=2000)] == [600, 1200, 1800]
