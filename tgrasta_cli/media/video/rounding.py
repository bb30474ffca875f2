"""Measuring how much darker OpenCV makes a video as it turns it into BGR.

On x86 its converter rounds each term down, which loses about a level. Other processors and pixel
formats lose less or nothing, so the loss is measured on a made-up frame of the video's kind.
"""

import io
from functools import cache
from typing import Any

import av
import cv2
import numpy as np
from av.video import VideoFrame, VideoStream

from tgrasta_cli.arrays import Doubles
from tgrasta_cli.media.video.colour import UNSPECIFIED, Colour
from tgrasta_cli.media.video.decoder import configure_opencv
from tgrasta_cli.media.video.info import VideoInfo
from tgrasta_cli.media.video.sampling import Sampling

NO_LOSS = np.zeros((2, 3))
_SIDE = 128


def rounding_loss(info: VideoInfo) -> Doubles:
    """The mean loss in B, G and R: of a grey pixel, and then of a coloured one."""
    if info.colour.hdr or info.sampling.chroma == "rgb" or info.pixel_format.startswith("gray"):
        return NO_LOSS
    colour = Colour(info.colour.matrix, UNSPECIFIED, UNSPECIFIED, info.colour.full_range)
    # The converter works in another way on an odd number of rows.
    return _measure(info.sampling, colour.writable(), _SIDE + info.stored_size.height % 2)


@cache
def _measure(sampling: Sampling, colour: Colour, height: int) -> Doubles:
    """The frame's left half is grey. Its chroma is in blocks, whose middles no filter changes."""
    random, scale = np.random.default_rng(0), 2 ** (sampling.bits - 8)
    luma = random.integers(70 * scale, 180 * scale, (height, 8 * _SIDE))
    blocks = random.integers(108 * scale, 148 * scale, (2, height // 8 + 1, _SIDE))
    blocks[..., : _SIDE // 2] = 128 * scale
    planes = np.stack([luma, *blocks.repeat(8, axis=1).repeat(8, axis=2)[:, :height]])

    frame = VideoFrame(8 * _SIDE, height, sampling.pixel_format)
    steps = (1, 1), sampling.steps, sampling.steps
    for plane, values, (across, down) in zip(frame.planes, planes, steps, strict=True):
        sampling.samples(plane)[...] = values[::down, ::across]
    configure_opencv()
    file: Any = _as_file(frame, colour)
    capture = cv2.VideoCapture(file, cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    converted, pixels = capture.read()
    capture.release()
    if not converted:
        return NO_LOSS

    to_planes = colour.from_bgr(sampling.bits)
    middles = planes[:, 4::8, 4::8].transpose(1, 2, 0)
    loss = 255 * (middles - to_planes[:, 3]) @ np.linalg.inv(to_planes[:, :3]).T
    decoded = pixels[4::8, 4::8]
    loss -= decoded
    grey = np.ptp(decoded, axis=2) == 0
    # Some converters tint every grey but black, which loses nothing.
    of_grey = loss[grey].mean(axis=0) if grey.mean() > 1 / 4 else np.zeros(3)
    return np.array([of_grey, loss[~grey].mean(axis=0)])


def _as_file(frame: VideoFrame, colour: Colour) -> io.BytesIO:
    file = io.BytesIO()
    with av.open(file, "w", "matroska") as output:
        stream = output.add_stream("ffv1", width=frame.width, height=frame.height)
        assert isinstance(stream, VideoStream)
        codec = stream.codec_context
        codec.pix_fmt, codec.thread_count = frame.format.name, 1
        codec.colorspace = frame.colorspace = colour.matrix
        codec.color_range = frame.color_range = colour.range_tag
        output.mux(stream.encode(frame) + stream.encode(None))
    file.seek(0)
    return file
