"""The frame's rectangle, and how much of it a corrected picture gives up.

Planning is done in centred coordinates whose unit is half the frame's diagonal. A *correction*
maps the steady camera's picture to the input frame. A *margin* is the share of the width, and of
the height, that the crop takes off.
"""

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.geometry.maps import apply, translation
from tgrasta_cli.geometry.twists import IDENTITY, normalized
from tgrasta_cli.settings import Size

_CLOCKWISE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])

_SMALL_RADIUS = 0.25 / 6e-4  # Pixels. A larger frame is not shown pixel for pixel.
_PEAK = 4  # The fit's noise reaches a few times its usual size in a long clip.


class CropWindow:
    """For a picture of `size`, whose top-left pixel is at `origin` in the frame."""

    def __init__(self, size: Size, origin: tuple[float, float] = (0, 0)) -> None:
        x, y = np.maximum(np.subtract(size, 1), 1) / 2
        self.radius = float(np.hypot(x, y))
        self.corners: Doubles = _CLOCKWISE * [x, y] / self.radius
        right, bottom = self.corners[2]
        # Left, top, right and bottom, as lines that are positive inside.
        self.edges = np.array([[1, 0, right], [0, 1, bottom], [-1, 0, right], [0, -1, bottom]])
        self._to_pixels = (
            translation(*origin) @ translation(x, y) @ np.diag([self.radius] * 2 + [1])
        )
        self._from_pixels = np.linalg.inv(self._to_pixels)

    def centred(self, transforms: Matrix) -> Matrix:
        return normalized(self._from_pixels @ transforms @ self._to_pixels)

    def in_pixels(self, corrections: Matrix, margins: Doubles) -> Matrix:
        """Output pixel to input pixel, with the crop."""
        cropped = corrections.copy()
        cropped[..., :2] *= (1 - margins)[:, None, None]
        # Converting the difference keeps the identity exact.
        transforms = IDENTITY + self._to_pixels @ (cropped - IDENTITY) @ self._from_pixels
        return np.asarray(transforms / transforms[:, 2:, 2:])

    def cropped_corners(self, margins: Doubles) -> Doubles:
        """N×3×4: the crop's corners as homogeneous columns."""
        points = np.ones((len(margins), 3, 4))
        points[:, :2] = self.corners.T * (1 - margins)[:, None, None]
        return points

    def clearance(self, corrections: Matrix, margins: Doubles) -> Doubles:
        """N×4×4: how far inside each edge of the input each corner of the crop lies."""
        return np.asarray(self.edges @ corrections @ self.cropped_corners(margins))

    def margins_for(self, corrections: Matrix) -> Doubles:
        """The least margin at which each frame shows no border; 1 if there is none."""
        edges = self.edges @ corrections
        scales = edges[..., 2] / (np.abs(edges[..., :2]) @ self.corners[2])
        return np.asarray(np.clip(1 - scales.min(axis=1), 0, 1))

    def contain(self, corrections: Matrix, margins: Doubles, least: Matrix = IDENTITY) -> Matrix:
        """Weaken each correction toward the `least`, just enough that no border shows."""
        idle = np.maximum(self.clearance(least, margins), 0)
        full = np.minimum(self.clearance(corrections, margins), 0)
        shares = np.divide(idle, idle - full, out=np.ones_like(idle), where=full < -1e-9)
        strength = shares.min(axis=(1, 2)) * (margins > 0)
        return np.asarray(least + strength[:, None, None] * (corrections - least))

    def offsets(self, corrections: Matrix) -> Doubles:
        """N×8: how each correction moves the corners."""
        return (apply(corrections, self.corners) - self.corners).reshape(-1, 8)

    def is_invisible(self, corrections: Matrix, pixels: float) -> bool:
        """Whether corrections stay under `pixels`, and so are not worth a crop and a resampling."""
        moved = self.visible_shifts(corrections)
        return bool(np.quantile(moved, 0.95) < pixels and moved.max() < _PEAK * pixels)

    def visible_shifts(self, transforms: Matrix) -> Doubles:
        """How far each moves the corners, in pixels of a screen."""
        return distances(self.offsets(transforms)) * min(self.radius, _SMALL_RADIUS)


def distances(offsets: Doubles) -> Doubles:
    """How far the corners move on average, for each row of offsets."""
    return np.asarray(np.linalg.norm(offsets.reshape(-1, 4, 2), axis=2).mean(axis=1))
