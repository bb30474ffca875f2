"""Local contrast: each pixel's departure from its neighbours, over how much they all depart.

It looks the same under any smooth change of light, and it gives a faint wall as much weight in a
fit as a bright coat.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from tgrasta_cli.arrays import Floats, Image
from tgrasta_cli.jit import inlined, kernel

Texture = NDArray[np.int8 | np.int16]
"""The lowest value of its type marks the pixels that take no part in a fit."""

UNUSABLE = -128
"""That value, for local contrast."""

_REACH = 3  # Pixels on each side that count as neighbours.
_SPAN = 2 * _REACH + 1
_GAIN = 30  # Leaves room in eight bits for four times the local contrast.
_PROBED_ROWS = 64
_SOLID = 0.8  # The least weight of a usable pixel.
_LINEAR_SPAN = 21  # Pixels. Wide enough to keep a cell's edge, and still to remove uneven light.
_LINEAR_MARGIN = 6  # Pixels from an edge, within which the filters see too much of what is beyond.


def local_contrast(grey: Image, weight: Image | None, floor: float) -> Texture:
    """A picture's texture.

    `weight` falls from 1 to 0 where the picture is unusable, and `grey` comes multiplied by it.
    `floor` is `TrackingParams.contrast_floor`.
    """
    grey = _filled(grey, weight, _SPAN)
    texture, width = np.empty(grey.shape, np.int8), grey.shape[1]
    details, sums = (
        np.zeros((_SPAN + 1, width), np.float32),
        np.zeros((3, width + 2 * _REACH), np.float32),
    )
    _normalize(grey, np.float32(floor * mean_contrast(grey) + 1e-20), details, sums, texture)
    if weight is not None:
        texture[weight < _SOLID] = UNUSABLE
    return texture


def linear_detail(grey: Image, weight: Image | None, blur: float) -> Texture:
    """A picture less its local mean, smoothed by `blur` pixels. `weight` is as above."""
    grey = _filled(grey, weight, _LINEAR_SPAN).astype(np.float32, copy=False)
    detail = cv2.GaussianBlur(grey, (0, 0), blur) - cv2.blur(grey, (_LINEAR_SPAN, _LINEAR_SPAN))
    limits = np.iinfo(np.int16)
    texture = (detail / (cv2.norm(detail, cv2.NORM_INF) or 1) * limits.max).astype(np.int16)
    solid = np.ones(grey.shape, np.uint8) if weight is None else (weight >= _SOLID).view(np.uint8)
    reach = np.ones((2 * _LINEAR_MARGIN + 1,) * 2, np.uint8)
    texture[cv2.erode(solid, reach, borderValue=0) == 0] = limits.min
    return texture


def mean_contrast(grey: Image) -> float:
    """Estimated from the differences between diagonal neighbours in a few rows."""
    if min(grey.shape) <= 2:
        return 0.0
    for stride in (1 + len(grey) // _PROBED_ROWS, 1):  # The few may miss all of a sparse picture.
        if found := cv2.mean(cv2.absdiff(grey[2::stride, 2:], grey[:-2:stride, :-2]))[0]:
            break
    return found / 2


def _filled(grey: Image, weight: Image | None, span: int) -> Image:
    """Filling gaps from their surroundings keeps their edges out of the texture."""
    if weight is None:
        return grey
    around = cv2.blur(grey, (span, span)) / (cv2.blur(weight, (span, span)) + 1e-6)
    return np.asarray(grey + (1 - weight) * around)


@kernel
def _normalize(
    grey: Image, floor: np.float32, details: Floats, sums: Floats, texture: Texture
) -> None:
    """Two sliding windows in one pass down the picture, so that all work stays in the cache.

    `details` is a ring of the latest rows. It and the `sums` start as zeros.
    """
    height, width = grey.shape
    grey_sums, detail_sums, mean, most = sums[0], sums[1], sums[2], np.float32(127)
    for y in range(-_REACH - _SPAN, height + _REACH):
        entering = grey[min(max(y + _REACH, 0), height - 1)]
        leaving = grey[min(max(y - _REACH - 1, 0), height - 1)]
        full = np.float32(y >= -_REACH)
        for x in range(width):
            grey_sums[x + _REACH] += np.float32(entering[x]) - full * np.float32(leaving[x])
        if y < -_REACH:
            continue
        _slide(grey_sums, mean)
        row = grey[min(max(y, 0), height - 1)]
        newest, oldest = details[y % (_SPAN + 1)], details[(y - _SPAN) % (_SPAN + 1)]
        for x in range(width):
            newest[x] = np.float32(row[x]) - mean[x]
        for x in range(width):
            detail_sums[x + _REACH] += abs(newest[x]) - abs(oldest[x])
        if y < _REACH:
            continue
        _slide(detail_sums, mean)
        detail, out = details[(y - _REACH) % (_SPAN + 1)], texture[y - _REACH]
        for x in range(width):
            value = np.float32(_GAIN) * detail[x] / (mean[x] + floor)
            out[x] = np.int32(np.rint(value if abs(value) < most else np.copysign(most, value)))


@inlined
def _slide(column_sums: Floats, mean: Floats) -> None:
    """The mean of each pixel's neighbourhood, from a row of column sums with room at both ends."""
    width = len(mean) - 2 * _REACH
    for x in range(_REACH):
        column_sums[x] = column_sums[_REACH]
        column_sums[_REACH + width + x] = column_sums[_REACH + width - 1]
    for x in range(width):
        total = np.float32(0)
        for near in range(_SPAN):
            total += column_sums[x + near]
        mean[x] = total * np.float32(1 / _SPAN**2)
