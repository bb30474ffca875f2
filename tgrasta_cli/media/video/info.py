"""What a player knows about a video and OpenCV does not report."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import tee
from typing import Literal

import av
import numpy as np
from av.video import VideoFrame, VideoStream
from av.video.reformatter import ColorRange

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.limits import check_size
from tgrasta_cli.media.video.colour import RGB, UNSPECIFIED, Colour, is_plain
from tgrasta_cli.media.video.hdr_metadata import HdrMetadata
from tgrasta_cli.media.video.packets import VideoInput
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.settings import Size

DEFAULT_RATE = Fraction(25)
_HIGHEST_RATE = 2000  # A header that claims more gives its clock's rate, not its frames'.
_SIDEWAYS = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class VideoInfo:
    """A video track, as its headers and its first frame describe it."""

    track: int
    is_first_track: bool
    codec: str
    pixel_format: str
    sampling: Sampling
    stored_size: Size
    orientation: int
    """As in EXIF: 1 is upright, 2 to 4 are flipped, and 5 to 8 lie on their side."""
    pixel_aspect: Fraction
    """A pixel's width over its height, once upright."""
    first_field: Literal["top", "bottom"] | None
    """None unless interlaced."""
    colour: Colour
    plain_colour: bool
    hdr_metadata: HdrMetadata
    rate: Fraction
    time_base: Fraction
    start: float
    """The container's clock at the track's start, in seconds."""
    opencv_zero: float
    """The container's clock where OpenCV's reads 0."""
    timed: bool
    """False for a bare stream of pictures, such as raw H.264."""
    stamps_shuffled: bool
    """Whether reordered frames carry each other's timestamps, as when raw H.264 was put in MP4."""
    clock_may_jump: bool
    """True for broadcast formats, which may be joined end to end."""
    count: int | None
    """What the headers suggest, which may be wrong."""

    @property
    def size(self) -> Size:
        """The upright picture's."""
        return Size(*self.stored_size[::-1]) if self.orientation >= _SIDEWAYS else self.stored_size


def describe(video: VideoInput, packets: Iterable["av.Packet[VideoStream]"]) -> VideoInfo:
    """Describe a video, taking as many of its packets as the first frame needs."""
    track, container = video.track, video.container
    check_size(video.label, (track.width, track.height))
    packets, seen = tee(packets)
    frame = _first_frame(track, packets)
    if frame is None:
        cause = f" ({video.failure})" if video.failure else ""
        raise InputError(
            f"{video.label} has no frame that can be decoded{cause}. Copy or record it again."
        )
    check_size(video.label, (frame.width, frame.height))
    flags = av.format.Flags(container.format.flags)
    timed = av.format.Flags.no_timestamps not in flags
    orientation, rate = _orientation(frame), _rate(track, timed=timed)
    aspect = track.sample_aspect_ratio or Fraction(1)
    time_base = track.time_base or 1 / rate
    seconds = float(track.duration * time_base) if track.duration else 0
    seconds = seconds or (container.duration or 0) / av.time_base
    start = float((track.start_time or 0) * time_base)
    first = next(seen)
    undelayed = first.pts is not None and first.pts == first.dts
    return VideoInfo(
        track=track.index,
        is_first_track=track.index == container.streams.video[0].index,
        codec=track.codec_context.codec.canonical_name,
        pixel_format=frame.format.name,
        sampling=Sampling.of_format(frame.format),
        stored_size=Size(frame.width, frame.height),
        orientation=orientation,
        pixel_aspect=1 / aspect if orientation >= _SIDEWAYS else aspect,
        first_field=_first_field(frame),
        colour=_colour(frame),
        plain_colour=is_plain(frame.color_primaries, frame.color_trc),
        hdr_metadata=HdrMetadata.of_frame(frame),
        rate=rate,
        time_base=time_base,
        start=start,
        opencv_zero=_opencv_zero(video, start, rate),
        timed=timed,
        stamps_shuffled=undelayed and track.codec_context.has_b_frames,
        clock_may_jump=av.format.Flags.ts_discont in flags,
        count=round(seconds * rate) or track.frames or None,
    )


def _opencv_zero(video: VideoInput, start: float, rate: Fraction) -> float:
    """OpenCV counts from the track's start, or from the file's if that is negative.

    A broadcast whose clock is about to wrap has a negative start. AVI has no times of showing, so
    there a frame takes the time of the packet that pushes it out of the decoder.
    """
    if video.container.format.name == "avi":
        return start - float(video.track.codec_context.reorder_depth / rate)
    earliest = video.container.start_time or 0
    return earliest / av.time_base if earliest < 0 else start


def _first_frame(
    track: VideoStream, packets: Iterable["av.Packet[VideoStream]"]
) -> VideoFrame | None:
    for packet in packets:
        with suppress(av.FFmpegError):  # A later frame may yet be whole.
            if frames := track.decode(packet):
                return frames[0]
    with suppress(av.FFmpegError):
        return next(iter(track.decode(None)), None)
    return None


def _colour(frame: VideoFrame) -> Colour:
    matrix, full_range = frame.colorspace, frame.color_range == ColorRange.JPEG
    if Sampling.of_format(frame.format).chroma == "rgb":
        matrix, full_range = RGB, True
    elif matrix == RGB:
        matrix = UNSPECIFIED
    return Colour.from_tags(matrix, frame.color_primaries, frame.color_trc, full_range=full_range)


def _first_field(frame: VideoFrame) -> Literal["top", "bottom"] | None:
    """Headers may lack the order or have it wrong. PyAV shows a frame's own only to a filter."""
    if not frame.interlaced_frame:
        return None
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=1 / DEFAULT_RATE
    )
    top_first = graph.add("select", "eq(interlace_type,TOPFIRST)")
    graph.link_nodes(source, top_first, graph.add("buffersink")).configure()
    graph.push(frame)
    try:
        graph.pull()
    except av.BlockingIOError:
        return "bottom"
    return "top"


def _orientation(frame: VideoFrame) -> int:
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 1
    # A player shows the stored (x, y) at (a x + c y, b x + d y).
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    unflipped, flips = (_SIDEWAYS, (c < 0, b < 0)) if abs(b) > abs(a) else (1, (a < 0, d < 0))
    return unflipped + [(False, False), (True, False), (True, True), (False, True)].index(flips)


def _rate(track: VideoStream, *, timed: bool) -> Fraction:
    # A bare stream's average is only FFmpeg's default; the codec's own headers know better.
    rates = track.average_rate if timed else track.codec_context.framerate, track.guessed_rate
    return next((rate for rate in rates if rate and rate <= _HIGHEST_RATE), DEFAULT_RATE)
