"""Writing frames as a video with the times, sound and tags of their source."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import av
import cv2
from av.video import VideoFrame

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import OutputError
from tgrasta_cli.geometry.mesh import Mapping
from tgrasta_cli.media.output.disk import cannot_write
from tgrasta_cli.media.video.audio import Soundtrack
from tgrasta_cli.media.video.encoders import choose_container
from tgrasta_cli.media.video.frames import Edge
from tgrasta_cli.media.video.packets import file_url, open_file
from tgrasta_cli.media.video.picture_track import PictureTrack
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.media.video.stamp import add_stamp
from tgrasta_cli.media.video.timeline import Timeline
from tgrasta_cli.media.video.tracks import dropped_tracks, kept_tags
from tgrasta_cli.settings import Encoding, Size

_FEWEST_REORDERED = 3  # Frames.


class VideoWriter:
    """A video file being written; use it in a `with` block.

    With a `source`, frames keep their times, and the file gets the source's sound, pixel aspect,
    colour tags and metadata. Without one, frames come at their `times`, which are in seconds from
    frame 1 on, or else follow each other at `encoding.fps`. The video has the depth and chroma
    that are `kept`, if any are.
    """

    def __init__(
        self,
        path: Path,
        *,
        size: tuple[int, int],
        encoding: Encoding,
        source: VideoSource | None = None,
        times: Sequence[float] | None = None,
        kept: Sampling | None = None,
        threads: int | None = None,
        stamp: str | None = None,
    ) -> None:
        self._path, self._source = path, source
        self._keeps_audio, self._stamp = encoding.audio, stamp
        self._container = choose_container(path)
        self._picture = PictureTrack(
            path, Size(*size), encoding, source, kept=kept, threads=threads or cv2.getNumThreads()
        )
        self.warnings = list(self._picture.warnings)
        one_tick_a_frame = not self._container.has_timestamps
        self._timeline = Timeline(source, times, encoding.fps, even=one_tick_a_frame)
        self._count = 0
        self._sound: Soundtrack | None = None
        self._files = ExitStack()

    def __enter__(self) -> Self:
        options = {"fflags": "+bitexact"}  # No random identifiers.
        if self._container.format in {"mp4", "mov"}:
            options["movflags"] = "+faststart"
        with self._explaining_errors():
            self._output = self._files.enter_context(
                av.open(
                    file_url(self._path), "w", self._container.format, container_options=options
                )
            )
            self._stream = self._picture.add_to(self._output, self._timeline)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is not None:
            with suppress(av.FFmpegError, OSError):  # The first error is the one to report.
                self._files.close()
            return
        if not self._count:
            self._files.close()
            raise OutputError(f"There are no frames to write to {self._path.name}.")
        with self._explaining_errors(), self._files:
            self._encode(None)
            if self._sound and self._source:
                end = self._timeline.seconds(self._timeline.duration)
                self._sound.finish(end if self._source.end else math.inf)

    def prepare(
        self, pixels: Image, transform: Mapping | None = None, border: Edge = "black"
    ) -> VideoFrame:
        """Warp and convert a picture for `write`. Any thread may call this.

        `transform` maps output pixels to those of `pixels`.
        """
        return self._picture.frame(pixels, transform, border)

    def write(self, frame: VideoFrame, number: int) -> None:
        """Add a prepared frame, at the time of the source's frame `number`."""
        with self._explaining_errors():
            timeline = self._timeline
            if not self._count and self._source:
                self._carry_over(self._source, number)
            if not self._count and self._stamp:
                add_stamp(self._output.metadata, self._stamp)
            timeline.advance(number)
            if timeline.rounded:
                self._warn(
                    "AVI cannot hold uneven frame times, so they were rounded. MP4 keeps them."
                )
            frame.pts, frame.time_base = timeline.tick, timeline.time_base
            self._count += 1
            self._encode(frame)
            if self._sound:
                self._sound.write_until(timeline.seconds())

    def _encode(self, frame: VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            if frame is None and self._count < _FEWEST_REORDERED:
                packet.dts = packet.pts  # x265 leaves it unset in so short a video.
            # Or the last frame would have none, and be cut.
            packet.duration = self._timeline.duration_at(packet.pts)
            self._output.mux(packet)

    def _carry_over(self, source: VideoSource, first: int) -> None:
        """Bring along the source's tags, and its sound from frame `first` on."""
        if not source.rewindable:
            if self._keeps_audio:
                self._warn(f"Any sound in {source.label} is left out, as it is a stream.")
            return
        original = self._files.enter_context(open_file(source.location))
        self._output.metadata.update(kept_tags(original))
        if dropped := ", ".join(dropped_tracks(original, source, audio=self._keeps_audio)):
            self._warn(f"These tracks of {source.label} are left out: {dropped}.")
        if self._keeps_audio:
            self._sound = Soundtrack(
                original, source.info, self._output, self._container, origin=source.timestamp(first)
            )

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise cannot_write(self._path, error) from error
        except av.FFmpegError as error:
            (width, height), encoder = self._picture.size, self._picture.encoder
            raise OutputError(
                f"Cannot write {width}x{height} frames to a "
                f"{self._path.suffix} file with {encoder.name} ({error.strerror}). "
                "Try another --codec, or .mkv."
            ) from error
