"""Which parts of the window something stands in front of.

An ℓ1 fit shrugs off scattered outliers, but a large object with strong edges pulls on it as one.
So patches that disagree with the background at one level are left out of the next.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.engine.geometry import warp
from tgrasta_cli.engine.transforms import unit_to_pixels
from tgrasta_cli.jit import kernel
from tgrasta_cli.settings import Size

Patches = NDArray[np.uint16]
"""For each point, the patch that it lies in."""

GRID = 16  # Patches along the window's longer side.
_POOLING = np.array([0.15, 0.7, 0.15], np.float32)
_CLEAR = 0.85  # A patch's agreement, as a share of that of the best quarter.

ALL_CLEAR: Flags = np.ones(GRID * GRID, np.bool_)


def patches_of(points: Floats) -> Patches:
    columns, rows = np.clip((points + 1) * (GRID / 2), 0, GRID - 1).astype(np.uint16)
    patches: Patches = rows * GRID + columns
    return patches


def clear_patches(pixels: Floats, background: Floats, patches: Patches) -> Flags:
    """For each patch, whether the frame shows the background there."""
    sums = _sum_by_patch(pixels, background, patches).reshape(GRID, GRID, 2)
    shared, total = cv2.sepFilter2D(sums, -1, _POOLING, _POOLING).reshape(-1, 2).T
    seen = np.sort(shared[total > 0] / total[total > 0])
    clear: Flags = shared >= _CLEAR * seen[3 * len(seen) // 4] * total if len(seen) else ALL_CLEAR
    return clear


def carried(clear: Flags, to_old: Matrix) -> Flags:
    """The same patches in another view, given the map from its unit coordinates to the old one's.

    What the old view did not reach counts as clear.
    """
    to_grid = unit_to_pixels(Size(GRID, GRID))
    covered = (~clear).reshape(GRID, GRID).astype(np.float32)
    moved = warp(covered, to_grid @ to_old @ np.linalg.inv(to_grid), Size(GRID, GRID))
    return moved.ravel() < 0.25


@kernel
def _sum_by_patch(pixels: Floats, background: Floats, patches: Patches) -> Floats:
    sums = np.zeros((GRID * GRID, 2), np.float32)
    for i in range(len(patches)):
        sums[patches[i], 0] += 2 * pixels[i] * background[i]
        sums[patches[i], 1] += pixels[i] * pixels[i] + background[i] * background[i]
    return sums
