"""What the background loses by being learned at a small size, kept at full size beside it."""

import math
from typing import NamedTuple, Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image, Matrix, State
from tgrasta_cli.background.grid import Grid
from tgrasta_cli.background.planes import opaque
from tgrasta_cli.geometry.maps import resizing
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size

_MOST_PIXELS = 12_000_000  # A 4K view with its margins.
_FRAMES = 6  # How many are averaged. More would take out more noise, but follow changes later.


class Detail(NamedTuple):
    """The mean difference between clear frames and their small copies. It is never changed."""

    grid: Grid
    pixels: Floats  # Per unit of the scene's brightness, so it dims with the lights.
    frames: Floats  # How many frames are averaged, on the model's own grid.

    @classmethod
    def laid_on(cls, grid: Grid, shrink: float, earlier: Self | None, *, grey: bool) -> Self:
        """Detail for a grid `shrink` times too coarse, with what can be kept of the earlier."""
        channels = () if grey else (3,)
        if earlier and (earlier.grid.scene, earlier.pixels.shape[2:]) != (grid.scene, channels):
            earlier = None
        if earlier and earlier.grid.same(grid):
            return earlier
        scale = min(shrink, math.sqrt(_MOST_PIXELS / math.prod(grid.size)))
        size = Size(*(round(side * scale) for side in grid.size))
        if not earlier:
            pixels = np.zeros((size.height, size.width, *channels), np.float32)
            return cls(grid, pixels, np.zeros(grid.size[::-1], np.float32))
        across = grid.onto(earlier.grid)
        to_earlier = np.linalg.inv(earlier.to_grid) @ across @ resizing(size, grid.size)
        pixels = warp(earlier.pixels, to_earlier, size)
        return cls(grid, pixels, warp(earlier.frames, across, grid.size))

    @property
    def size(self) -> Size:
        return Size(self.pixels.shape[1], self.pixels.shape[0])

    @property
    def to_grid(self) -> Matrix:
        return resizing(self.size, self.grid.size)

    def learned(
        self, image: Image, transform: Matrix, small: Floats, clear: Flags, brightness: float
    ) -> Self:
        """With one more frame, whose copy on the grid is `small`, averaged in where it is clear."""
        to_frame = transform @ self.grid.to_scene @ self.to_grid
        full = warp(opaque(image), to_frame, self.size, border=cv2.BORDER_REPLICATE)
        soft = cv2.resize(small, self.size, interpolation=cv2.INTER_LINEAR)
        lost = cv2.addWeighted(full, 1 / brightness, soft, -1 / brightness, 0, dtype=cv2.CV_32F)
        frames = np.minimum(self.frames + clear, _FRAMES)
        share = cv2.resize(clear / np.maximum(frames, 1), self.size)
        pixels = cv2.blendLinear(lost, self.pixels, share, 1 - share)
        return self._replace(pixels=np.asarray(pixels, np.float32), frames=frames)

    def forgetting(self, where: Flags) -> Self:
        """The next frame that shows these pixels will replace what is known of them."""
        return self._replace(frames=self.frames * ~where)

    def state(self) -> State:
        return self.grid.state() | {"pixels": self.pixels, "frames": self.frames}

    @classmethod
    def restored(cls, state: State) -> Self:
        return cls(Grid.restored(state), state["pixels"], state["frames"])
