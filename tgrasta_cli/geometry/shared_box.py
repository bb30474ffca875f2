"""The part of a window that every frame covers."""

from collections.abc import Sequence

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.settings import Box, Size

_CHUNK = 256  # Frames at a time, which bounds the memory.
_TOLERANCE = 0.01  # Pixels. A fit's rounding should not cost a whole row.


def shared_box(transforms: Matrix, window: Size, frames: Sequence[Size]) -> Box:
    """The largest upright box of whole window pixels that lies inside every frame.

    `transforms` map window pixels to those of frames of the given sizes. If the frames have
    nothing in common, the box has no width and no height.
    """
    first, last = _shared_columns(np.asarray(transforms), window, np.asarray(frames))
    best = Box(0, 0, 0, 0)
    # The shared part is convex, so a box fits if its top and bottom rows do.
    for top in np.flatnonzero(first <= last).tolist():
        lefts = np.maximum(first[top], first[top:])
        widths = np.minimum(last[top], last[top:]) - lefts + 1
        row = int(np.argmax(widths * np.arange(1, len(widths) + 1)))
        if widths[row] * (row + 1) > best.width * best.height:
            best = Box(int(lefts[row]), top, int(widths[row]), row + 1)
    return best


def _shared_columns(transforms: Matrix, window: Size, sizes: Doubles) -> tuple[Doubles, Doubles]:
    """The first and last column that all frames cover, in each row of the window."""
    first, last = np.zeros(window.height), np.full(window.height, window.width - 1.0)
    for start in range(0, len(transforms), _CHUNK):
        chunk = transforms[start : start + _CHUNK]
        chunk = chunk * np.sign(chunk[:, 2:, 2:])
        points, depth = chunk[:, :2], chunk[:, 2:]
        far = sizes[start : start + _CHUNK, :, None] - 1 + _TOLERANCE
        # Each edge of each frame, as ax + by + c ≥ 0 in the window.
        edges = np.concatenate([points + _TOLERANCE * depth, far * depth - points]).reshape(-1, 3)
        a, b, c = edges.T
        crossings = -(np.outer(np.arange(window.height), b) + c) / np.where(a == 0, 1e-12, a)
        first = np.maximum(first, crossings[:, a >= 0].max(axis=1, initial=0))
        last = np.minimum(last, crossings[:, a < 0].min(axis=1, initial=window.width))
    return np.ceil(first), np.floor(last)
