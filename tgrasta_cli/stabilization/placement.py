"""All that says how one frame is drawn."""

from dataclasses import dataclass

import numpy as np

from tgrasta_cli.arrays import Floats, Matrix
from tgrasta_cli.geometry.maps import apply, corners, translation
from tgrasta_cli.geometry.mesh import Mapping, MeshWarp, node_places
from tgrasta_cli.settings import Size
from tgrasta_cli.stabilization.overlay import Overlay

_TOUCHING = 0.01  # Pixels.


@dataclass(frozen=True, slots=True)
class Placement:
    transform: Matrix  # The global part: an output pixel to an input pixel, in whole frames.
    overlay: Overlay
    shifts: Floats | None = None  # Of the mesh's nodes, which span the picture within the bars.

    def mapping(self) -> Mapping:
        """The whole warp, between the pictures within the bars."""
        transform = within_bars(self.transform, self.overlay)
        if self.shifts is None:
            return transform
        return MeshWarp(transform, self.shifts, self.overlay.size)

    def uncovers_edge(self, scene: Size) -> bool:
        """Whether the output reaches beyond a `scene` picture of this size."""
        size = self.overlay.size
        points = corners(size)
        if self.shifts is not None:
            points = node_places(self.shifts.shape[:2], size) + self.shifts
        places = apply(within_bars(self.transform, self.overlay), points)
        return bool(np.any((places < -_TOUCHING) | (places > np.subtract(scene, 1 - _TOUCHING))))


def within_bars(transform: Matrix, overlay: Overlay) -> Matrix:
    """A map between whole frames, as one between their pictures."""
    x, y = overlay.picture[:2]
    return translation(-x, -y) @ transform @ translation(x, y)


def in_frames(transform: Matrix, overlay: Overlay) -> Matrix:
    """The reverse of `within_bars`."""
    x, y = overlay.picture[:2]
    return translation(x, y) @ transform @ translation(-x, -y)
