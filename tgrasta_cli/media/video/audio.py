"""Carrying a video's sound into a new file, in step with its frames."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
import numpy as np
from av import AudioFrame, AudioResampler, AudioStream
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from tgrasta_cli.arrays import Floats
from tgrasta_cli.media.video.clock import Clock
from tgrasta_cli.media.video.encoders import Container
from tgrasta_cli.media.video.info import VideoInfo

_PREROLL_SECONDS = 0.08  # What Opus needs before a cut to sound right; AAC and MP3 need less.
_SLACK_SECONDS = 0.03  # Sound this far out of step cannot be noticed.
_LONGEST_TURN_SECONDS = 5.0  # How far one track may run ahead of another in a file.
_BITS_PER_CHANNEL = 96_000
_USUAL_RATE = 48_000
_LAYOUTS = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")  # Every encoder has these.
_LOWEST_MP3_RATE = 16_000  # MP4 refuses slower ones.


def is_usable(track: AudioStream) -> bool:
    """Whether FFmpeg knows a track's codec, and found any sound in it."""
    return bool(track.codec_context and track.sample_rate and track.layout.nb_channels)


def copy_labels(track: Stream, copy: Stream) -> None:
    """Carry over what a player's menu of tracks goes by."""
    copy.disposition = track.disposition
    tags = track.metadata
    copy.metadata.update({key: tags[key] for key in ("language", "title") if key in tags})


class _Copier:
    """Copies a track's packets as they are."""

    def __init__(self, track: AudioStream, output: OutputContainer, container: Container) -> None:
        self.stream = output.add_stream_from_template(track)
        self._earliest = -_PREROLL_SECONDS if container.has_timestamps else 0
        self._last_tick = -math.inf

    def convert(
        self, packet: "av.Packet[AudioStream]", time: float
    ) -> list["av.Packet[AudioStream]"]:
        if time < self._earliest:
            return []
        self._last_tick = max(round(time / packet.time_base), self._last_tick + 1)
        packet.pts = packet.dts = int(self._last_tick)
        packet.stream = self.stream
        return [packet]

    def flush(self) -> list["av.Packet[AudioStream]"]:
        return []


class _Encoder:
    """Encodes a track anew, cut or padded with silence wherever it would fall out of step."""

    def __init__(self, track: AudioStream, output: OutputContainer, container: Container) -> None:
        rates = av.Codec(container.audio_encoder, "w").audio_rates or [track.sample_rate]
        self._rate = track.sample_rate if track.sample_rate in rates else _USUAL_RATE
        channels = track.layout.nb_channels
        self._channels = channels if channels <= len(_LAYOUTS) else 2
        self._layout = _LAYOUTS[self._channels - 1]
        stream = output.add_stream(container.audio_encoder, self._rate, layout=self._layout)
        assert isinstance(stream, AudioStream)
        stream.bit_rate = self._channels * min(_BITS_PER_CHANNEL, 4 * self._rate)
        self.stream = stream
        self._resamplers: dict[tuple[str, str, int], AudioResampler] = {}
        self._written = 0

    def convert(
        self, packet: "av.Packet[AudioStream]", time: float
    ) -> Iterator["av.Packet[AudioStream]"]:
        samples = self._decode(packet)
        if not len(samples):
            return
        gap = round(time * self._rate) - self._written
        if self._written and abs(gap) < _SLACK_SECONDS * self._rate:
            gap = 0
        for filled in range(0, gap, self._rate):
            silence = np.zeros((min(self._rate, gap - filled), self._channels), np.float32)
            yield from self._encode(silence)
        yield from self._encode(samples[max(-gap, 0) :])

    def flush(self) -> list["av.Packet[AudioStream]"]:
        return self.stream.encode(None)

    def _decode(self, packet: "av.Packet[AudioStream]") -> Floats:
        pieces: list[Any] = [np.zeros(0, np.float32)]
        with suppress(av.FFmpegError):  # A damaged packet leaves a gap, which becomes silence.
            for frame in packet.decode():
                # Broadcasts switch between stereo and surround, and a resampler cannot.
                kind = frame.format.name, frame.layout.name, frame.sample_rate
                if kind not in self._resamplers:
                    self._resamplers[kind] = AudioResampler("flt", self._layout, self._rate)
                frame.pts = None
                pieces += [
                    out.to_ndarray().ravel() for out in self._resamplers[kind].resample(frame)
                ]
        return np.concatenate(pieces).reshape(-1, self._channels)

    def _encode(self, samples: Floats) -> list["av.Packet[AudioStream]"]:
        if not len(samples):
            return []
        frame = AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", self._layout)
        frame.sample_rate, frame.time_base = self._rate, Fraction(1, self._rate)
        frame.pts = self._written
        self._written += len(samples)
        return self.stream.encode(frame)


