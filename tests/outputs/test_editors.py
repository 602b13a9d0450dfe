"""Each file is read back by another program's reader."""

from dataclasses import replace
from fractions import Fraction
from urllib.parse import unquote

import av
import numpy as np
import opentimelineio as otio
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from segtool import scenes
from segtool.errors import InputError
from segtool.outputs.scenes import write
from segtool.parameters.scenes import SceneFiles
from segtool.timecode import Smpte, parse_smpte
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
    ranges = [clip.source_range for clip in timeline.video_tracks()[0].find_clips()]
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


def wrapped(source, path, sound=(), *, tags=None, file_tags=None, delay=0, prepare=None):
    """A copy with a track for each (codec, layout, language). Track n holds 200 (n + 1) Hz."""
    with av.open(source) as original, av.open(path, "w") as container:
        container.metadata.update(file_tags or {})
        picture = container.add_stream_from_template(original.streams.video[0], opaque=True)
        picture.metadata.update(tags or {})
        picture.codec_context.framerate = original.streams.video[0].guessed_rate
        if prepare:
            prepare(picture)
        packets = []
        for n, (codec, layout, language) in enumerate(sound):
            track = container.add_stream(codec, 48_000, layout=layout)
            track.options = {"aac_coder": "fast"} if codec == "aac" else {}
            track.metadata["language"] = language
            tone = 9000 * np.sin(np.arange(4 * 48_000) * 2 * np.pi * 200 * (n + 1) / 48_000)
            samples = tone.astype("i2").repeat(track.channels)[None]
            frame = av.AudioFrame.from_ndarray(samples, "s16", layout)
            frame.sample_rate, frame.pts = 48_000, 0
            packets += [*track.encode(frame), *track.encode()]
        for packet in filter(lambda packet: packet.size, original.demux(video=0)):
            shift = round(delay / packet.time_base)
            packet.pts, packet.dts = packet.pts + shift, packet.dts + shift
            packet.stream = picture
            packets.append(packet)
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def source_with(folder, name, *sound, rate=25, **wrapping):
    silent = write_clip(
        folder / "a.mp4", PICTURES, rate=rate, options={"x264-params": "keyint=30:scenecut=0"}
    )
    return wrapped(silent, folder / name, sound, **wrapping)


def read_edl(path, rate=25):
    return otio.adapters.read_from_file(str(path), rate=float(rate))


@settings(derandomize=True, deadline=None)
@given(st.sampled_from([(24, False), (30, False), (30, True), (60, True)]), st.data())
def test_time_codes_agree_with_opentimelineio(kind, data):
    code = Smpte(*kind)
    minute = data.draw(st.integers(0, 1438))
    frame = code.frame(60 * minute, 0) + data.draw(st.integers(0, 5) | st.integers(1790, 3599))
    frame, rate = frame % code.day, code.base / 1.001 if code.drop else code.base
    label = otio.opentime.to_timecode(otio.opentime.RationalTime(frame, rate), rate, code.drop)
    assert code.label(frame) == code.label(frame + code.day) == label
    assert parse_smpte(label, code.base, code.base) == (code, frame)


@pytest.mark.parametrize(
    ("name", "where", "rate", "label", "first"),
    [
        ("b.mov", "tags", 25, "01:00:00:00", 90_000),
        ("b.mp4", "file_tags", NTSC, "00:00:59;00", 1770),
        ("b.mkv", "tags", NTSC, "01:00:00;00", 107_892),
        ("b.mkv", "file_tags", NTSC, "01:00:00:00", 108_000),
        ("b.mkv", "tags", 2 * NTSC, "00:01:00;04", 3600),
    ],
)
def test_time_lines_start_from_the_time_code(tmp_path, name, where, rate, label, first):
    source = source_with(tmp_path, name, rate=rate, **{where: {"timecode": label}})
    (edl, warnings), (json, _) = (written(source, kind) for kind in ("edl", "otio"))
    timeline, expected = otio.adapters.read_from_file(str(json)), [first, first + 30, first + 60]
    assert frames_of(timeline) == frames_of(read_edl(edl, rate)) == [(x, 30) for x in expected]
    assert ("FCM: DROP FRAME" in edl.read_text()) == (";" in label) and not warnings
    short = otio.adapters.read_from_file(str(written(source, "otio", start=0.2, end=0.8)[0]))
    for each in timeline, short:
        whole = each.find_clips()[0].available_range()
        assert (whole.start_time.value, whole.duration.value) == (first, 90)


