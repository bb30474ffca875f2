"""A warp that varies across the frame: a transform, after shifts that are given on a grid."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Floats, Image, Matrix
from tgrasta_cli.geometry.maps import apply
from tgrasta_cli.settings import Size

_LATTICE = 8  # Pixels between the places where the warp is worked out. It is linear between them.


@dataclass(frozen=True, slots=True)
class MeshWarp:
    """Maps an output pixel p to the input's `transform` · (q + shift at q), with q = `before` · p.

    Like a matrix, it composes with matrices on either side by `@`.
    """

    transform: Matrix
    shifts: Floats  # Rows × columns × (x, y), at nodes that span `size` from corner to corner.
    size: Size
    before: Matrix = field(default_factory=lambda: np.eye(3))

    __array_ufunc__ = None  # So that NumPy leaves `matrix @ mesh` to this class.

    def __matmul__(self, first: Matrix) -> "MeshWarp":
        return replace(self, before=self.before @ first)

    def __rmatmul__(self, last: Matrix) -> "MeshWarp":
        return replace(self, transform=last @ self.transform)

    def apply(self, points: Doubles) -> Doubles:
        """Where N×2 output points lie in the input."""
        points = apply(self.before, points)
        rows, columns = self.shifts.shape[:2]
        across = hat_weights(points[:, 0] / max(self.size.width - 1, 1), columns)
        down = hat_weights(points[:, 1] / max(self.size.height - 1, 1), rows)
        shifts = np.einsum("nr,nc,rcd->nd", down, across, self.shifts, optimize=True)
        return apply(self.transform, points + shifts)

    def coordinates(self, size: Size) -> tuple[Image, Image]:
        """The input's x and y for each pixel of an output of `size`."""
        # One more on each side, since `resize` does not extrapolate.
        x, y = ((np.arange(-1, side // _LATTICE + 2) + 0.5) * _LATTICE - 0.5 for side in size)
        points = self.apply(np.dstack(np.meshgrid(x, y)).reshape(-1, 2))
        planes = points.T.reshape(2, len(y), len(x)).astype(np.float32)
        inside = np.s_[_LATTICE : _LATTICE + size.height, _LATTICE : _LATTICE + size.width]
        across, down = (cv2.resize(it, None, fx=_LATTICE, fy=_LATTICE)[inside] for it in planes)
        return across, down


Mapping = Matrix | MeshWarp
"""From output pixels to input pixels."""


def hat_weights(places: Doubles, nodes: int) -> Doubles:
    """N×nodes: linear interpolation at places from 0 to 1, between evenly spaced nodes."""
    scaled = np.clip(places, 0, 1)[:, None] * (nodes - 1)
    return np.asarray(np.maximum(1 - np.abs(scaled - np.arange(nodes)), 0))


def node_places(shape: tuple[int, ...], size: Size) -> Doubles:
    """Rows × columns × (x, y): where the nodes of a mesh over a picture of `size` lie."""
    x, y = (np.linspace(0, side - 1, nodes) for side, nodes in zip(size, shape[::-1], strict=True))
    return np.dstack(np.meshgrid(x, y))
