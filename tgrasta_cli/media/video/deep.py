"""Decoding through PyAV, for the depth and the HDR that OpenCV cannot hand over."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import av
import cv2
import numpy as np
from av.video import VideoFrame, VideoStream

from tgrasta_cli.arrays import Floats, Image
from tgrasta_cli.jit import kernel
from tgrasta_cli.media.video.colour import BT709
from tgrasta_cli.media.video.decoder import as_shown, decoding_threads
from tgrasta_cli.media.video.hdr import tone_map
from tgrasta_cli.media.video.info import VideoInfo
from tgrasta_cli.media.video.packets import VideoInput


class DeepDecoder:
    """Like `Decoder`, but colour frames are float32, and keep the video's transfer and primaries.

    Black is 0 and white is 1. Cameras record a little beyond both, and none of that is clipped.
    """

    def __init__(
        self,
        video: VideoInput,
        packets: Iterable["av.Packet[VideoStream]"],
        info: VideoInfo,
        *,
        grey: bool,
    ) -> None:
        self._video, self._packets, self._info, self._grey = video, packets, info, grey
        self._codec = video.track.codec_context
        if self._codec.is_open:  # A stream's decoder has already given the first frame once.
            self._codec.flush_buffers()
        else:
            self._codec.thread_type = "AUTO"
            self._codec.thread_count = decoding_threads(sets_pace=grey)
        to_planes = np.vstack([info.colour.from_bgr(info.sampling.bits), [0, 0, 0, 1]])
        self._to_bgr = np.linalg.inv(to_planes)[:3].astype(np.float32)
        self._frame = VideoFrame()
        self.stumbled = False

    def __iter__(self) -> Iterator[float | None]:
        info = self._info
        # AVI stamps packets in the order of decoding, which is not that of showing.
        in_turn = info.stamps_shuffled or self._video.container.format.name == "avi"
        waiting: list[int] = []
        for packet in chain(self._packets, [None]):
            try:
                frames = self._codec.decode(packet)
            except av.FFmpegError:
                self.stumbled = True
                continue
            if in_turn and packet and packet.dts is not None and not packet.is_discard:
                heapq.heappush(waiting, packet.dts)
            for self._frame in frames:
                tick = heapq.heappop(waiting) if waiting else self._frame.pts
                yield float(tick * info.time_base) if info.timed and tick is not None else None
                self.stumbled = False

    def picture(self) -> Image:
        frame, sampling, colour = self._frame, self._info.sampling, self._info.colour
        span = frame.color_range  # Naming it keeps FFmpeg from changing it.
        frame = frame.reformat(
            format=sampling.pixel_format, src_color_range=span, dst_color_range=span
        )
        first, second, third = map(sampling.samples, frame.planes)
        if self._grey:  # Luma, or the green of RGB.
            black, white = colour.from_bgr(sampling.bits)[0] @ [[0, 1], [0, 1], [0, 1], [1, 1]]
            gain = 255 / (white - black)
            pixels = cv2.addWeighted(first, gain, first, 0, -black * gain, dtype=cv2.CV_8U)
            if colour.hdr:
                pixels = tone_map(pixels, replace(colour, primaries=BT709))
        else:
            pixels = np.empty((*first.shape, 3), np.float32)
            _to_bgr(first, second, third, *sampling.steps, self._to_bgr, pixels)
        return as_shown(pixels, self._info)

    def close(self) -> None:
        self._video.close()


@kernel
def _to_bgr(
    first: Image, second: Image, third: Image, across: int, down: int, mix: Floats, pixels: Floats
) -> None:
    """Chroma is repeated, not interpolated, so that averaging it gives the same samples back."""
    for y in range(first.shape[0]):
        for x in range(first.shape[1]):
            at = y >> (down - 1), x >> (across - 1)
            a, b, c = np.float32(first[y, x]), np.float32(second[at]), np.float32(third[at])
            for i in range(3):
                pixels[y, x, i] = mix[i, 0] * a + mix[i, 1] * b + mix[i, 2] * c + mix[i, 3]
