"""Encoding a clip's picture as H.264, and its sound as AAC."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, cast

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, VideoReformatter

from segtool.arrays import Floats
from segtool.io.video.container import Container
from segtool.io.video.frame import Frame, Geometry
from segtool.io.video.metadata import sound_tracks
from segtool.io.video.remux import copy_labels, track_of
from segtool.parallel import thread_count

_TICK = Fraction(1, 120_000)  # divides the usual rates, and their NTSC kin
_X264 = {"preset": "veryfast", "crf": "18"}
_AAC = {"aac_coder": "fast"}  # the slower search pays off only at low bit rates
_AAC_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
_AAC_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")
_GAP = 0.02  # seconds; a smaller step in the sound's time stamps is jitter
# The code points of ITU-T H.273.
_BT709, _UNSPECIFIED, _BT601 = 1, 2, 5


class _ColourTags(NamedTuple):
    """Named as the attributes of PyAV's frames and codecs."""

    colorspace: int = _BT709
    color_primaries: int = _BT709
    color_trc: int = _BT709
    color_range: int = ColorRange.MPEG

    @classmethod
    def of(cls, frame: Frame) -> _ColourTags:
        """The frame's own, but for those that its conversion changes."""
        stored = frame.stored
        if frame.colour.transfer:
            return cls()
        own = cls(*(getattr(stored, name) for name in cls._fields))
        if stored.format.name.startswith("yuvj"):
            own = own._replace(color_range=ColorRange.JPEG)
        if _is_yuv(frame):
            return own
        return cls(_BT709, *(_BT709 if x in (0, _UNSPECIFIED) else x for x in own[1:3]))


class PictureEncoder:
    """Encodes 8-bit 4:2:0 with the first frame's pixel aspect, rotation and colour tags."""

    def __init__(self, output: OutputContainer, first: Frame, rate: float) -> None:
        self._output, self._durations = output, dict[int | None, int]()
        self._tags, self._scaler, stored = _ColourTags.of(first), VideoReformatter(), first.stored
        nominal = Fraction(rate).limit_denominator(1001)
        self._stream = stream = output.add_stream("libx264", nominal, dict(_X264))
        # 4:2:0 colour needs even sides.
        self._size = stream.width, stream.height = [
            x + x % 2 for x in (stored.width, stored.height)
        ]
        codec = stream.codec_context
        stream.pix_fmt, stream.time_base, codec.time_base = "yuv420p", _TICK, _TICK
        codec.thread_type, codec.thread_count = "FRAME", thread_count()
        codec.sample_aspect_ratio = Fraction(first.geometry.pixel_aspect).limit_denominator(8000)
        if (matrix := stored.side_data.get("DISPLAYMATRIX")) is not None:
            stream.set_display_matrix(memoryview(matrix).cast("i").tolist())
        for name, value in self._tags._asdict().items():
            setattr(codec, name, value)

    def add(self, frame: Frame, start: float, end: float) -> None:
        stored = self._converted(frame)
        stored.pts, stored.time_base = round(start / _TICK), _TICK
        stored.pict_type = av.video.frame.PictureType.NONE
        self._durations[stored.pts] = round(end / _TICK) - stored.pts
        self._encode(stored)

    def finish(self) -> None:
        self._encode(None)

    def _converted(self, frame: Frame) -> av.VideoFrame:
        """Convert to the stream's format, by way of RGB only where that is needed."""
        stored, tags, (width, height) = frame.stored, self._tags, self._size
        corrected = frame.colour.transfer or frame.colour.alpha or stored.interlaced_frame
        fits = (stored.width, stored.height) == (width, height) and _ColourTags.of(frame) == tags
        if fits and _is_yuv(frame) and not corrected:
            if stored.format.name == "yuv420p":
                return stored
            levels = ColorRange(tags.color_range or ColorRange.MPEG)
            return self._scaler.reformat(
                stored, format="yuv420p", src_color_range=levels, dst_color_range=levels
            )
        near = width - stored.width in (0, 1) and height - stored.height in (0, 1)
        rgb = replace(frame, geometry=Geometry()).rgb(None if near else (width, height))
        rgb = np.pad(rgb, [(0, height - len(rgb)), (0, width - rgb.shape[1]), (0, 0)], "edge")
        return self._scaler.reformat(
            av.VideoFrame.from_ndarray(rgb, "rgb24"),
            format="yuv420p",
            dst_colorspace=_BT601 if tags.colorspace == _UNSPECIFIED else tags.colorspace,
            dst_color_range=tags.color_range or ColorRange.MPEG,
        )

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._durations.pop(packet.pts, 0)
            self._output.mux(packet)


