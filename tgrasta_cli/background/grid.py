"""Where a background's pixels lie in its scene, and a frame resampled onto them."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask, Matrix, State
from tgrasta_cli.background.planes import Levels, Reduced, to_planes
from tgrasta_cli.geometry.maps import resizing, size_of, translation
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size


class Grid(NamedTuple):
    """Where a model's pixels lie."""

    scene: int
    view: int  # The keyframe's number.
    to_scene: Matrix
    size: Size

    def padded(self, left: int, top: int, right: int, bottom: int) -> Self:
        size = Size(self.size.width + left + right, self.size.height + top + bottom)
        return self._replace(to_scene=self.to_scene @ translation(-left, -top), size=size)

    def same(self, other: Self) -> bool:
        placed_alike = self.size == other.size and np.array_equal(self.to_scene, other.to_scene)
        return self.scene == other.scene and placed_alike

    def onto(self, other: Self) -> Matrix:
        """The map from this grid's pixels to another's."""
        return np.asarray(np.linalg.solve(other.to_scene, self.to_scene), np.float64)

    def state(self) -> State:
        return {name: np.array(value) for name, value in self._asdict().items()}

    @classmethod
    def restored(cls, state: State) -> Self:
        size = Size(*state["size"].tolist())
        return cls(int(state["scene"]), int(state["view"]), state["to_scene"], size)


class Observation(NamedTuple):
    """A frame on a grid."""

    planes: Floats  # Beyond the frame, its edge is repeated.
    visible: Mask  # Inside the frame, and not ignored.


def observe(
    frame: Reduced, transform: Matrix, grid: Grid, levels: Levels, allowed: Mask
) -> Observation:
    """Resample a `frame` that lies at `transform`, and its `allowed` pixels, of any size."""
    to_frame = transform @ grid.to_scene
    image = warp(frame.image, frame.to_reduced @ to_frame, grid.size, border=cv2.BORDER_REPLICATE)
    to_allowed = resizing(frame.size, size_of(allowed)) @ to_frame
    visible = warp(allowed, to_allowed, grid.size, interpolation=cv2.INTER_NEAREST)
    return Observation(to_planes(image, levels), np.asarray(visible, np.uint8))
