"""A frame as the fit sees it: its local contrast, at a few sizes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image, Matrix
from tgrasta_cli.geometry.maps import resizing, size_of, translation
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.tracking.borders import inside_borders
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.sampling import sample
from tgrasta_cli.tracking.texture import Texture, local_contrast

_COARSEST_PIXELS = 24 * 24
_SMALL_LEVELS = 3


def octaves(window: Size, most_pixels: int) -> range:
    """The halvings of a window at which it is fitted, finest first."""
    area = window.width * window.height
    finest = max(0, math.ceil(math.log(area / most_pixels, 4)))
    coarsest = max(0, math.floor(math.log(area / _COARSEST_PIXELS, 4)))
    return range(finest, coarsest + 1)


@dataclass(frozen=True, slots=True)
class Pyramid:
    textures: dict[int, Texture]  # By octave.
    from_frame: dict[int, Matrix]  # A frame pixel to a pixel of each texture.
    blank: bool

    def read(self, octave: int, transform: Matrix, points: Floats) -> tuple[Floats, Flags]:
        """`sample` at an octave, through a `transform` from unit coordinates to the frame."""
        return sample(self.textures[octave], self.from_frame[octave] @ transform, points)


class View(NamedTuple):
    """A frame, and the transform from the window's unit coordinates to its pixels."""

    pyramid: Pyramid
    transform: Matrix


def build_pyramid(
    image: Image,
    region: Box,
    zoom: tuple[float, float],
    levels: range,
    ignore: Flags | None,
    params: TrackingParams,
) -> Pyramid:
    """The pyramid of a whole-pixel region. `zoom` is frame pixels to a window pixel, each way."""
    x, y, width, height = map(int, region)
    rows, columns = slice(y, y + height), slice(x, x + width)
    shrink = 2**levels.start
    size = Size(max(1, round(width / zoom[0] / shrink)), max(1, round(height / zoom[1] / shrink)))
    grey = shrunk_grey(image[rows, columns], size)
    usable = inside_borders(grey, params.border_tolerance)
    if ignore is not None:
        kept = cv2.resize(
            ignore[rows, columns].astype(np.float32), size, interpolation=cv2.INTER_AREA
        )
        usable = (kept == 0) if usable is None else usable & (kept == 0)
    weight: Image | None = None if usable is None else usable.astype(np.float32)
    if weight is not None:
        grey = grey * weight

    textures, from_frame, blank = {}, dict[int, Matrix](), False
    matrix = resizing(Size(width, height), size) @ translation(-x, -y)
    small = levels[-_SMALL_LEVELS:].start
    for octave in levels:
        if octave > levels.start:
            grey, matrix = cv2.pyrDown(grey), np.diag([0.5, 0.5, 1]) @ matrix
            weight = None if weight is None else cv2.pyrDown(weight)
        if octave == small:
            grey = grey.astype(np.float32)  # Further halvings would round faint stars away.
            blank = is_blank(grey, image.dtype, params)
        textures[octave], from_frame[octave] = (
            local_contrast(grey, weight, params.contrast_floor),
            matrix,
        )
    return Pyramid(textures, from_frame, blank)


def is_blank(thumbnail: Image, depth: np.dtype[Any], params: TrackingParams) -> bool:
    """Whether a picture, small enough to have lost its noise, shows nothing at all."""
    detail = cv2.norm(thumbnail, cv2.blur(thumbnail, (7, 7)), cv2.NORM_INF)
    return detail <= (0 if depth.kind == "f" else params.blank_detail)


def shrunk_grey(image: Image, size: Size) -> Image:
    if image.ndim == 3:
        image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    if image.dtype.kind == "f":
        image = np.nan_to_num(image, posinf=0, neginf=0)
    if size != size_of(image):
        shrinks = size.width < image.shape[1]
        image = cv2.resize(
            image, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC
        )
    return np.ascontiguousarray(image, dtype=np.uint8 if image.dtype == np.uint8 else np.float32)
