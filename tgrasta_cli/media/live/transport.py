"""Encoding frames as MPEG-TS, each of which leaves as soon as it is made."""

import io
import math
from collections.abc import Callable
from pathlib import Path

import av
from av.video import VideoFrame

from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.media.live.connection import TICK
from tgrasta_cli.media.live.sound import LiveSound
from tgrasta_cli.media.live.source import LiveSource
from tgrasta_cli.media.video.encoders import choose_container
from tgrasta_cli.media.video.frames import Edge
from tgrasta_cli.media.video.picture_track import PictureTrack
from tgrasta_cli.settings import Encoding

NAME = Path("live.ts")
"""Stands for any output, in choosing the container and the encoder."""

_KEYFRAME_SECONDS = 2  # How long a viewer who joins has to wait for a picture.
_ENCODER_THREADS = 4
_MUXING = {
    "flush_packets": "1",
    "max_interleave_delta": "500000",  # Microseconds for which pictures wait for missing sound.
    "omit_video_pes_length": "0",  # So that a reader need not wait for the next frame.
}
_LEAD_IN = 0.1  # Seconds for the sound that overlaps the first frame, as no time may be negative.


class _Collector(io.RawIOBase):
    """Takes the muxer's bytes. It never raises, as PyAV prints some errors from its callbacks."""

    def __init__(self) -> None:
        self.data = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.data += data
        return len(data)


class TransportWriter:
    """Hands the bytes of each frame and its sound to `send`. Gaps in the input are closed."""

    def __init__(
        self, source: LiveSource, encoding: Encoding, send: Callable[[bytes], None]
    ) -> None:
        self._source, self._send, self._collector = source, send, _Collector()
        info = source.info
        self._picture = PictureTrack(NAME, info.size, encoding, info, threads=_ENCODER_THREADS)
        self.warnings, self._interval = self._picture.warnings, float(1 / info.rate)
        self._output = av.open(self._collector, "w", "mpegts", container_options=_MUXING)
        self._stream = self._picture.add_to(self._output, info.rate, TICK)
        codec = self._stream.codec_context
        codec.options = {**codec.options, "tune": "zerolatency"}
        codec.gop_size = max(round(_KEYFRAME_SECONDS * info.rate), 1)
        codec.thread_type, codec.thread_count = "SLICE", _ENCODER_THREADS
        track = source.connection.sound_track
        self._sound = LiveSound(track, self._output, choose_container(NAME)) if track else None
        self._origin: float | None = None  # The frame time that is 0 in the output.
        self._tick = round((_LEAD_IN - self._interval) / TICK)
        self._next_sound = 0

    def prepare(self, pixels: Image, transform: Matrix, border: Edge) -> VideoFrame:
        """Warp and convert a picture for `write`. Any thread may call this."""
        return self._picture.frame(pixels, transform, border)

    def write(self, frame: VideoFrame, time: float) -> None:
        """Add a prepared frame, which has this time in the input."""
        source = self._source
        if self._origin is None:
            self._origin = time - (self._tick * float(TICK) + self._interval)
            self._next_sound = source.connection.sound.start_for(time - source.offset)
        self._tick = max(round((time - self._origin) / TICK), self._tick + 1)
        frame.pts, frame.time_base = self._tick, TICK
        self._output.mux(self._stream.encode(frame))
        self._write_sound(time)
        self._flush()

    def end_connection(self) -> None:
        """Write the last frame's sound. The next frame follows on at once, whatever its time."""
        if self._origin is not None:
            self._write_sound(self._origin + self._tick * float(TICK) + self._interval)
            self._origin = None
            self._flush()

    def finish(self) -> None:
        self._output.mux(self._stream.encode(None))
        if self._sound:
            self._sound.finish()
        self._output.close()
        self._flush()

    def _write_sound(self, until: float) -> None:
        connection, offset = self._source.connection, self._source.offset
        packets, self._next_sound = connection.sound.read(self._next_sound, until - offset)
        connection.sound.forget(math.inf, but_from=self._next_sound)
        if not (track := connection.sound_track):
            return
        if self._sound and self._sound.takes(track) and self._origin is not None:
            self._sound.write(packets, track, self._origin - offset)
            return
        warning = f"The sound of {self._source.label} changed its kind, and was left out from then."
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _flush(self) -> None:
        if data := bytes(self._collector.data):
            self._collector.data.clear()
            self._send(data)
