"""A frame as it lies on a tile."""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask, Matrix
from tgrasta_cli.geometry.maps import resizing, size_of
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.scene.planes import Levels, Reduced, to_planes
from tgrasta_cli.scene.tile import Grid


class Look(NamedTuple):
    planes: Floats  # Beyond the frame, its edge is repeated.
    visible: Mask  # Inside the frame, and neither ignored nor a caption.


def look_at(frame: Reduced, transform: Matrix, grid: Grid, levels: Levels, usable: Mask) -> Look:
    """Resample a frame, and the mask of its usable pixels, which may have any size."""
    to_frame = transform @ grid.to_scene
    image = warp(frame.image, frame.to_reduced @ to_frame, grid.size, border=cv2.BORDER_REPLICATE)
    to_usable = resizing(frame.size, size_of(usable)) @ to_frame
    visible = warp(usable, to_usable, grid.size, interpolation=cv2.INTER_NEAREST)
    return Look(to_planes(image, levels), np.asarray(visible, np.uint8))
