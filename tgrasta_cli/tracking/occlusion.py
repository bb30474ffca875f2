"""Which parts of the window something stands in front of.

An ℓ1 fit ignores scattered outliers, but it can follow a large object with strong edges.
So patches that disagree with the background at one level are left out of the next.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.geometry.groups import unit_to_pixels
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.jit import kernel
from tgrasta_cli.settings import Size

Patches = NDArray[np.uint16]
"""For each point, the patch that it lies in."""

GRID = 16  # Patches along the window's longer side.
_POOLING = np.array([0.15, 0.7, 0.15], np.float32)

UNOCCLUDED: Flags = np.ones(GRID * GRID, np.bool_)


def patches_of(points: Floats) -> Patches:
    columns, rows = np.clip((points + 1) * (GRID / 2), 0, GRID - 1).astype(np.uint16)
    patches: Patches = rows * GRID + columns
    return patches


def unoccluded_patches(
    pixels: Floats, background: Floats, patches: Patches, agreement: float
) -> Flags:
    """For each patch, whether the frame shows the background there, to within `agreement`."""
    sums = np.zeros((GRID, GRID, 2), np.float32)
    _sum_by_patch(pixels, background, patches, sums.reshape(-1, 2))
    shared, total = cv2.sepFilter2D(sums, -1, _POOLING, _POOLING).reshape(-1, 2).T
    seen = np.sort(shared[total > 0] / total[total > 0])
    if not len(seen) or agreement < 0:
        return UNOCCLUDED
    return np.asarray(shared >= agreement * seen[3 * len(seen) // 4] * total)


def warp_patches(unoccluded: Flags, to_old: Matrix) -> Flags:
    """The same patches in another view, given the map from its unit coordinates to the old one's.

    What the old view did not reach counts as unoccluded.
    """
    to_grid = unit_to_pixels(Size(GRID, GRID))
    occluded = (~unoccluded).reshape(GRID, GRID).astype(np.float32)
    moved = warp(occluded, to_grid @ to_old @ np.linalg.inv(to_grid), Size(GRID, GRID))
    return moved.ravel() < 0.25


@kernel
def _sum_by_patch(pixels: Floats, background: Floats, patches: Patches, sums: Floats) -> None:
    for i in range(len(patches)):
        sums[patches[i], 0] += 2 * pixels[i] * background[i]
        sums[patches[i], 1] += pixels[i] * pixels[i] + background[i] * background[i]
