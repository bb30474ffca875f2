"""A frame as the fit sees it: its local contrast, at a few sizes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image, Matrix
from tgrasta_cli.geometry.maps import resizing, size_of, translation
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.tracking.borders import inside_borders
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.sampling import sample
from tgrasta_cli.tracking.sensor import rms_contrast, without_hot_pixels
from tgrasta_cli.tracking.texture import Texture, linear_detail, local_contrast, mean_contrast

_COARSEST_PIXELS = 24 * 24
_SMALL_LEVELS = 3
_FEW_VALUES = 16  # In 8 bits. Halving a picture with no more range would round its detail away.
# What is left of white noise's contrast by its first halvings. Each further one halves it.
_NOISE_HALVED = (1.0, 0.273, 0.123)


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
    detail: float = 0.0  # The largest departure from the local mean in a small copy; any unit.
    # The contrast of the next finest level, and of the coarsest, over what it would be if the
    # finest held only white noise. 0 where that cannot be told.
    fine_signal: float = 0.0
    coarse_signal: float = 0.0
    linear: "Pyramid | None" = None  # The finest level again, for the dense fit.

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
    *,
    linear: bool = False,
) -> Pyramid:
    """The pyramid of a whole-pixel region. `zoom` is frame pixels to a window pixel, each way."""
    x, y, width, height = map(int, region)
    rows, columns = slice(y, y + height), slice(x, x + width)
    shrink = 2**levels.start
    size = Size(max(1, round(width / zoom[0] / shrink)), max(1, round(height / zoom[1] / shrink)))
    grey = shrunk_grey(image[rows, columns], size, exact=True)
    if linear:
        grey = without_hot_pixels(grey)
    usable = inside_borders(grey, params.border_tolerance)
    if ignore is not None:
        kept = cv2.resize(
            ignore[rows, columns].astype(np.float32), size, interpolation=cv2.INTER_AREA
        )
        usable = (kept == 0) if usable is None else usable & (kept == 0)
    weight: Image | None = None if usable is None else usable.astype(np.float32)
    if weight is not None:
        grey = grey * weight

    textures, from_frame, detail = {}, dict[int, Matrix](), 0.0
    matrix = resizing(Size(width, height), size) @ translation(-x, -y)
    small, greys, finest_weight = levels[-_SMALL_LEVELS:].start, [], weight
    for octave in levels:
        if octave > levels.start:
            grey, matrix = cv2.pyrDown(grey), np.diag([0.5, 0.5, 1]) @ matrix
            weight = None if weight is None else cv2.pyrDown(weight)
        if octave == small:
            grey = grey.astype(np.float32)  # Further halvings would round faint stars away.
            detail = largest_detail(grey)
        textures[octave] = local_contrast(grey, weight, params.contrast_floor)
        from_frame[octave] = matrix
        greys.append(grey)
    # A stack may hold single photons. With its hot pixels lowered, squares are safe to use.
    fine, coarse = _signals(greys, rms_contrast if linear else mean_contrast)
    dense = None
    if linear:
        texture = linear_detail(greys[0], finest_weight, params.dense_blur)
        dense = Pyramid({levels.start: texture}, from_frame)
    return Pyramid(textures, from_frame, detail, fine, coarse, dense)


def largest_detail(thumbnail: Image) -> float:
    """The most that a pixel departs from its neighbours."""
    return cv2.norm(thumbnail, cv2.blur(thumbnail, (7, 7)), cv2.NORM_INF)


def _signals(greys: list[Image], contrast: Callable[[Image], float]) -> tuple[float, float]:
    """`Pyramid.fine_signal` and `coarse_signal`."""
    if len(greys) < 2 or not (finest := contrast(greys[0])):
        return 0.0, 0.0

    def signal(halvings: int) -> float:
        known = min(halvings, len(_NOISE_HALVED) - 1)
        noise = finest * _NOISE_HALVED[known] * 0.5 ** (halvings - known)
        return contrast(greys[halvings]) / noise

    return signal(1), signal(len(greys) - 1)


def shrunk_grey(image: Image, size: Size, *, exact: bool = False) -> Image:
    """8 bits stay so, unless they hold too few values for that to be `exact`. Else float32."""
    if image.ndim == 3:
        image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    if image.dtype.kind == "f":
        image = np.nan_to_num(image, posinf=0, neginf=0)
    elif exact and _has_few_values(image):
        image = image.astype(np.float32)
    if size != size_of(image):
        shrinks = size.width < image.shape[1]
        image = cv2.resize(
            image, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC
        )
    return np.ascontiguousarray(image, dtype=np.uint8 if image.dtype == np.uint8 else np.float32)


def _has_few_values(grey: Image) -> bool:
    """A few rows settle it for any ordinary picture."""
    return all(np.ptp(grey[::stride]) < _FEW_VALUES for stride in (1 + len(grey) // 8, 1))
