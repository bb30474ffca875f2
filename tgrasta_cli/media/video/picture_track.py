"""The video track of a file that is being written: its size, shape, depth and colour."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from av.container import OutputContainer
from av.video import VideoFrame, VideoStream

from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.mesh import Mapping
from tgrasta_cli.media.video.colour import RGB, Colour
from tgrasta_cli.media.video.encoders import choose_container, choose_encoder
from tgrasta_cli.media.video.frames import Edge, bgr_frame, planar_frame, whole_chroma
from tgrasta_cli.media.video.hdr_metadata import NO_METADATA
from tgrasta_cli.media.video.info import VideoInfo
from tgrasta_cli.media.video.rounding import NO_LOSS, rounding_loss
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.settings import Encoding, Size

_MOST_THREADS = 16  # x265 refuses more.


class PictureTrack:
    """Makes pictures into frames of the track that it describes.

    `info` is that of the video that the pictures come from, and `deep` says that it was read so.
    """

    def __init__(
        self,
        path: Path,
        size: Size,
        encoding: Encoding,
        info: VideoInfo | None,
        *,
        deep: bool = False,
        kept: Sampling | None = None,
        threads: int,
    ) -> None:
        self.warnings: list[str] = []
        self.size, self._threads = size, threads
        self._container = choose_container(path)
        self.hdr = info.hdr_metadata if info and deep else NO_METADATA
        self.encoder = choose_encoder(path, encoding, threads=threads, kept=kept, hdr=self.hdr)
        sampling = self.encoder.sampling
        if kept and kept.bits > sampling.bits:
            self.warnings.append(
                f"The video has {sampling.bits} bits, the most that its codec takes, and the input "
                f"has {kept.bits}. --codec lossless keeps them all in .mkv."
            )
        self._colour = self._choose_colour(info.colour if info else Colour(), deep=deep)
        # RGB is stored as it was decoded, which is how a player would show the source.
        rounded = not deep and sampling.chroma != "rgb"
        self._loss = rounding_loss(info) if info and rounded else NO_LOSS

        self._aspect = info.pixel_aspect if info else Fraction(1)
        self._stretch: Matrix | None = None
        if self._aspect != 1 and not self._holds_aspect():
            self._square_the_pixels()
        if (even := whole_chroma(self.size, sampling)) != self.size:
            self.warnings.append(
                f"Players need even sides, so the video is {even.width}x{even.height}."
            )

    def frame(self, pixels: Image, transform: Mapping | None, border: Edge) -> VideoFrame:
        if self._stretch is not None:
            transform = self._stretch if transform is None else transform @ self._stretch
        if self.encoder.packed_format:
            return bgr_frame(pixels, transform, self.size, border)
        sampling = self.encoder.sampling
        return planar_frame(
            pixels, transform, self.size, border, self._colour, sampling, self._loss
        )

    def add_to(self, output: OutputContainer, rate: Fraction, time_base: Fraction) -> VideoStream:
        encoder, colour = self.encoder, self._colour
        if self.hdr and output.format.name in {"matroska", "webm"} and not encoder.is_x26x:
            stream = self.hdr.add_stream(output, encoder.name)
        else:
            added = output.add_stream(encoder.name, rate)
            assert isinstance(added, VideoStream)
            stream = added
        codec = stream.codec_context
        codec.options, codec.framerate = dict(encoder.options), rate
        codec.width, codec.height = whole_chroma(self.size, encoder.sampling)
        codec.pix_fmt = encoder.packed_format or encoder.sampling.pixel_format
        codec.time_base = stream.time_base = time_base
        codec.colorspace, codec.color_range = colour.matrix, colour.range_tag
        codec.color_primaries, codec.color_trc = colour.primaries, colour.transfer
        codec.sample_aspect_ratio = self._aspect
        # PyAV's default, slices, is slower and compresses worse.
        codec.thread_type = "FRAME"
        codec.thread_count = min(self._threads, _MOST_THREADS)
        if encoder.name == "libx265" and self._container.is_iso:
            codec.codec_tag = "hvc1"  # Apple's players refuse the default.
        return stream

    def _choose_colour(self, colour: Colour, *, deep: bool) -> Colour:
        if colour.hdr and not deep:
            colour = Colour()
        if self.encoder.sampling.chroma == "rgb":
            return replace(colour, matrix=RGB, full_range=True)
        if colour.matrix == RGB or not deep:
            colour = colour.writable()
        # ProRes has no full range.
        return replace(colour, full_range=False) if self.encoder.name == "prores" else colour

    def _holds_aspect(self) -> bool:
        """PyAV can put a pixel's shape in MP4's headers and in H.264 or HEVC, and nowhere else."""
        return self._container.is_iso or self.encoder.is_x26x

    def _square_the_pixels(self) -> None:
        width = 2 * max(round(self.size.width * self._aspect / 2), 1)
        step = self.size.width / width
        self._stretch = np.array([[step, 0, (step - 1) / 2], [0, 1, 0], [0, 0, 1]])
        self.size, self._aspect = Size(width, self.size.height), Fraction(1)
        self.warnings.append(f"To keep its shape, the picture is scaled to {width} pixels wide.")
