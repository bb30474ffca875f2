"""The part of a window's plane that any frame covers."""

from collections.abc import Sequence

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.geometry.maps import corners
from tgrasta_cli.settings import Box, Size


def enclosing_box(transforms: Matrix, frames: Sequence[Size]) -> Box | None:
    """The smallest box of whole window pixels that holds every frame, to the nearest pixel.

    `transforms` map window pixels to those of frames of the given sizes. None if a frame
    reaches past the horizon, where it has no end.
    """
    outlines = np.array([np.c_[corners(size), np.ones(4)] for size in frames])
    placed = outlines @ np.linalg.inv(transforms).swapaxes(1, 2)
    depths = placed[..., 2:]
    if (depths * depths[:, :1] <= 0).any():
        return None
    points = (placed[..., :2] / depths).reshape(-1, 2).round()
    return Box(*points.min(axis=0).tolist(), *(np.ptp(points, axis=0) + 1).tolist())