@pytest.mark.parametrize("kind", ["edl", "otio", "chapters"])
def test_lists_can_be_written_after_the_source_is_gone(tmp_path, kind):
    found = scenes(source := source_with(tmp_path, "b.mov", tags={"timecode": "01:00:00:00"}))
    source.unlink()
    (path,), warnings = write(found, tmp_path / "out", SceneFiles(write=(kind,)))
    assert path.stat().st_size and "cannot be opened again" in warnings[0]


def test_an_invalid_time_code_gets_a_notice(tmp_path):
    path, warnings = written(source_with(tmp_path, "b.mkv", tags={"timecode": "1:00:00:77"}), "edl")
    assert frames_of(read_edl(path))[0] == (0, 30) and "not valid" in warnings[0]


@pytest.mark.parametrize(
    ("layouts", "names", "more"),
    [
        ([], ["V"], None),
        (["mono"], ["V", "A1"], None),
        (["stereo"], ["V", "A1", "A2"], None),
        (["stereo", "mono"], ["V", "A1", "A2"], ["AUD  3"]),
        (["5.1", "mono"], ["V", "A1", "A2"], ["AUD  3    4"]),
    ],
)
def test_time_lines_have_the_sound_tracks(tmp_path, layouts, names, more):
    source = source_with(tmp_path, "b.mkv", *(("pcm_s16le", x, "fin") for x in layouts))
    path, warnings = written(source, "edl")
    listed = read_edl(path)
    assert [track.name for track in listed.tracks] == names
    assert [x for x in path.read_text().splitlines() if x[:3] == "AUD"] == 3 * (more or [])
    assert bool(warnings) == ("5.1" in layouts)
    timeline = otio.adapters.read_from_file(str(written(source, "otio")[0]))
    assert [x.name for x in timeline.audio_tracks()] == ["Audio 1 (fin)", "Audio 2 (fin)"][
        : len(layouts)
    ]
    assert all([x.duration().value for x in track] == [30] * 3 for track in timeline.tracks)


@pytest.mark.parametrize(("rate", "listed"), [(120, 30), (100, 25), (4 * NTSC, NTSC), (12, 24)])
def test_an_edl_has_a_rate_that_the_format_allows(tmp_path, rate, listed):
    source = source_with(tmp_path, "b.mp4", rate=rate, tags={"timecode": "02:00:00:00"})
    path, warnings = written(source, "edl")
    starts = [first - 7200 * round(listed) for first, _ in frames_of(read_edl(path, listed))]
    assert starts == pytest.approx([float(n * listed / rate) for n in (0, 30, 60)], abs=0.51)
    assert f"the EDL has {float(listed):.5g} a second" in warnings[0]
    assert not written(source, "otio")[1]


@pytest.mark.parametrize(("reel", "listed"), [("A001", "A001"), ("A 1", "AX"), ("A" * 9, "AX")])
def test_a_reel_is_named_if_its_name_fits(tmp_path, reel, listed):
    path, _ = written(source_with(tmp_path, "b.mkv", tags={"reel_name": reel}), "edl")
    assert path.read_text().splitlines()[3].split()[:3] == ["001", listed, "V"]