def picture_losses(frame: Frame) -> list[str]:
    """Warnings about what PictureEncoder cannot keep."""
    stored, lost = frame.stored, []
    bits = 8 if stored.format.has_palette else stored.format.components[0].bits
    if frame.colour.transfer:
        lost.append("is HDR, but the clips are tone-mapped to 8-bit BT.709")
    elif bits > 8:
        lost.append(f"has {bits} bits a sample, but the clips have 8")
    if frame.colour.alpha and stored.to_ndarray(format="rgba")[..., 3].min() < 255:
        lost.append("has transparency, but the clips are laid on grey")
    return lost


def _is_yuv(frame: Frame) -> bool:
    """Whether the frame has luma and chroma, under a matrix that swscale knows."""
    layout = frame.stored.format
    return len(layout.components) > 2 and not (layout.is_rgb or frame.colour.ycgco)


class SoundEncoder:
    """Encodes a sound track, counted from 1, on the video's clock, with silence in its gaps."""

    def __init__(self, container: Container, number: int, zero: float) -> None:
        self._track = track = sound_tracks(container)[number - 1]
        self._rate = track.rate if track.rate in _AAC_RATES else 48_000
        self._layout = av.AudioLayout(_AAC_LAYOUTS[: track.channels][-1])
        self.losses = []
        own, new = track.layout.name.removesuffix("(side)"), self._layout.name
        if track.channels > len(_AAC_LAYOUTS):
            self.losses.append(
                f"sound track {number} has {track.channels} channels, "
                f"but the clips have its first {len(_AAC_LAYOUTS)}"
            )
        elif own not in (new, f"{track.channels} channels") and track.channels > 2:
            self.losses.append(f"sound track {number} is {own}, but the clips mix it to {new}")
        self._blocks = self._decode(container, number, zero)
        self._block = next(self._blocks, None)

    def begin(self, output: OutputContainer, start: float) -> None:
        self._output = output
        self._stream = output.add_stream("aac", self._rate, dict(_AAC), layout=self._layout)
        self._stream.bit_rate = 96_000 * self._layout.nb_channels
        copy_labels(self._track, self._stream)
        self._first = self._done = round(start * self._rate)

    def write_until(self, time: float) -> None:
        stop = round(time * self._rate)
        while self._done < stop:
            samples = self._take(min(stop - self._done, self._rate))
            frame = av.AudioFrame.from_ndarray(samples, "fltp", self._layout.name)
            frame.sample_rate, frame.time_base = self._rate, Fraction(1, self._rate)
            frame.pts = self._done - self._first
            self._output.mux(self._stream.encode(frame))
            self._done += samples.shape[1]

    def finish(self) -> None:
        self._output.mux(self._stream.encode(None))

    def _take(self, length: int) -> Floats:
        samples = np.zeros((self._layout.nb_channels, length), np.float32)
        while self._block and (at := self._block[0] - self._done) < length:
            block = self._block[1]
            part = block[:, max(-at, 0) : length - at]
            samples[:, max(at, 0) :][:, : part.shape[1]] = part
            if at + block.shape[1] > length:
                break
            self._block = next(self._blocks, None)
        return samples

    def _resampler(self, source: av.AudioLayout) -> av.AudioResampler:
        """Mix only between speaker layouts. Other channels are kept as they are, in order."""
        count, wanted = source.nb_channels, self._layout.nb_channels
        mixed = count <= len(_AAC_LAYOUTS) and (count > 2 or count != wanted)
        return av.AudioResampler("flt", self._layout if mixed else source, self._rate)

    def _decode(
        self, container: Container, number: int, zero: float
    ) -> Iterator[tuple[int, Floats]]:
        """Decode to blocks of samples, each with its offset. They are contiguous but at gaps."""
        at, kind = 0, None
        for packet in container.packets(sound=True):
            with suppress(av.FFmpegError):
                frames = packet.decode() if track_of(packet, container) == number else []
                for frame in cast(list[av.AudioFrame], frames):
                    if kind != (kind := (frame.format.name, frame.layout.name, frame.rate)):
                        resampler = self._resampler(frame.layout)
                    stamped = at if frame.time is None else round((frame.time - zero) * self._rate)
                    if abs(stamped - at) > _GAP * self._rate or not at:
                        at = stamped
                    for block in resampler.resample(frame):
                        samples = np.asarray(block.to_ndarray(), np.float32)
                        yield at, samples.reshape(block.samples, -1).T[: self._layout.nb_channels]
                        at += block.samples
