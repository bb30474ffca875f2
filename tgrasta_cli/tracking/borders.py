"""Finding the flat borders that an editor or an earlier warp left around a picture."""

import math

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Image
from tgrasta_cli.geometry.maps import size_of

_PROBE_PIXELS = 20_000
# A bright shape on a dark ground, such as a digit or a cell, is not a picture within a border.
_LEAST_AREA, _LEAST_SOLIDITY = 0.3, 0.9
_BULK = (0.02, 0.98)  # Quantiles.


def inside_borders(grey: Image, flatness: float) -> Flags | None:
    """Where the picture is, or None if it has no black or white border within `flatness`."""
    stride = max(1, round(math.sqrt(grey.size / _PROBE_PIXELS)))
    probe = grey[::stride, ::stride].astype(np.float32)
    darkest, brightest, _, _ = cv2.minMaxLoc(probe)
    tolerance = flatness * (brightest - darkest)
    corners = probe[[0, 0, -1, -1], [0, -1, 0, -1]]
    for fill in (darkest, brightest):
        if (np.abs(corners - fill) <= tolerance).sum() < 2:
            continue
        picture = (np.abs(probe - fill) > tolerance).astype(np.uint8)
        picture = cv2.medianBlur(picture, 3)
        outlines, _ = cv2.findContours(picture, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        if not outlines:
            continue
        hull = np.zeros_like(picture)
        cv2.fillConvexPoly(hull, cv2.convexHull(np.concatenate(outlines)), 1)
        area, solid = cv2.countNonZero(hull), sum(map(cv2.contourArea, outlines))
        if _LEAST_AREA * hull.size <= area < hull.size and solid >= _LEAST_SOLIDITY * area:
            hull = cv2.erode(hull, np.ones((3, 3), np.uint8))
            inside = probe[hull > 0]
            if not inside.size or np.ptp(np.quantile(inside, _BULK)) <= tolerance:
                continue  # One flat shape, as in a label image. Its outline is all there is.
            return cv2.resize(hull, size_of(grey), interpolation=cv2.INTER_NEAREST) > 0
    return None
