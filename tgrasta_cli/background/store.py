"""The backgrounds of the keyframes that a camera has held, within bounded memory."""

import math

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix, State, nested, numbered
from tgrasta_cli.background.grid import Grid
from tgrasta_cli.background.model import Model
from tgrasta_cli.geometry.maps import apply, corners, resizing
from tgrasta_cli.settings import MASK_PIXELS, Size
from tgrasta_cli.tracking.pose import Pose

_CAPACITY = 16
_PADDING = 8  # A model grows by this many pixels at a time,
_MARGIN = 0.35  # until it overhangs its view by this much. The tracker has left the view by then.


def working_size(window: Size) -> Size:
    shrink = math.ceil(math.sqrt(window.width * window.height / MASK_PIXELS))
    return Size(math.ceil(window.width / shrink), math.ceil(window.height / shrink))


def _padding(outline: Doubles, size: Size) -> Doubles:
    """What a grid lacks on its left, top, right and bottom to hold some points."""
    overhang = np.concatenate([-outline.min(axis=0), outline.max(axis=0) + 1 - size])
    steps: Doubles = np.ceil(np.fmax(overhang - 1, 0) / _PADDING)
    return steps * _PADDING


class ModelStore:
    """A model for each keyframe. A new model starts with what the others know of its ground."""

    def __init__(self, window: Size) -> None:
        self.models: list[Model] = []  # The most recently used first.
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

    def model(self, pose: Pose, frame: Size) -> Model:
        """The model for a frame: the current one if that will do, else a merger of the others."""
        related = [model for model in self.models if model.grid.scene == pose.scene]
        own = next((model for model in related if model.grid.view == pose.keyframe), None)
        grid = self.grown(own.grid if own else self.view(pose), pose, pose.transform, frame)
        if own and own is self.models[0] and grid is own.grid:
            return own
        return Model.merged(grid, sorted(related, key=lambda model: model is not own))

    def select(self, model: Model) -> None:
        """Make a model the current one. It replaces its view's, or pushes out the oldest."""
        view = model.grid.scene, model.grid.view
        others = [other for other in self.models if (other.grid.scene, other.grid.view) != view]
        self.models = [model, *others][:_CAPACITY]

    def state(self) -> State:
        states = (nested(str(index), model.state()) for index, model in enumerate(self.models))
        return {key: value for state in states for key, value in state.items()}

    def restore(self, state: State) -> None:
        self.models = [Model.restored(each) for each in numbered("", state)]
