"""From changed pixels to whole objects."""

import cv2
import numpy as np
from numpy.typing import NDArray

from tgrasta_cli.arrays import Flags, Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.planes import despeckled, grow
from tgrasta_cli.scene.tile import LAST_LUMA, SWAY
from tgrasta_cli.scene.tuning import P

P_G = 0.5
_ACROSS = 2  # An outline's contrast is measured between pixels this far to either side.

# The rows of a blob's sums.
_AREA, _STRONG, _SWAY, _STIR, _GAP, _FRAME_EDGE, _BACKGROUND_EDGE, _OUTLINE_GAP = range(8)


def sort_blobs(
    changed: Mask,
    strength: Mask,
    planes: Floats,
    background: Floats,
    record: Floats,
    min_area: float,
) -> tuple[Mask, Mask]:
    """The blobs that are objects, and those that are ghosts. Small and faint ones are neither.

    A ghost is the place that something has left. It does not move, and its outline is an edge
    in the background but not in the frame.
    """
    count, labels = cv2.connectedComponents(changed, ltype=cv2.CV_32S)
    labels = np.asarray(labels, np.int32)
    sums = _measure(labels, count, strength, planes, background, record, P.hi)
    area = np.maximum(sums[_AREA], 1)
    least = min_area * (1 + np.minimum(sums[_SWAY] / area / P.s0, P.s1))
    real = (area >= least) & (sums[_STRONG] > P.sf * area)
    ghost = (
        (sums[_STIR] < P.gst * sums[_GAP])
        & (sums[_FRAME_EDGE] < P.ghost * sums[_BACKGROUND_EDGE])
        & (sums[_BACKGROUND_EDGE] - sums[_FRAME_EDGE] > P.gabs * sums[_OUTLINE_GAP])
    )
    return _painted(labels, real & ~ghost), _painted(labels, real & ghost)


def made_whole(objects: Mask) -> Mask:
    """With cracks closed and holes filled, where an object happens to match its background."""
    brush = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (P.close, P.close))
    whole = np.asarray(cv2.morphologyEx(objects, cv2.MORPH_CLOSE, brush), np.uint8)
    outlines, family = cv2.findContours(whole, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for index, outline in enumerate(outlines):
        parent = family[0, index, 3]
        if parent >= 0 and cv2.contourArea(outline) < P.hole * cv2.contourArea(outlines[parent]):
            cv2.fillPoly(whole, [outline], 255)
    return whole


def trimmed(objects: Mask, depth: Mask) -> Mask:
    """Without the faint halo that blur and compression spread around a strong edge."""
    core = ~grow(~objects, P.rimw)
    firm = cv2.compare(depth, cv2.convertScaleAbs(grow(depth, P.rimw), alpha=P.rim), cv2.CMP_GE)
    return despeckled(objects & (core | np.asarray(firm, np.uint8)))


def _painted(labels: NDArray[np.int32], chosen: Flags) -> Mask:
    if not chosen.any():
        return np.zeros(labels.shape, np.uint8)
    return (chosen.astype(np.uint8) * np.uint8(255)).take(labels)


@kernel
def _measure(
    labels: NDArray[np.int32],
    count: int,
    strength: Mask,
    planes: Floats,
    background: Floats,
    record: Floats,
    hi,
) -> Floats:
    height, width = labels.shape
    sums = np.zeros((_OUTLINE_GAP + 1, count), np.float32)
    for y in range(height):
        for x in range(width):
            label = labels[y, x]
            if not label:
                continue
            sums[_AREA, label] += 1
            sums[_STRONG, label] += strength[y, x] > hi
            sums[_SWAY, label] += record[SWAY, y, x]
            sums[_STIR, label] += abs(planes[0, y, x] - record[LAST_LUMA, y, x])
            sums[_GAP, label] += abs(planes[0, y, x] - background[0, y, x]) + P_G * (abs(planes[1, y, x] - background[1, y, x]) + abs(planes[2, y, x] - background[2, y, x]))
            if not (_ACROSS <= y < height - _ACROSS and _ACROSS <= x < width - _ACROSS):
                continue
            for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
                if labels[y + down, x + right]:
                    continue
                for plane in range(3):
                    inner = plane, y - _ACROSS * down, x - _ACROSS * right
                    outer = plane, y + _ACROSS * down, x + _ACROSS * right
                    sums[_FRAME_EDGE, label] += abs(planes[inner] - planes[outer])
                    sums[_BACKGROUND_EDGE, label] += abs(background[inner] - background[outer])
                    sums[_OUTLINE_GAP, label] += abs(planes[inner] - background[inner])
    return sums
