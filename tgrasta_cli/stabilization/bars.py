"""Finding the bars of a letterbox or a pillarbox."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Image
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.stabilization.params import OverlayParams

_BLACK = 32  # A flat strip of any other level is a bar only if it has a twin across the frame.
_EMPTY = 0.04  # The share of a bar's row that may be noise.
_SOFT_EDGE = 2  # Rows in which scaling and coding blur a bar into the picture.
_WIDEST = 0.45  # Of the frame's side.


class BarFinder:
    """Keeps, for each row and column, how much of it has differed from the frame's corner."""

    def __init__(self, size: Size, params: OverlayParams) -> None:
        self._size, self._params, self._samples = size, params, 0
        # From the left, right, top and bottom inward.
        self._shares = [np.zeros(side) for side in size for _ in range(2)]
        self._levels = np.zeros(4)

    def add(self, grey: Image) -> None:
        columns, rows = grey[:: 1 + len(grey) // 100].T, grey[:, :: 1 + grey.shape[1] // 100]
        for side, lines in enumerate((columns, columns[::-1], rows, rows[::-1])):
            level = float(np.median(lines[0]))
            differences = cv2.absdiff(np.ascontiguousarray(lines), np.array([level]))
            self._shares[side] += (differences > self._params.flatness).mean(axis=1)
            self._levels[side] += level
        self._samples += 1

    def picture(self) -> Box:
        """What lies within the bars: the whole frame, if there are none."""
        samples = max(self._samples, 1)
        bars = np.array([self._thickness(shares / samples) for shares in self._shares])
        twins = bars[[1, 0, 3, 2]] > 0
        left, right, top, bottom = (bars * (twins | (self._levels / samples < _BLACK))).tolist()
        return Box(left, top, self._size.width - left - right, self._size.height - top - bottom)

    def _thickness(self, shares: Doubles) -> int:
        """A bar ends in one straight line, after which the picture lasts. Subtitles do not."""
        lasting = max(len(shares) // 10, 2 * _SOFT_EDGE)
        if shares[0] > _EMPTY:
            return 0
        for line in range(1, int(_WIDEST * len(shares))):
            if shares[line : line + lasting].min() > self._params.min_picture:
                if shares[max(line - 1 - _SOFT_EDGE, 0)] > _EMPTY:
                    return 0
                edge = shares[line : line + _SOFT_EDGE + 1]
                return line + int(np.argmax(edge > 0.8 * edge[-1]))
        return 0
