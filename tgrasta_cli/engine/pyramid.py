"""A frame as the fit sees it: its local contrast, at a few sizes."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Image, Matrix
from tgrasta_cli.engine.borders import inside_borders
from tgrasta_cli.engine.geometry import resizing, size_of, translation
from tgrasta_cli.engine.texture import Texture, local_contrast
from tgrasta_cli.settings import Box, Size

_FINEST_PIXELS = 600_000
_COARSEST_PIXELS = 24 * 24
_BLANK_CONTRAST = 0.25  # Grey levels.


def octaves(window: Size) -> range:
    """The halvings of a window at which it is fitted, finest first."""
    area = window.width * window.height
    finest = max(0, math.ceil(math.log(area / _FINEST_PIXELS, 4)))
    coarsest = max(0, math.floor(math.log(area / _COARSEST_PIXELS, 4)))
    return range(finest, coarsest + 1)


@dataclass(frozen=True, slots=True)
class Pyramid:
    textures: dict[int, Texture]  # By octave.
    from_frame: dict[int, Matrix]  # A frame pixel to a pixel of each texture.
    blank: bool


def build_pyramid(
    image: Image, region: Box, zoom: tuple[float, float], levels: range, ignore: Flags | None
) -> Pyramid:
    """The pyramid of a whole-pixel region. `zoom` is frame pixels to a window pixel, each way."""
    x, y, width, height = map(int, region)
    rows, columns = slice(y, y + height), slice(x, x + width)
    shrink = 2**levels.start
    size = Size(max(1, round(width / zoom[0] / shrink)), max(1, round(height / zoom[1] / shrink)))
    grey = _grey(image[rows, columns], size)
    usable = inside_borders(grey)
    if ignore is not None:
        kept = cv2.resize(
            ignore[rows, columns].astype(np.float32), size, interpolation=cv2.INTER_AREA
        )
        usable = (kept == 0) if usable is None else usable & (kept == 0)
    weight: Image | None = None if usable is None else usable.astype(np.float32)
    if weight is not None:
        grey = grey * weight

    textures, from_frame, contrast = {}, dict[int, Matrix](), 0.0
    matrix = resizing(Size(width, height), size) @ translation(-x, -y)
    for octave in levels:
        if octave > levels.start:
            grey, matrix = cv2.pyrDown(grey), np.diag([0.5, 0.5, 1]) @ matrix
            weight = None if weight is None else cv2.pyrDown(weight)
        textures[octave], contrast = local_contrast(grey, weight)
        from_frame[octave] = matrix
    return Pyramid(textures, from_frame, blank=contrast <= _faintest(image))


def _grey(image: Image, size: Size) -> Image:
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


def _faintest(image: Image) -> float:
    """The contrast under which a thumbnail shows nothing but rounding and noise."""
    return 0.0 if image.dtype.kind == "f" else _BLANK_CONTRAST
