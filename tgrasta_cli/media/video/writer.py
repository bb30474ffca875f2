"""Writing frames as a video with the times, sound and tags of their source."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from types import TracebackType
from typing import Self

import av
import cv2
import numpy as np
from av.video import VideoFrame, VideoStream
from av.video.reformatter import ColorRange

from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.errors import OutputError
from tgrasta_cli.geometry.mesh import Mapping
from tgrasta_cli.media.output.disk import cannot_write
from tgrasta_cli.media.video.audio import Soundtrack
from tgrasta_cli.media.video.colour import RGB, Colour
from tgrasta_cli.media.video.encoders import choose_container, choose_encoder
from tgrasta_cli.media.video.frames import Edge, bgr_frame, even, yuv_frame
from tgrasta_cli.media.video.packets import file_url, open_file
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.stamp import add_stamp
from tgrasta_cli.media.video.timeline import Timeline
from tgrasta_cli.media.video.tracks import dropped_tracks, kept_tags
from tgrasta_cli.settings import Encoding, Size

_MOST_THREADS = 16  # x265 refuses more.


class VideoWriter:
    """A video file being written; use it in a `with` block.

    With a `source`, frames keep their times, and the file gets the source's sound, pixel aspect,
    colour tags and metadata. Without one, frames come at their `times`, which are in seconds from
    frame 1 on, or else follow each other at `encoding.fps`.
    """

    def __init__(
        self,
        path: Path,
        *,
        size: tuple[int, int],
        encoding: Encoding,
        source: VideoSource | None = None,
        times: Sequence[float] | None = None,
        threads: int | None = None,
        stamp: str | None = None,
    ) -> None:
        self.warnings: list[str] = []
        self._path, self._size, self._source = path, Size(*size), source
        self._keeps_audio, self._stamp = encoding.audio, stamp
        self._threads = threads or cv2.getNumThreads()
        self._container = choose_container(path)
        self._encoder = choose_encoder(path, encoding, threads=self._threads)
        self._colour = source.info.colour if source else Colour()
        if self._colour.hdr:
            self._colour = Colour()

        self._aspect = source.info.pixel_aspect if source else Fraction(1)
        self._stretch: Matrix | None = None
        if self._aspect != 1 and not self._holds_aspect():
            self._square_the_pixels()

        one_tick_a_frame = not self._container.has_timestamps
        self._timeline = Timeline(source, times, encoding.fps, even=one_tick_a_frame)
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
            self._stream = self._add_video()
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
        if self._timeline.tick < 0:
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
        if self._stretch is not None:
            transform = self._stretch if transform is None else transform @ self._stretch
        if self._encoder.subsampled:
            return yuv_frame(pixels, transform, self._size, border, self._colour)
        return bgr_frame(pixels, transform, self._size, border)

    def write(self, frame: VideoFrame, number: int) -> None:
        """Add a prepared frame, at the time of the source's frame `number`."""
        with self._explaining_errors():
            timeline = self._timeline
            if timeline.tick < 0 and self._source:
                self._carry_over(self._source, number)
            if timeline.tick < 0 and self._stamp:
                add_stamp(self._output.metadata, self._stamp)
            timeline.advance(number)
            if timeline.rounded:
                self._warn(
                    "AVI cannot hold uneven frame times, so they were rounded. MP4 keeps them."
                )
            frame.pts, frame.time_base = timeline.tick, timeline.time_base
            self._encode(frame)
            if self._sound:
                self._sound.write_until(timeline.seconds())

    def _holds_aspect(self) -> bool:
        """PyAV can put a pixel's shape in MP4's headers and in H.264 or HEVC, and nowhere else."""
        return self._container.format in {"mp4", "mov"} or self._encoder.name.startswith("libx26")

    def _square_the_pixels(self) -> None:
        width = 2 * max(round(self._size.width * self._aspect / 2), 1)
        step = self._size.width / width
        self._stretch = np.array([[step, 0, (step - 1) / 2], [0, 1, 0], [0, 0, 1]])
        self._size, self._aspect = Size(width, self._size.height), Fraction(1)
        self._warn(f"To keep its shape, the picture is scaled to {width} pixels wide.")

    def _encode(self, frame: VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            # Or the last frame would have none, and be cut.
            packet.duration = self._timeline.duration
            self._output.mux(packet)

    def _add_video(self) -> VideoStream:
        encoder, colour = self._encoder, self._colour
        stream = self._output.add_stream(encoder.name, self._timeline.rate, encoder.options)
        assert isinstance(stream, VideoStream)
        codec = stream.codec_context
        codec.width, codec.height = size = even(self._size) if encoder.subsampled else self._size
        if size != self._size:
            self._warn(f"Players need even sides, so the video is {size.width}x{size.height}.")
        codec.pix_fmt = encoder.pixel_format
        codec.time_base = stream.time_base = self._timeline.time_base
        codec.colorspace = colour.matrix if encoder.subsampled else RGB
        limited = encoder.subsampled and not colour.full_range
        codec.color_range = ColorRange.MPEG if limited else ColorRange.JPEG
        codec.color_primaries, codec.color_trc = colour.primaries, colour.transfer
        codec.sample_aspect_ratio = self._aspect
        # PyAV's default, slices, is slower and compresses worse. x264 wants spare threads.
        codec.thread_type = "FRAME"
        codec.thread_count = min(self._threads * 3 // 2, _MOST_THREADS)
        if encoder.name == "libx265" and self._container.format != "matroska":
            codec.codec_tag = "hvc1"  # Apple's players refuse the default.
        return stream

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
            raise OutputError(
                f"Cannot write {self._size.width}x{self._size.height} frames to a "
                f"{self._path.suffix} file with {self._encoder.name} ({error.strerror}). "
                "Try another --codec, or .mkv."
            ) from error
