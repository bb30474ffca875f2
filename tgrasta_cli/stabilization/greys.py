"""The small 8-bit grey pictures that local motion is measured on."""

import math

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, white_level
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.settings import Size

_CHANGE_SAMPLES = 20_000


def reduced_size(size: Size, pixels: int) -> Size:
    """`size` divided by a whole number, which is quickest, to come near so many `pixels`."""
    factor = max(round(math.sqrt(math.prod(size) / pixels)), 1)
    return Size(max(size.width // factor, 1), max(size.height // factor, 1))


def to_grey(image: Image, size: Size | None = None) -> Image:
    if size and size != size_of(image):
        image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    if image.ndim == 3:
        image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    if image.dtype == np.uint8:
        return image
    return cv2.convertScaleAbs(np.maximum(image, 0), alpha=255 / white_level(image.dtype))


def change_between(one: Image, other: Image) -> float:
    """The mean difference of two pictures, from a sample of their pixels."""
    size = reduced_size(size_of(one), _CHANGE_SAMPLES)
    samples = (to_grey(cv2.resize(image, size)) for image in (one, other))
    return cv2.norm(*samples, cv2.NORM_L1) / math.prod(size)  # type: ignore[call-overload, no-any-return]