Carrier = _Copier | _Encoder


def carrier_for(
    track: AudioStream, output: OutputContainer, container: Container, origin: float
) -> Carrier:
    """Add a track to a new file whose time 0 is the track's `origin`, and convert its packets."""
    kind = _Copier if _can_copy(track, container, origin) else _Encoder
    carrier = kind(track, output, container)
    copy_labels(track, carrier.stream)
    return carrier


class Soundtrack:
    """Every usable audio track of a file, moved so that its time `origin` becomes 0."""

    def __init__(
        self,
        original: InputContainer,
        info: VideoInfo,
        output: OutputContainer,
        container: Container,
        *,
        origin: float,
    ) -> None:
        self._output = output
        tracks = [track for track in original.streams.audio if is_usable(track)]
        self._carriers = {it.index: carrier_for(it, output, container, origin) for it in tracks}
        self._packets = _timed_packets(original, tracks, info, origin)
        self._next = next(self._packets, None)

    def write_until(self, seconds: float) -> None:
        """Write the sound that comes before a time in the new file."""
        while self._next and self._next[1] < seconds:
            self._write(*self._next)
            self._next = next(self._packets, None)

    def finish(self, seconds: float) -> None:
        """Write what is left before a time, which may be infinite."""
        self.write_until(seconds)
        # Tracks take turns in a file, so another may still have sound that is due.
        while self._next and self._next[1] < seconds + _LONGEST_TURN_SECONDS:
            if self._next[1] < seconds:
                self._write(*self._next)
            self._next = next(self._packets, None)
        for carrier in self._carriers.values():
            self._output.mux(carrier.flush())

    def _write(self, packet: "av.Packet[AudioStream]", time: float) -> None:
        for converted in self._carriers[packet.stream.index].convert(packet, time):
            self._output.mux(converted)


def _can_copy(track: AudioStream, container: Container, origin: float) -> bool:
    codec = track.codec_context.codec.canonical_name
    if codec == "mp3" and container.format == "mp4" and track.sample_rate < _LOWEST_MP3_RATE:
        return False
    start = float((track.start_time or 0) * (track.time_base or 0))
    # Without timestamps, sound is only in step if it starts with the first frame.
    in_step = container.has_timestamps or abs(start - origin) < _SLACK_SECONDS
    return in_step and codec in container.copied_audio


def _timed_packets(
    original: InputContainer, tracks: list[AudioStream], info: VideoInfo, origin: float
) -> Iterator[tuple["av.Packet[AudioStream]", float]]:
    if not tracks:
        return
    clocks = {track.index: Clock(info, tick=0) for track in tracks}
    with suppress(av.FFmpegError):  # Reading the frames has already reported a broken file.
        for packet in original.demux(tuple(tracks)):
            if packet.size:
                stamp = None if packet.pts is None else float(packet.pts * packet.time_base)
                duration = float((packet.duration or 0) * packet.time_base)
                yield packet, clocks[packet.stream.index].time(stamp, duration) - origin
