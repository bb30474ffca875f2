"""Copying a stretch of a live input into an MP4 file, without encoding it again.

The file starts at the keyframe before the stretch. Its edit list hides the frames up to there.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import av
from av.video import VideoStream

from tgrasta_cli.errors import InputError, OutputError
from tgrasta_cli.media.live.connection import TICK, Connection
from tgrasta_cli.media.live.sound import LiveSound, packet_of
from tgrasta_cli.media.output.disk import cannot_write, replacing
from tgrasta_cli.media.video.encoders import choose_container
from tgrasta_cli.media.video.packets import file_url

_COPIED = {"av1", "h264", "hevc", "mjpeg", "mpeg2video", "mpeg4", "vp9"}


def check_copyable(connection: Connection) -> None:
    if connection.info.codec not in _COPIED:
        raise InputError(
            f"{connection.video.label} is {connection.info.codec}, which a live clip cannot hold. "
            "Have the camera send H.264 or HEVC, or leave clips out of --save."
        )


class Clip:
    """A clip from `start` on the connection's clock. It is hidden until `finish`."""

    def __init__(self, path: Path, connection: Connection, start: float, date: datetime) -> None:
        self.path, self._connection = path, connection
        self.start = self.end = start
        self._next_picture = connection.pictures.start_for(start)
        self._next_sound = connection.sound.start_for(start)
        self._last_tick: float = -math.inf
        self._sound: LiveSound | None = None
        self._files = ExitStack()
        with self._explaining_errors():
            draft = self._files.enter_context(replacing(path, suffix=".mp4"))
            self._output = av.open(file_url(draft), "w", "mp4")
            self._files.push(self._close_output)
            self._output.metadata["creation_time"] = f"{date.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
            self._stream = self._add_pictures()
            if track := connection.sound_track:
                self._sound = LiveSound(track, self._output, choose_container(path))

    def extend(self, until: float) -> None:
        """Add what has come, up to a time."""
        connection = self._connection
        pictures, self._next_picture = connection.pictures.read(self._next_picture, until)
        with self._explaining_errors():
            for held in pictures:
                if self._last_tick == -math.inf:
                    if not held.is_keyframe:
                        continue
                    self.start = max(self.start, held.shown)
                packet = packet_of(held)
                self._last_tick = max(
                    round((held.decoded - self.start) / TICK), self._last_tick + 1
                )
                packet.stream, packet.time_base = self._stream, TICK
                packet.dts, packet.duration = int(self._last_tick), round(held.duration / TICK)
                packet.pts = max(round((held.shown - self.start) / TICK), packet.dts)
                self._output.mux(packet)
                self.end = max(self.end, held.shown)
            if self._sound and connection.sound_track and not self.is_empty:
                sound, self._next_sound = connection.sound.read(self._next_sound, until)
                self._sound.write(sound, connection.sound_track, self.start)

    @property
    def is_empty(self) -> bool:
        return self._last_tick == -math.inf

    def finish(self) -> None:
        """Give the file its name."""
        with self._explaining_errors():
            if self._sound:
                self._sound.finish()
            self._files.close()

    def abandon(self) -> None:
        """Delete what there is of the file."""
        self._files.__exit__(OutputError, OutputError(), None)

    def _add_pictures(self) -> VideoStream:
        stream = self._output.add_stream_from_template(self._connection.video.track, opaque=True)
        stream.time_base = TICK
        if self._connection.info.codec == "hevc":
            stream.codec_context.codec_tag = "hvc1"  # Apple's players refuse the default.
        return stream

    def _close_output(self, failure: type[BaseException] | None, *_: object) -> None:
        with suppress(av.FFmpegError, OSError) if failure else ExitStack():
            self._output.close()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, av.FFmpegError) as error:
            self.abandon()
            if isinstance(error, OutputError):
                raise
            if isinstance(error, OSError):
                raise cannot_write(self.path, error) from error
            raise OutputError(
                f"Cannot copy {self._connection.video.label} into {self.path} ({error.strerror}). "
                "Have the camera send H.264 or HEVC, or add --no-audio."
            ) from error
