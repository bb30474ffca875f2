"""What the background loses by being learned at a small size, kept at full size beside it."""

import math
from typing import NamedTuple, Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Image, Mask, Matrix, State
from tgrasta_cli.engine.geometry import resizing
from tgrasta_cli.scene.planes import opaque, warp
from tgrasta_cli.scene.tile import Grid
from tgrasta_cli.settings import Size

_MOST_PIXELS = 12_000_000  # A 4K view with its margins.
_LOOKS = 6  # How many are averaged. More would take out more noise, but follow changes later.


class Detail(NamedTuple):
    """The mean difference between clear frames and their small copies. It is never changed."""

    grid: Grid
    pixels: Floats  # Per unit of the scene's brightness, so it dims with the lights.
    looks: Floats  # On the tile's own grid.

    @classmethod
    def empty(cls, grid: Grid, shrink: float, channels: tuple[int, ...]) -> Self:
        scale = min(shrink, math.sqrt(_MOST_PIXELS / math.prod(grid.size)))
        width, height = (round(side * scale) for side in grid.size)
        pixels = np.zeros((height, width, *channels), np.float32)
        return cls(grid, pixels, np.zeros(grid.size[::-1], np.float32))

    @property
    def size(self) -> Size:
        return Size(self.pixels.shape[1], self.pixels.shape[0])

    @property
    def to_grid(self) -> Matrix:
        return resizing(self.size, self.grid.size)

    def inheriting(self, other: Self) -> Self:
        if other.grid.scene != self.grid.scene or other.pixels.ndim != self.pixels.ndim:
            return self
        across = self.grid.onto(other.grid)
        pixels = warp(other.pixels, np.linalg.inv(other.to_grid) @ across @ self.to_grid, self.size)
        return self._replace(pixels=pixels, looks=warp(other.looks, across, self.grid.size))

    def learned(
        self, image: Image, transform: Matrix, small: Floats, clear: Mask, brightness: float
    ) -> Self:
        """With one more frame, whose copy on the grid is `small`, averaged in where it is clear."""
        to_frame = transform @ self.grid.to_scene @ self.to_grid
        full = warp(opaque(image), to_frame, self.size, border=cv2.BORDER_REPLICATE)
        soft = cv2.resize(small, self.size, interpolation=cv2.INTER_LINEAR)
        lost = cv2.addWeighted(full, 1 / brightness, soft, -1 / brightness, 0, dtype=cv2.CV_32F)
        # What was covered may have changed, so its average starts again.
        looks = np.where(clear, np.minimum(self.looks + 1, _LOOKS), 0)
        share = cv2.resize((clear > 0) / np.maximum(looks, 1), self.size)
        pixels = cv2.blendLinear(lost, self.pixels, share, 1 - share)
        return self._replace(pixels=np.asarray(pixels, np.float32), looks=looks)

    def state(self) -> State:
        return self.grid.state() | {"pixels": self.pixels, "looks": self.looks}

    @classmethod
    def restored(cls, state: State) -> Self:
        return cls(Grid.restored(state), state["pixels"], state["looks"])
