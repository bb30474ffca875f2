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
from tgrasta_cli.media.video.chapters import kept_chapters
from tgrasta_cli.media.video.encoders import choose_container
from tgrasta_cli.media.video.finishing import Finisher
from tgrasta_cli.media.video.frames import Edge
from tgrasta_cli.media.video.packets import file_url, open_file
from tgrasta_cli.media.video.picture_track import PictureTrack
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.media.video.stamp import add_stamp
from tgrasta_cli.media.video.tags import is_vendor_tag, kept_tags
from tgrasta_cli.media.video.timeline import Timeline
from tgrasta_cli.media.video.tracks import OtherTracks
from tgrasta_cli.settings import Encoding, Size

_FEWEST_REORDERED = 3  # Frames.


class VideoWriter:
    """A video file being written; use it in a `with` block.

    With a `source`, frames keep their times, and the file gets the source's sound, pixel aspect,
    colour tags and metadata. Without one, frames come at their `times`, which are in seconds from
    frame 1 on, or else follow each other at `encoding.fps`. The video has the depth and chroma
    that are `kept`, if any are. An `excerpt` ends with its last frame, and has only the source's
    tags and sound.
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
        excerpt: bool = False,
    ) -> None:
        self._path, self._source, self._excerpt = path, source, excerpt
        self._keeps_audio, self._stamp = encoding.audio, stamp
        self._container = choose_container(path)
        self._picture = PictureTrack(
            path,
            Size(*size),
            encoding,
            source.info if source else None,
            deep=bool(source and source.deep),
            kept=kept,
            threads=threads or cv2.getNumThreads(),
        )
        self.warnings = list(self._picture.warnings)
        one_tick_a_frame = not self._container.has_timestamps
        self._timeline = Timeline(source, times, encoding.fps, even=one_tick_a_frame)
        self._count = 0
        self._sound: Soundtrack | None = None
        self._others: OtherTracks | None = None
        self._finisher = Finisher()
        self._files = ExitStack()

    def __enter__(self) -> Self:
        options = {"fflags": "+bitexact"}  # No random identifiers.
        if self._container.is_iso:
            options["movflags"] = "+faststart"
        with self._explaining_errors():
            self._output = self._files.enter_context(
                av.open(
                    file_url(self._path), "w", self._container.format, container_options=options
                )
            )
            timeline = self._timeline
            self._stream = self._picture.add_to(self._output, timeline.rate, timeline.time_base)
        if self._picture.hdr and self._container.is_iso:
            self._finisher.extend_video_entry(self._stream, self._picture.hdr.boxes())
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
        end = self._timeline.seconds(self._timeline.duration)
        end = end if self._excerpt or (self._source and self._source.end) else math.inf
        with self._explaining_errors():
            with self._files:
                self._encode(None)
                if self._sound:
                    self._sound.finish(end)
                if self._others:
                    self._others.write_until(end)
            self._finisher.apply(self._path)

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
            if self._others:
                self._others.write_until(timeline.seconds())

    def _encode(self, frame: VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            if frame is None and self._count < _FEWEST_REORDERED:
                packet.dts = packet.pts  # x265 leaves it unset in so short a video.
            # Or the last frame would have none, and be cut.
            packet.duration = self._timeline.duration_at(packet.pts)
            self._output.mux(packet)

    def _carry_over(self, source: VideoSource, first: int) -> None:
        """Bring along the source's tags, and its other tracks from frame `first` on."""
        if not source.rewindable:
            if self._keeps_audio:
                self._warn(f"Any sound in {source.label} is left out, as it is a stream.")
            return
        original = self._files.enter_context(open_file(source.location))
        output, container, origin = self._output, self._container, source.timestamp(first)
        tags = kept_tags(original, skipped=origin - source.timestamp(1), rate=source.info.rate)
        output.metadata.update(tags)
        if container.is_iso and any(map(is_vendor_tag, tags)):
            output.container_options["movflags"] += "+use_metadata_tags"
            self._finisher.lifts_tags = True
        if self._keeps_audio:
            self._sound = Soundtrack(original, source.info, output, container, origin=origin)
        if self._excerpt:
            return
        length = source.end_stamp() - origin
        if chapters := kept_chapters(original, source.location, origin=origin, length=length):
            if container.has_timestamps:
                output.set_chapters(chapters)
            else:
                self._warn(f"AVI cannot hold the chapters of {source.label}. MP4 keeps them.")
        self._others = OtherTracks(
            original,
            source,
            output,
            container,
            self._finisher,
            origin=origin,
            length=length,
            audio=self._keeps_audio,
        )
        if left_out := ", ".join(self._others.left_out):
            self._warn(f"These tracks of {source.label} are left out: {left_out}.")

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
