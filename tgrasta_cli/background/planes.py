"""Frames of any depth and colour as the three float planes that the background is made of.

Planes are blue, green and red (3×H×W), on a scale where white is 255. Green stands for brightness.
"""

from typing import NamedTuple, Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Floats, Image, Mask, Matrix
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.jit import kernel
from tgrasta_cli.settings import Size

WHITE = 255.0
SATURATED = 240  # Above this, a pixel may have been clipped.
_ALIASING = 1.7  # Linear interpolation can shrink by this much without skipping pixels badly.


GREEN = 1


class Levels(NamedTuple):
    """The input's values that stand for black and white."""

    black: float
    white: float

    @classmethod
    def of(cls, images: list[Image]) -> Self:
        """Eight bits are used in full. Deeper formats seldom are, so their range is measured."""
        if images[0].dtype == np.uint8:
            return cls(0.0, WHITE)
        values = np.concatenate([image[::4, ::4].ravel() for image in images])
        low, high = (float(level) for level in np.percentile(values, [0.1, 99.9]))
        black = low if low < 0 or low > high / 2 else 0.0  # A pedestal, as thermal cameras have.
        return cls(black, high if high > black else black + 1)

    @property
    def step(self) -> float:
        return (self.white - self.black) / WHITE


class Reduced(NamedTuple):
    """A frame without alpha, halved until it is near the working size."""

    image: Image
    size: Size  # The frame's own.
    to_reduced: Matrix  # A frame pixel to a pixel of `image`.


def stride(transform: Matrix) -> float:
    """How far a step of one pixel goes, once transformed."""
    (a, b, _), (c, d, _), (_, _, scale) = transform.tolist()
    return float(abs(a * d - b * c) ** 0.5 / abs(scale))


def reduce(image: Image, to_frame: Matrix) -> Reduced:
    """Prepare a frame to be sampled through `to_frame`."""
    frame, scale = size_of(image), 1.0
    image = opaque(image)
    while stride(to_frame) * scale > _ALIASING and min(image.shape[:2]) > 1:
        even = image[: image.shape[0] & ~1, : image.shape[1] & ~1]
        image = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        scale /= 2
    shift = (scale - 1) / 2
    return Reduced(image, frame, np.array([[scale, 0, shift], [0, scale, shift], [0, 0, 1]]))


def opaque(image: Image) -> Image:
    """Grey or BGR, with every value finite."""
    if image.ndim == 3 and image.shape[2] == 4:
        image = cv2.cvtColor(image, cv2.COLOR_BGRA2BGR)
    return np.nan_to_num(image, posinf=0, neginf=0) if image.dtype.kind == "f" else image


def warp_planes(planes: Floats, to_planes: Matrix, size: Size) -> Floats:
    return np.stack([warp(each, to_planes, size, border=cv2.BORDER_REPLICATE) for each in planes])


def dilate(mask: Mask, radius: int) -> Mask:
    return np.asarray(cv2.dilate(mask, np.ones((2 * radius + 1,) * 2, np.uint8)), np.uint8)


def local_range(plane: Image) -> Mask:
    """The range of levels in each pixel's 3×3 neighbourhood."""
    square = np.ones((3, 3), np.uint8)
    return np.asarray(
        cv2.morphologyEx(cv2.convertScaleAbs(plane), cv2.MORPH_GRADIENT, square), np.uint8
    )


def above(values: Image, level: float) -> Mask:
    return (values > level).view(np.uint8) * np.uint8(255)


def median(values: Doubles) -> float:
    """The upper median, several times as quick as NumPy's own on a few hundred values."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def to_planes(image: Image, levels: Levels) -> Floats:
    planes = np.empty((3, *image.shape[:2]), np.float32)
    if image.ndim == 3:
        _split(image.ravel(), planes.reshape(3, -1))
    else:
        planes[:] = image
    if levels != (0, WHITE):
        planes -= np.float32(levels.black)
        planes /= np.float32(levels.step)
    return planes


@kernel
def _split(values: Image, planes: Floats) -> None:
    for i in range(planes.shape[1]):
        planes[0, i] = values[3 * i]
        planes[1, i] = values[3 * i + 1]
        planes[2, i] = values[3 * i + 2]


def from_planes(planes: Floats, levels: Levels, *, grey: bool) -> Floats:
    """A grey or BGR picture on the input's scale, not yet rounded."""
    picture = planes[GREEN] if grey else cv2.merge(list(planes))
    return np.asarray(picture * np.float32(levels.step) + np.float32(levels.black), np.float32)
