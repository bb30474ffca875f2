"""The short way from a picture and its transform to a frame that an encoder takes."""

from typing import Literal

import cv2
import numpy as np
from av.video import VideoFrame
from av.video.reformatter import ColorRange

from tgrasta_cli.arrays import Floats, Image, white_level
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.geometry.mesh import Mapping
from tgrasta_cli.geometry.warp import is_identity, warp
from tgrasta_cli.jit import kernel
from tgrasta_cli.media.pixels import over_black
from tgrasta_cli.media.video.colour import Colour
from tgrasta_cli.settings import Size

Edge = Literal["black", "replicate"]

_FROM_CHROMA = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
"""A chroma sample lies at the centre of the four pixels that it averages."""
_TO_CHROMA = np.linalg.inv(_FROM_CHROMA)


def even(size: Size) -> Size:
    """The next size that 4:2:0 video can have."""
    return Size(size.width + size.width % 2, size.height + size.height % 2)


def bgr_frame(pixels: Image, transform: Mapping | None, size: Size, border: Edge) -> VideoFrame:
    """Warp a picture into a frame that keeps every colour exactly."""
    warped = np.empty((size.height, size.width, 3), np.uint8)
    _warp(_as_bgr(pixels), transform, warped, border, black=0)
    return VideoFrame.from_numpy_buffer(warped, "bgr24")


def yuv_frame(
    pixels: Image, transform: Mapping | None, size: Size, border: Edge, colour: Colour
) -> VideoFrame:
    """Warp a picture into a 4:2:0 frame of an even size.

    Converting first leaves half as many samples to warp, and they land in the frame's own memory.
    """
    to_yuv = colour.from_bgr().astype(np.float32)
    pixels = np.ascontiguousarray(_extend(_as_bgr(pixels)))
    halved = cv2.resize(pixels, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    sources = pixels, halved, halved
    chroma_transform = None if transform is None else _TO_CHROMA @ transform @ _FROM_CHROMA

    frame = VideoFrame(*even(size), "yuv420p")
    frame.colorspace = colour.matrix
    frame.color_range = ColorRange.JPEG if colour.full_range else ColorRange.MPEG
    moves = transform, chroma_transform, chroma_transform
    for plane, source, move, mix in zip(frame.planes, sources, moves, to_yuv, strict=True):
        samples = _mixed(source.reshape(len(source), -1), mix)
        rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, plane.line_size)
        _warp(samples, move, rows[:, : plane.width], border, black=float(mix[3]))
    return frame


@kernel
def _mixed(rows: Image, mix: Floats) -> Image:
    """One plane from rows of B, G, R, in a third of the time that `cv2.transform` takes."""
    plane = np.empty((len(rows), rows.shape[1] // 3), np.uint8)
    blue, green, red, offset = mix[0], mix[1], mix[2], mix[3] + np.float32(0.5)
    for y in range(len(rows)):
        row, samples = rows[y], plane[y]
        for x in range(len(samples)):
            level = blue * row[3 * x] + green * row[3 * x + 1] + red * row[3 * x + 2] + offset
            samples[x] = min(np.int32(level), 255)
    return plane


def _as_bgr(pixels: Image) -> Image:
    """8-bit BGR, with anything transparent laid over black."""
    if pixels.dtype != np.uint8:
        pixels = cv2.convertScaleAbs(np.maximum(pixels, 0), alpha=255 / white_level(pixels.dtype))
    if pixels.ndim == 2:
        return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
    return over_black(pixels)


def _extend(pixels: Image) -> Image:
    """Repeat the last row or column of a picture that has an odd number of them."""
    rows, columns = pixels.shape[0] % 2, pixels.shape[1] % 2
    if not (rows or columns):
        return pixels
    return cv2.copyMakeBorder(pixels, 0, rows, 0, columns, cv2.BORDER_REPLICATE)


def _warp(
    source: Image, transform: Mapping | None, target: Image, border: Edge, *, black: float
) -> None:
    transform = np.eye(3) if transform is None else transform
    if source.shape == target.shape and is_identity(transform):
        target[...] = source
        return
    mode = cv2.BORDER_REPLICATE if border == "replicate" else cv2.BORDER_CONSTANT
    warp(source, transform, size_of(target), border=mode, fill=black, into=target)
