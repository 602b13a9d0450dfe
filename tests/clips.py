"""Small pictures and clips, made on the spot."""

from fractions import Fraction
from itertools import count

import av
import numpy as np
from PIL import Image

SIZE = (96, 64)
QUICK = {
    "libx264": {"preset": "veryfast", "crf": "16"},
    "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:pools=1:crf=16"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "crf": "16", "b": "0"},
    "libsvtav1": {"preset": "12", "crf": "16"},
    "mjpeg": {"qmax": "3"},
    "mpeg4": {"qmax": "3", "bf": "2"},
    "mpeg2video": {"qmax": "3", "bf": "2"},
}
# Runs of B-frames that pay no heed to cuts, as a camera's encoder makes them.
RIGID = {"x264-params": "bframes=3:b-adapt=0:scenecut=0:keyint=24"}


def scene(seed, size=SIZE):
    """A picture with its own colours and layout, and some texture."""
    rng = np.random.default_rng(seed)

    def blobs(rows, columns):
        coarse = Image.fromarray(rng.integers(0, 256, (rows, columns, 3), np.uint8))
        return np.asarray(coarse.resize(size, Image.Resampling.BICUBIC), float)

    tint = rng.uniform(-50, 50, 3)
    return (0.7 * blobs(3, 4) + 0.3 * blobs(16, 24) + tint).clip(0, 255).astype(np.uint8)


def shot(seed, length, size=SIZE):
    """A slow pan across a scene."""
    wide = scene(seed, (size[0] + 16, size[1]))
    return [wide[:, (x := 8 * i // length) : x + size[0]] for i in range(length)]


def dissolve(a, b, length):
    return [
        (a + (b - a.astype(float)) * (i + 1) / (length + 1)).astype(np.uint8) for i in range(length)
    ]


def numbered(length, size=SIZE):
    """Frames that spell their own number in eight stripes, which `number_of` reads."""
    bits = np.arange(size[0]) * 8 // size[0]
    backdrop = scene(0, size) // 4
    return [backdrop + (160 * (n >> bits & 1)).astype(np.uint8)[:, None] for n in range(length)]


def number_of(picture):
    stripes = np.array_split(picture, 8, axis=1)
    return sum(int(stripe.mean() > 110) << bit for bit, stripe in enumerate(stripes))


def shown(frames):
    """Each frame's number, checked against the number in its picture."""
    numbers = [(frame.number, number_of(frame.rgb())) for frame in frames]
    assert all(listed == pictured for listed, pictured in numbers), numbers
    return [listed for listed, _ in numbers]


def write_clip(
    path, pictures, codec="libx264", *, pix_fmt="yuv420p", rate=25, times=None, options=None,
    prepare=None, convert=None, muxer=None,
):  # fmt: skip
    """`times` are in milliseconds, `prepare(stream)` sets metadata, `convert` goes to reformat."""
    with av.open(f"file:{path}", "w", container_options=muxer or {}) as container:
        stream = container.add_stream(codec, rate, QUICK.get(codec, {}) | (options or {}))
        stream.height, stream.width = pictures[0].shape[:2]
        stream.pix_fmt, stream.thread_count = pix_fmt, 1
        tick = stream.codec_context.time_base = Fraction(1, 1000 if times else rate)
        if prepare:
            prepare(stream)
        for picture, stamp in zip(pictures, times or count(), strict=False):
            layout = "rgba" if picture.shape[2] == 4 else "rgb24"
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), layout)
            frame = frame.reformat(format=pix_fmt, **(convert or {}))
            frame.pts, frame.time_base = stamp, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def add_tone(source, path, pitches=(440,), seconds=1.6):
    """A copy of a clip with a sound track that holds each pitch for `seconds`."""
    phases = 2 * np.pi * np.repeat(pitches, round(48_000 * seconds)).cumsum() / 48_000
    with av.open(f"file:{source}") as original, av.open(f"file:{path}", "w") as container:
        picture = container.add_stream_from_template(original.streams.video[0])
        sound = container.add_stream("aac", 48_000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.sin(phases)[None].astype("f4") / 2, "fltp", "mono")
        frame.sample_rate, frame.pts = 48_000, 0
        packets = [*sound.encode(frame), *sound.encode()]
        for packet in original.demux(video=0):
            packet.stream = picture
            packets += [packet] if packet.size else []
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def decode_plainly(path):
    """Every frame, by PyAV alone."""
    with av.open(f"file:{path}") as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


def packet_places(path):
    """The offset and length of each video packet."""
    with av.open(f"file:{path}") as container:
        return [(packet.pos, packet.size) for packet in container.demux(video=0) if packet.size]


def difference(a, b):
    return np.abs(a.astype(float) - b).mean()
