"""Opening a video file, a pipe or a URL as packets, without ever waiting for good."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import av.logging
from av.container import InputContainer
from av.video import VideoStream

from tgrasta_cli import system
from tgrasta_cli.errors import InputError, LoginError
from tgrasta_cli.media.kinds import is_stream, redact
from tgrasta_cli.media.video.transport import Gaps

STALL_SECONDS = 30.0
"""How long a stream may send nothing. Cameras pause for seconds; cron should not wait for hours."""

_TEXT_CODECS = {"ansi", "bintext", "idf", "xbin"}  # FFmpeg offers to draw text files as video.
_MATROSKA = "matroska,webm"
_REFUSED_LOGIN = av.HTTPUnauthorizedError | av.HTTPForbiddenError
_SPLICE_PACKETS = 2  # Where two recordings are joined, packets this near the keyframe look corrupt.

logging.getLogger("libav").addHandler(logging.NullHandler())


def is_live(location: str) -> bool:
    """Whether an input can be read only once: `-`, a URL or a named pipe."""
    return is_stream(location) or Path(location).is_fifo()


def file_url(path: str | Path) -> str:
    """A name that FFmpeg takes for a file, even with a colon in it."""
    return f"file:{path}"


def open_file(path: str | Path) -> InputContainer:
    return av.open(file_url(path), metadata_errors="replace")


class _Pipe:
    """Standard input or a named pipe, which ends when it stalls."""

    def __init__(self, location: str, patience: float) -> None:
        self.file, self._patience = system.open_pipe(location), patience
        self.stalled = False

    def read(self, size: int) -> bytes:
        data = None if self.stalled else system.read_within(self.file, size, self._patience)
        self.stalled = data is None
        return data or b""


class VideoInput:
    """The packets of an input's main video track.

    A stream is opened with FFmpeg's `options`, and may send nothing for `patience` seconds.
    """

    def __init__(
        self,
        location: str,
        *,
        options: Mapping[str, str] | None = None,
        patience: float | None = None,
    ) -> None:
        self.label = "standard input" if location == "-" else redact(location)
        self.failure: str | None = None
        """Why the packets ended early."""
        self.damaged = False
        """Whether the container had holes, or was cut off, in what has been read so far."""
        self.gaps = Gaps()
        self.on_sound: Callable[[av.Packet[Any]], None] | None = None
        """Gets the packets of the audio tracks, if it is set before any packet is taken."""
        self._options, self._patience = dict(options or {}), patience or STALL_SECONDS
        self._pipe: _Pipe | None = None
        try:
            with self._noting_damage():
                self.container = self._open(location)
        except (av.FFmpegError, OSError) as error:
            self._close_pipe()
            # The library's own message holds the URL, password and all.
            kind = LoginError if isinstance(error, _REFUSED_LOGIN) else InputError
            raise kind(self._refusal(location, error)) from None
        tracks = [track for track in self.container.streams.video if _is_moving(track)]
        if not tracks:
            holds = "only sound" if self.container.streams.audio else "no video that can be read"
            self.close()
            raise InputError(f"{self.label} holds {holds}. Give a video or a folder of images.")
        self.track = tracks[0]
        self.is_transport_stream = self.container.format.name == "mpegts"
        self._packets = self._demux()

    def __iter__(self) -> Iterator["av.Packet[VideoStream]"]:
        return self._packets

    def close(self) -> None:
        self.container.close()
        self._close_pipe()

    def _open(self, location: str) -> InputContainer:
        if not is_live(location):
            if Path(location).stat().st_size == 0:
                raise InputError(f"{self.label} is empty. Copy or record it again.")
            return open_file(location)
        if location != "-" and is_stream(location):
            options = {"rtsp_flags": "prefer_tcp"}  # UDP drops packets when we fall behind.
            return av.open(
                location,
                container_options=options | self._options,
                timeout=self._patience,
                metadata_errors="replace",
            )
        self._pipe = _Pipe(location, self._patience)
        readable: Any = self._pipe
        container: InputContainer = av.open(
            readable, "r", container_options=self._options, metadata_errors="replace"
        )
        return container

    def _demux(self) -> Iterator["av.Packet[VideoStream]"]:
        tracks = (self.track, *(self.container.streams.audio if self.on_sound else ()))
        packets: Iterator[av.Packet[Any]] = (it for it in self.container.demux(tracks) if it.size)
        suspects = 0  # Packets since one that looked corrupt.
        while (packet := self._next(packets)) is not None:
            if self.on_sound and packet.stream.index != self.track.index:
                self.on_sound(packet)
                continue
            suspects += bool(suspects or packet.is_corrupt)
            if self.is_transport_stream:
                suspects *= not packet.is_keyframe
                if packet.dts is not None:
                    self.gaps.add(float(packet.dts * packet.time_base), corrupt=packet.is_corrupt)
            self.damaged |= suspects > _SPLICE_PACKETS or self.gaps.seconds > 0
            yield packet
        self.gaps.finish()
        self.damaged |= suspects > 0 or self.gaps.seconds > 0
        if self._pipe and self._pipe.stalled:
            self.failure = self._cause(TimeoutError())

    def _next(self, packets: Iterator["av.Packet[VideoStream]"]) -> "av.Packet[VideoStream] | None":
        try:
            with self._noting_damage():
                return next(packets, None)
        except av.FFmpegError as error:
            self.failure = self._cause(error)
            return None

    @contextmanager
    def _noting_damage(self) -> Iterator[None]:
        """Listen to FFmpeg's log, the only sign that it skipped ruined parts of Matroska."""
        if av.logging.get_level() is None:
            av.logging.set_level(av.logging.ERROR)
            av.logging.set_skip_repeated(False)
        with av.logging.Capture() as log:
            yield
        self.damaged |= any(level <= av.logging.ERROR and by == _MATROSKA for level, by, _ in log)

    def _cause(self, error: av.FFmpegError | OSError) -> str:
        if isinstance(error, av.ExitError | TimeoutError) or (self._pipe and self._pipe.stalled):
            return f"nothing came for {self._patience:g} seconds"
        return str(error.strerror)

    def _refusal(self, location: str, error: av.FFmpegError | OSError) -> str:
        if self._pipe:
            advice = "Pipe in a format that needs no seeking, such as MPEG-TS or Matroska."
        elif isinstance(error, _REFUSED_LOGIN):
            advice = "Check the user name and password."
        elif is_stream(location):
            advice = "Check the address, and that the stream is running."
        elif isinstance(error, FileNotFoundError | PermissionError):
            advice = "Check its name and its permissions."
        else:
            advice = "If it is a recording that was cut off, repair it or copy it again."
        return f"{self.label} cannot be read as a video ({self._cause(error)}). {advice}"

    def _close_pipe(self) -> None:
        if self._pipe:
            self._pipe.file.close()


def _is_moving(track: VideoStream) -> bool:
    is_cover = av.stream.Disposition.attached_pic in track.disposition
    return bool(track.codec_context) and track.name not in _TEXT_CODECS and not is_cover
