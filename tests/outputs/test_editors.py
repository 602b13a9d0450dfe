"""Each file is read back by another program's reader."""

from fractions import Fraction
from urllib.parse import unquote

import av
import numpy as np
import opentimelineio as otio
import pytest

from segtool import scenes
from segtool.errors import InputError
from segtool.outputs.scenes import write
from segtool.parameters.scenes import SceneFiles
from tests.clips import RIGID, add_tone, decode_plainly, difference, shot, write_clip

LENGTHS = [30, 30, 30]
PICTURES = [picture for seed, n in enumerate(LENGTHS) for picture in shot(seed, n)]
PITCHES = [300, 700, 1500]
NTSC = Fraction(30_000, 1001)


def written(source, kind, copy=False, **flags):
    files = SceneFiles(write=(kind,), copy=copy)
    (path,), warnings = write(scenes(source, **flags), source.with_name("out"), files)
    return path, warnings


def frames_of(timeline):
    ranges = [clip.source_range for clip in timeline.find_clips()]
    return [(x.start_time.value, x.duration.value) for x in ranges]


def pitch_and_seconds(path):
    with av.open(path) as container:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
        stream = container.streams.audio[0]
        seconds = float(stream.duration * stream.time_base) if stream.duration else None
    power = abs(np.fft.rfft(samples)) ** 2
    return power.argmax() * 48_000 / len(samples), seconds


@pytest.mark.parametrize("rate", [24, 25, NTSC, 2 * NTSC])
@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_opentimelineio_reads_the_time_lines(tmp_path, name, rate):
    source = write_clip(tmp_path / name, PICTURES, rate=rate)
    (edl, warnings), (json, _) = (written(source, x, start=0.2) for x in ("edl", "otio"))
    first = int(np.ceil(0.2 * rate - 0.02))
    expected = [(first, 30 - first), (30, 30), (60, 30)]
    timeline = otio.adapters.read_from_file(str(json))
    assert frames_of(timeline) == expected and not warnings
    assert timeline.duration().rate == pytest.approx(float(rate), abs=1e-3)
    assert frames_of(otio.adapters.read_from_file(str(edl), rate=float(rate))) == expected


def test_a_variable_rate_is_put_on_a_steady_one_with_a_warning(tmp_path):
    times = [40 * n + 2000 * (n >= 45) for n in range(90)]
    path, warnings = written(write_clip(tmp_path / "a.mkv", PICTURES, times=times), "otio")
    clips = otio.adapters.read_from_file(str(path)).find_clips()
    starts = [clip.source_range.start_time.to_seconds() for clip in clips]
    assert starts == pytest.approx([0, 1.2, 4.4], abs=0.02) and "no steady" in warnings[0]


def test_a_name_stays_text(tmp_path):
    name = '=é "#%\n002  AX V C 00:00:00:00 00:00:01:00 00:00:00:00 00:00:01:00.mp4'
    source = write_clip(tmp_path / name, PICTURES)
    assert len(frames_of(otio.adapters.read_from_file(str(written(source, "edl")[0])))) == 3
    timeline = otio.adapters.read_from_file(str(written(source, "otio")[0]))
    assert unquote(timeline.find_clips()[0].media_reference.target_url) == f"file://{source}"


def test_ffmpeg_reads_the_chapters(tmp_path):
    path, _ = written(write_clip(tmp_path / "a.mp4", PICTURES, rate=NTSC), "chapters")
    with av.open(path, format="ffmetadata") as container:
        chapters = container.chapters()
    assert [x["metadata"]["title"] for x in chapters] == ["Scene 1", "Scene 2", "Scene 3"]
    assert [float(x["end"] * x["time_base"]) for x in chapters] == [1.001, 2.002, 3.003]


@pytest.mark.parametrize("name", ["b.mp4", "b.mkv", "b.ts"])
def test_clips_are_exact_and_have_their_own_sound(tmp_path, name):
    silent = write_clip(tmp_path / "a.mp4", PICTURES, options=RIGID)
    folder, warnings = written(add_tone(silent, tmp_path / name, PITCHES, 1.2), "clips")
    assert not warnings
    for at, path in zip(range(3), sorted(folder.iterdir()), strict=True):
        pairs = zip(decode_plainly(path), PICTURES[30 * at :][:30], strict=True)
        assert max(difference(*pair) for pair in pairs) < 8
        assert pitch_and_seconds(path) == pytest.approx((PITCHES[at], 1.2), rel=0.01)


@pytest.mark.parametrize("keyint", [30, 24])
def test_copied_clips_are_lossless_and_say_if_they_are_inexact(tmp_path, keyint):
    options = {"x264-params": f"scenecut=0:keyint={keyint}"}
    silent = write_clip(tmp_path / "a.mp4", PICTURES, options=options)
    folder, warnings = written(add_tone(silent, tmp_path / "b.mp4", PITCHES, 1.2), "clips", True)
    every = decode_plainly(silent)
    assert bool(warnings) == (keyint == 24)
    for at, path in zip(range(3), sorted(folder.iterdir()), strict=True):
        pictures = decode_plainly(path)
        assert np.array_equal(pictures[:30], every[30 * at :][:30])
        assert len(pictures) == 30 or warnings
        assert pitch_and_seconds(path)[0] == pytest.approx(PITCHES[at], rel=0.01)


def test_odd_sides_are_encoded_and_untimed_packets_are_not_copied(tmp_path):
    source = write_clip(
        tmp_path / "a.avi", [x[:63, :95] for x in PICTURES], "mjpeg", pix_fmt="yuvj444p"
    )
    assert np.shape(decode_plainly(written(source, "clips")[0] / "002.mp4")) == (30, 64, 96, 3)
    with pytest.raises(InputError, match="leave --copy out"):
        written(source, "clips", copy=True)