def test_an_edl_refuses_midnight_and_a_thousand_events(tmp_path):
    source = source_with(tmp_path, "b.mov", tags={"timecode": "23:59:59:00"})
    with pytest.raises(InputError, match=r"passes 24:00:00:00 at 00:00:01\.000"):
        written(source, "edl")
    assert frames_of(read_edl(written(source, "edl", start=1.2)[0])) == [(5, 30), (35, 30)]
    found = scenes(source)
    many = [replace(found[0], first=n, last=n, start=n / 25, end=(n + 1) / 25) for n in range(1000)]
    with pytest.raises(InputError, match="an EDL holds 999"):
        write(replace(found, _scenes=tuple(many)), tmp_path / "x", SceneFiles(write=("edl",)))
    assert not (tmp_path / "x.edl").exists()


@pytest.mark.parametrize(
    ("name", "sound", "starts"),
    [
        ("b.mkv", [("pcm_s16le", "mono", "und")], [0, 1700, 2900]),
        ("b.mov", [("pcm_s16le", "mono", "und")], [0, 1700, 2900]),
        ("b.ts", [], [0, 1200, 2400]),
    ],
)
def test_chapters_count_from_the_start_of_the_file(tmp_path, name, sound, starts):
    path, _ = written(source_with(tmp_path, name, *sound, delay=0.5), "chapters")
    with av.open(path, format="ffmetadata") as container:
        assert [chapter["start"] for chapter in container.chapters()] == starts


def second_clip(source, copy):
    folder, warnings = written(source, "clips", copy)
    return sorted(folder.iterdir())[1], warnings


def appearance(path):
    with av.open(path) as container:
        frame, stream = next(container.decode(video=0)), container.streams.video[0]
        tags = frame.colorspace, frame.color_primaries, frame.color_trc, frame.color_range == 2
        return frame.width, frame.height, frame.rotation, stream.sample_aspect_ratio or 1, tags


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize("sound", ["aac", "pcm_s16le", "flac"])
def test_clips_keep_pixel_aspect_and_rotation(tmp_path, copy, sound):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(40, 33)
        stream.set_display_rotation(90)

    name = "b.mov" if sound == "pcm_s16le" else "b.mp4"
    source = source_with(tmp_path, name, (sound, "mono", "eng"), prepare=prepare)
    clip, warnings = second_clip(source, copy)
    assert appearance(clip) == appearance(source) and not warnings
    assert appearance(clip)[2:4] == (90, Fraction(40, 33))
    assert difference(decode_plainly(clip)[0], PICTURES[30]) < 8


def tagged(path, codec, pix_fmt, matrix, primaries, curve, levels, pictures=PICTURES, tag=None):
    def prepare(stream):
        context = stream.codec_context
        context.colorspace, context.color_primaries = matrix, primaries
        context.color_trc, context.color_range = curve, levels
        if tag:
            context.codec_tag = tag

    convert = {"dst_colorspace": matrix, "dst_color_range": levels}
    return write_clip(path, pictures, codec, pix_fmt=pix_fmt, prepare=prepare, convert=convert)


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize(
    "colour",
    [
        ("yuv420p10le", 9, 9, 14, 1),
        ("yuv422p10le", 1, 12, 1, 2),
        ("yuv420p", 1, 1, 13, 2),
        ("yuv444p", 6, 6, 6, 1),
    ],
)
def test_clips_keep_their_colours(tmp_path, copy, colour):
    source = tagged(tmp_path / "a.mp4", "libx264", *colour)
    clip, warnings = second_clip(source, copy)
    assert appearance(clip) == appearance(source)
    shift = decode_plainly(clip)[0] - decode_plainly(source)[30].astype(float)
    assert abs(shift).mean() < 8 and abs(shift.mean(axis=(0, 1))).max() < 2.5
    assert ["10 bits" in x for x in warnings] == [True] * ("10" in colour[0] and not copy)


