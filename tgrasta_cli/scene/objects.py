"""From changed pixels to whole objects."""

import cv2
import numpy as np
from numpy.typing import NDArray

from tgrasta_cli.arrays import Flags, Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.planes import despeckled, grow
from tgrasta_cli.scene.tile import LAST_LUMA, SWAY

SPECK = 2e-4  # The least area of an object, unless told otherwise, as a part of the view.

_STRONG_EVIDENCE, _STRONG_SHARE = 205, 0.1  # An object has a core that is beyond doubt.
# Stray leaves and glints are small. A blob needs a speck's area more for each step of sway.
_SWAY_STEP, _MOST_SPECKS = 0.012, 12
_STILL = 0.3  # A ghost changes over time by less than this much of its gap to the background.
_EDGELESS = 0.5  # Its outline has less than this much of the background's contrast,
_EXPLAINED = 0.25  # and the contrast that is missing makes up at least this much of the gap.
_CRACK = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_HOLE = 0.25  # Of its object's area. A larger one is the ground inside a ring of objects.
_HALO_WIDTH, _HALO_DEPTH = 2, 0.22  # In pixels, and as a part of the depth beside it.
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
    sums = _measure(labels, count, strength, planes, background, record)
    area = np.maximum(sums[_AREA], 1)
    specks = np.minimum(sums[_SWAY] / area / _SWAY_STEP, _MOST_SPECKS)
    least = min_area + specks * SPECK * labels.size
    real = (area >= least) & (sums[_STRONG] > _STRONG_SHARE * area)
    ghost = (
        (sums[_STIR] < _STILL * sums[_GAP])
        & (sums[_FRAME_EDGE] < _EDGELESS * sums[_BACKGROUND_EDGE])
        & (sums[_BACKGROUND_EDGE] - sums[_FRAME_EDGE] > _EXPLAINED * sums[_OUTLINE_GAP])
    )
    return _painted(labels, real & ~ghost), _painted(labels, real & ghost)


def made_whole(objects: Mask) -> Mask:
    """With cracks closed and holes filled, where an object happens to match its background."""
    whole = np.asarray(cv2.morphologyEx(objects, cv2.MORPH_CLOSE, _CRACK), np.uint8)
    outlines, family = cv2.findContours(whole, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for index, outline in enumerate(outlines):
        parent = family[0, index, 3]
        if parent >= 0 and cv2.contourArea(outline) < _HOLE * cv2.contourArea(outlines[parent]):
            cv2.fillPoly(whole, [outline], 255)
    return whole


def trimmed(objects: Mask, depth: Mask) -> Mask:
    """Without the faint halo that blur and compression spread around a strong edge."""
    core = ~grow(~objects, _HALO_WIDTH)
    faint = cv2.convertScaleAbs(grow(depth, _HALO_WIDTH), alpha=_HALO_DEPTH)
    firm = cv2.compare(depth, faint, cv2.CMP_GE)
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
) -> Floats:
    height, width = labels.shape
    sums = np.zeros((_OUTLINE_GAP + 1, count), np.float32)
    for y in range(height):
        for x in range(width):
            label = labels[y, x]
            if not label:
                continue
            sums[_AREA, label] += 1
            sums[_STRONG, label] += strength[y, x] > _STRONG_EVIDENCE
            sums[_SWAY, label] += record[SWAY, y, x]
            sums[_STIR, label] += abs(planes[0, y, x] - record[LAST_LUMA, y, x])
            sums[_GAP, label] += abs(planes[0, y, x] - background[0, y, x])
            for plane in (1, 2):
                sums[_GAP, label] += abs(planes[plane, y, x] - background[plane, y, x]) / 2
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
