"""Tone-mapping HDR pictures to standard range, with the curves of ITU-R BT.2100.

Some releases of OpenCV do this unasked, but they clip the highlights and take seconds to start.
"""

from functools import cache

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Floats, Image
from tgrasta_cli.media.video.colour import BT2020, PQ, Colour

_WHITE_NITS = 203  # Paper white, in ITU-R BT.2408.
_KNEE = 0.5  # Light up to this share of white is kept as it is; the rest is squeezed in above it.
_GAMMA = 2.4  # ITU-R BT.1886.
_BT2020_TO_BT709 = np.array(
    [[1.1187, -0.1006, -0.0182], [-0.0083, 1.1329, -0.1246], [-0.0728, -0.5876, 1.6605]]
)
"""For linear BGR, from ITU-R BT.2087."""


def tone_map(pixels: Image, colour: Colour) -> Image:
    """Take 8-bit BGR that is coded as `colour` says to BT.709."""
    light = cv2.LUT(pixels, _light_table(colour.transfer))
    if colour.primaries == BT2020:
        light = cv2.transform(light, _BT2020_TO_BT709)
    # A table is much quicker than a power, and a square root spaces its entries as the eye would.
    roots = cv2.convertScaleAbs(np.sqrt(np.maximum(light, 0)), alpha=255)
    return cv2.LUT(roots, np.rint(255 * np.linspace(0, 1, 256) ** (2 / _GAMMA)).astype(np.uint8))


@cache
def _light_table(transfer: int) -> Floats:
    """Each code's light on a standard screen, from 0 to 1."""
    signal = np.linspace(0, 1, 256, dtype=np.float64)
    light = (_pq_nits(signal) if transfer == PQ else _hlg_nits(signal)) / _WHITE_NITS
    excess = np.maximum(light - _KNEE, 0) / (1 - _KNEE)
    table: Doubles = np.minimum(light, _KNEE) + (1 - _KNEE) * excess / (1 + excess)
    return table.astype(np.float32)


def _pq_nits(signal: Doubles) -> Doubles:
    root = signal ** (1 / 78.84375)
    ratio = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
    return np.asarray(10_000 * ratio ** (1 / 0.1593017578125))


def _hlg_nits(signal: Doubles) -> Doubles:
    """As a screen of 1000 nits shows it."""
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.asarray(1000 * np.where(signal <= 0.5, signal**2 / 3, bright) ** 1.2)