@pytest.mark.parametrize("colour", [(9, 9, 14, 1), (6, 6, 6, 2), (1, 1, 1, 1)])
def test_padding_to_even_sides_keeps_the_colours(tmp_path, colour):
    pictures = [picture[:63, :95] for picture in PICTURES]
    source = tagged(tmp_path / "a.mp4", "libx264", "yuv444p", *colour, pictures)
    clip, _ = second_clip(source, False)
    assert appearance(clip)[2:] == appearance(source)[2:]
    shift = decode_plainly(clip)[0][:63, :95] - decode_plainly(source)[30].astype(float)
    assert abs(shift.mean(axis=(0, 1))).max() < 2.5


def test_hdr_is_copied_under_its_tag_or_tone_mapped_with_a_notice(tmp_path):
    source = tagged(tmp_path / "a.mov", "libx265", "yuv420p10le", 9, 9, 18, 1, tag="hvc1")
    clip, warnings = second_clip(source, False)
    assert appearance(clip)[4] == (1, 1, 1, False) and "is HDR" in warnings[0]
    clip, _ = second_clip(source, True)
    with av.open(clip) as container:
        assert container.streams.video[0].codec_tag == "hvc1"
    assert appearance(clip) == appearance(source)


def test_a_codec_that_matroska_lacks_is_copied_to_mov(tmp_path):
    source = write_clip(tmp_path / "a.mov", PICTURES, "qtrle", pix_fmt="rgb24")
    clip, _ = second_clip(source, True)
    assert clip.suffix == ".mov" and np.array_equal(decode_plainly(clip)[:30], PICTURES[30:60])


def test_prores_keeps_its_tag(tmp_path):
    source = write_clip(tmp_path / "a.mov", PICTURES, "prores_aw", pix_fmt="yuv422p10le")
    with av.open(second_clip(source, True)[0]) as clip, av.open(source) as original:
        assert clip.streams.video[0].codec_tag == original.streams.video[0].codec_tag == "apcn"


def sound_of(path):
    """Each track's channels, language and pitch."""
    with av.open(path) as container:
        found = [(x.channels, x.language) for x in container.streams.audio]
    for n, (channels, language) in enumerate(found):
        with av.open(path) as container:
            mono = av.AudioResampler("flt", "mono")
            blocks = [x for frame in container.decode(audio=n) for x in mono.resample(frame)]
        samples = np.concatenate([block.to_ndarray()[0] for block in blocks])
        yield (
            channels,
            language,
            round(abs(np.fft.rfft(samples)).argmax() * 48_000 / len(samples), -1),
        )


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize("name", ["b.mp4", "b.mkv", "b.ts"])
def test_clips_keep_every_sound_track_with_its_language(tmp_path, name, copy):
    tracks = ("aac", "stereo", "eng"), ("ac3", "5.1(side)", "fin"), ("aac", "mono", "jpn")
    clip, warnings = second_clip(source_with(tmp_path, name, *tracks), copy)
    assert list(sound_of(clip)) == [(2, "eng", 200), (6, "fin", 400), (1, "jpn", 600)]
    assert not warnings


@pytest.mark.parametrize(
    ("layout", "kept", "notice"),
    [("quad", 4, "mix it to 4.0"), ("hexadecagonal", 8, "its first 8"), ("9 channels", 8, "9")],
)
def test_channels_that_aac_lacks_get_a_notice(tmp_path, layout, kept, notice):
    clip, warnings = second_clip(
        source_with(tmp_path, "b.mov", ("pcm_s16le", layout, "eng")), False
    )
    assert list(sound_of(clip)) == [(kept, "eng", 200)] and notice in warnings[0]


def test_a_time_lapse_is_played_at_ten_frames_a_second(tmp_path):
    metadata = {"axes": "TYXS", "finterval": 86_400}
    tifffile.imwrite(
        source := tmp_path / "a.tif", np.array(PICTURES), imagej=True, metadata=metadata
    )
    clip, warnings = second_clip(source, False)
    with av.open(clip) as container:
        assert container.duration == 3 * av.time_base and "time-lapse" in warnings[0]
    timeline = otio.adapters.read_from_file(str(written(source, "otio")[0]))
    assert frames_of(timeline) == [(0, 30), (30, 30), (60, 30)]
