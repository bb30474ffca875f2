"""Telling a sensor's hot pixels and single photons from the scene."""

import math

import cv2
import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.tracking.texture import mean_contrast

_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_HOT = 2  # Times the mean contrast by which a pixel may exceed its brightest neighbour.
_MOST_HOT = 0.01  # Share of the pixels. More than that are single photons, which are signal.
_PROBED_ROWS = 64


def without_hot_pixels(grey: Image) -> Image:
    """Lower pixels far above all their neighbours: they stay put while the scene moves."""
    ceiling = cv2.dilate(grey, _NEIGHBOURS).astype(np.float32, copy=False)
    rows = slice(None, None, 1 + len(grey) // _PROBED_ROWS)
    excess, allowed = grey[rows] - ceiling[rows], _HOT * mean_contrast(grey)
    if np.count_nonzero(excess > allowed) > _MOST_HOT * excess.size:
        allowed = float(np.quantile(excess, 1 - _MOST_HOT))
    return np.asarray(np.minimum(grey, ceiling + np.float32(allowed)))


def rms_contrast(grey: Image) -> float:
    """Unlike the mean, it falls alike with each halving for any white noise, however sparse."""
    if min(grey.shape) <= 2:
        return 0.0
    return cv2.norm(grey[2:, 2:], grey[:-2, :-2]) / math.sqrt(grey[2:, 2:].size)
