"""The short way from a picture and its transform to a frame that an encoder takes."""

from typing import Literal

import cv2
import numpy as np
from av.video import VideoFrame

from tgrasta_cli.arrays import Doubles, Floats, Image, white_level
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.geometry.mesh import Mapping
from tgrasta_cli.geometry.warp import is_identity, warp
from tgrasta_cli.jit import kernel
from tgrasta_cli.media.pixels import over_black
from tgrasta_cli.media.video.colour import Colour
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.settings import Size

Edge = Literal["black", "replicate"]


def whole_chroma(size: Size, sampling: Sampling) -> Size:
    """The next size that is a whole number of chroma samples each way."""
    return Size(*(side + side % step for side, step in zip(size, sampling.steps, strict=True)))


def bgr_frame(pixels: Image, transform: Mapping | None, size: Size, border: Edge) -> VideoFrame:
    """Warp a picture into a frame that keeps every 8-bit colour exactly."""
    warped = np.empty((size.height, size.width, 3), np.uint8)
    _warp(_as_bgr(_as_8_bits(pixels)), transform, warped, border, black=0)
    return VideoFrame.from_numpy_buffer(warped, "bgr24")


def planar_frame(
    pixels: Image,
    transform: Mapping | None,
    size: Size,
    border: Edge,
    colour: Colour,
    sampling: Sampling,
    loss: Doubles,
) -> VideoFrame:
    """Warp a picture into a planar frame, and give back the decoder's rounding `loss`.

    Converting first leaves fewer samples to warp, and they land in the frame's own memory.
    """
    across, down = sampling.steps
    pixels = np.ascontiguousarray(_extend(_as_bgr(pixels), sampling))
    coarse, chroma_transform = pixels, transform
    if across > 1:
        coarse = cv2.resize(pixels, None, fx=1 / across, fy=1 / down, interpolation=cv2.INTER_AREA)
        # A chroma sample lies at the centre of the pixels that it averages.
        spread = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
        chroma_transform = None if transform is None else np.linalg.inv(spread) @ transform @ spread

    to_planes = colour.from_bgr(sampling.bits)
    gains, blacks = to_planes[:, :3] / white_level(pixels.dtype), to_planes[:, 3:]
    mixes = np.hstack([gains, blacks + gains @ loss.T]).astype(np.float32)
    frame = VideoFrame(*whole_chroma(size, sampling), sampling.pixel_format)
    frame.colorspace, frame.color_range = colour.matrix, colour.range_tag
    frame.color_primaries, frame.color_trc = colour.primaries, colour.transfer  # For ProRes.
    for index, plane in enumerate(frame.planes):
        source, move = (coarse, chroma_transform) if index else (pixels, transform)
        samples = np.empty(source.shape[:2], sampling.dtype)
        _mix(source.reshape(len(source), -1), mixes[index], 2**sampling.bits - 1, samples)
        _warp(samples, move, sampling.samples(plane), border, black=float(blacks[index, 0]))
    return frame


@kernel
def _mix(rows: Image, mix: Floats, highest: int, plane: Image) -> None:
    """One plane from rows of B, G, R, in a third of the time that `cv2.transform` takes.

    `mix` holds their gains, the offset of a grey pixel, and that of a coloured one.
    """
    blue, green, red, top = mix[0], mix[1], mix[2], np.float32(highest)
    if_grey, if_coloured = mix[3] + np.float32(0.5), mix[4] + np.float32(0.5)
    for y in range(len(rows)):
        row, samples = rows[y], plane[y]
        for x in range(len(samples)):
            b, g, r = np.float32(row[3 * x]), np.float32(row[3 * x + 1]), np.float32(row[3 * x + 2])
            level = blue * b + green * g + red * r
            level += if_grey if (b == g) & (g == r) else if_coloured
            samples[x] = np.int32(min(max(level, np.float32(0)), top))


def _as_8_bits(pixels: Image) -> Image:
    if pixels.dtype == np.uint8:
        return pixels
    return cv2.convertScaleAbs(np.maximum(pixels, 0), alpha=255 / white_level(pixels.dtype))


def _as_bgr(pixels: Image) -> Image:
    """BGR of the same depth, with anything transparent laid over black."""
    if pixels.ndim == 2:
        return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
    if pixels.dtype == np.uint8 or pixels.shape[2] == 3:
        return over_black(pixels)
    alpha = cv2.cvtColor(pixels[..., 3], cv2.COLOR_GRAY2BGR)
    return cv2.multiply(pixels[..., :3], alpha, scale=1 / white_level(pixels.dtype))


def _extend(pixels: Image, sampling: Sampling) -> Image:
    """Repeat the last row or column of a picture that ends within a chroma sample."""
    columns, rows = np.subtract(whole_chroma(size_of(pixels), sampling), size_of(pixels)).tolist()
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
