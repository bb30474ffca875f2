"""A part of the scene to watch. It is laid on the background, so it moves as the camera does."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Mask, Matrix
from tgrasta_cli.background.grid import Grid
from tgrasta_cli.background.planes import above
from tgrasta_cli.geometry.maps import resizing, size_of
from tgrasta_cli.geometry.warp import warp


class Zone:
    """The pixels that are `inside`, of a picture onto which `from_scene` maps the scene's."""

    def __init__(self, inside: Flags, from_scene: Matrix) -> None:
        self._inside, self._from_scene = above(inside, 0), from_scene
        self._drawn: tuple[Grid, Mask] | None = None

    def on(self, grid: Grid) -> Mask:
        """The zone's pixels on a background's grid."""
        if not (self._drawn and self._drawn[0].same(grid)):
            # Each pixel is sampled at several points, so that a thin line is not stepped over.
            to_zone = self._from_scene @ grid.to_scene
            finer = max(int(np.ceil(np.sqrt(abs(np.linalg.det(to_zone[:2, :2]))))), 1)
            fine = np.empty((finer * grid.size.height, finer * grid.size.width), np.uint8)
            to_zone = to_zone @ resizing(size_of(fine), grid.size)
            warp(self._inside, to_zone, size_of(fine), interpolation=cv2.INTER_NEAREST, into=fine)
            self._drawn = grid, above(cv2.resize(fine, grid.size, interpolation=cv2.INTER_AREA), 0)
        return self._drawn[1]
