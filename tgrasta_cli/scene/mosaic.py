"""The backgrounds of the views that a camera has held, within bounded memory."""

import itertools
import math

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix, State, nested, part
from tgrasta_cli.geometry.maps import apply, corners, resizing
from tgrasta_cli.scene.tile import Grid, Tile
from tgrasta_cli.settings import MASK_PIXELS, Size
from tgrasta_cli.tracking.pose import Pose

_TILES = 16
_PADDING = 8  # A tile grows by this many pixels at a time,
_MARGIN = 0.35  # until it overhangs its view by this much. The tracker has left the view by then.


def working_size(window: Size) -> Size:
    shrink = math.ceil(math.sqrt(window.width * window.height / MASK_PIXELS))
    return Size(math.ceil(window.width / shrink), math.ceil(window.height / shrink))


def _padding(outline: Doubles, size: Size) -> Doubles:
    """What a grid lacks on its left, top, right and bottom to hold some points."""
    overhang = np.concatenate([-outline.min(axis=0), outline.max(axis=0) + 1 - size])
    steps: Doubles = np.ceil(np.fmax(overhang - 1, 0) / _PADDING)
    return steps * _PADDING


class Mosaic:
    """A tile for each view. A new tile starts with what the others know of its ground."""

    def __init__(self, window: Size) -> None:
        self.tiles: list[Tile] = []  # The most recently used first.
        self._window = window
        self._size = working_size(window)
        self._to_window = resizing(self._size, window)

    def view(self, pose: Pose) -> Grid:
        """The grid of a pose's view, without margins."""
        return Grid(pose.scene, pose.keyframe, pose.anchor @ self._to_window, self._size)

    def grown(self, grid: Grid, pose: Pose, transform: Matrix, frame: Size) -> Grid:
        """A grid of the pose's view, padded if need be to hold a frame that lies at `transform`."""
        if frame != self._window:  # Only a window of the frame matters.
            return grid
        outline = apply(np.linalg.inv(transform @ grid.to_scene), corners(frame))
        if not _padding(outline, grid.size).any():
            return grid
        reach = np.array(self._size) * _MARGIN
        bounds = apply(self.view(pose).onto(grid), np.array([-reach, self._size + reach]))
        padding = _padding(np.clip(outline, *bounds), grid.size)
        return grid.padded(*padding.astype(int).tolist()) if padding.any() else grid

    def tile(self, pose: Pose, frame: Size) -> Tile:
        """The tile for a frame: the current one if that will do, else one pieced together."""
        related = [tile for tile in self.tiles if tile.grid.scene == pose.scene]
        own = next((tile for tile in related if tile.grid.view == pose.keyframe), None)
        grid = self.grown(own.grid if own else self.view(pose), pose, pose.transform, frame)
        if own and own is self.tiles[0] and grid is own.grid:
            return own
        return Tile.pieced(grid, sorted(related, key=lambda tile: tile is not own))

    def remember(self, tile: Tile) -> None:
        """Make a tile the current one. It replaces its view's, or pushes out the oldest."""
        view = tile.grid.scene, tile.grid.view
        others = [other for other in self.tiles if (other.grid.scene, other.grid.view) != view]
        self.tiles = [tile, *others][:_TILES]

    def state(self) -> State:
        states = (nested(str(index), tile.state()) for index, tile in enumerate(self.tiles))
        return {key: value for state in states for key, value in state.items()}

    def restore(self, state: State) -> None:
        states = (part(str(index), state) for index in itertools.count())
        self.tiles = [Tile.restored(each) for each in itertools.takewhile(bool, states)]
