"""A keyframe's background: a subspace, and how far each pixel strays from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask, State, copied
from tgrasta_cli.background.grid import Grid
from tgrasta_cli.background.noise import PAIRS
from tgrasta_cli.background.planes import GREEN, above, warp_planes
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.grasta.grassmann import orthonormal
from tgrasta_cli.grasta.step_size import StepSize

CONFIRMED = 5
"""Frames after which a blob has persisted."""

_FIRST_DEVIATION = 10  # Levels by which a pixel that was seen once may be wrong.
_RESAMPLED_COUNT = 3.0  # What a resampled pixel counts for: it is soft, and should sharpen soon.
_PER_PIXEL = ("covariance", "count", "age", "last_green", "occupied", "persistence")


@dataclass(slots=True, eq=False)
class Model:
    grid: Grid
    basis: Floats  # Uᵀ, as orthonormal planes: d×3×H×W.
    weights: Floats  # w, at the last step.
    covariance: Floats  # Of the residual's colour: 6×H×W.
    count: Floats  # The frames that a pixel was learned from; 0 for ground never seen.
    age: Floats  # Seconds for which it has been foreground.
    last_green: Floats  # At the last step.
    occupied: Mask  # By the last frame's objects and their shadows.
    persistence: Mask  # The frames for which its blob has lasted, up to `CONFIRMED`.
    step_size: StepSize = field(default_factory=lambda: StepSize("adaptive"))
    image: Floats = field(init=False)  # Uw
    _noise: Floats | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        self.set_weights(self.weights)

    def noise(self, reach: int) -> Floats:
        """The covariance, with that within `reach` pixels: leaves and ripples change places."""
        if self._noise is None:
            self._noise, box = np.empty_like(self.covariance), (2 * reach + 1,) * 2
            for own, shared in zip(self.covariance, self._noise, strict=True):
                cv2.addWeighted(own, 0.5, cv2.blur(own, box), 0.5, 0, shared)
            self._noise[:3] += np.square(_FIRST_DEVIATION / np.maximum(self.count, 1))
        return self._noise

    def set_weights(self, weights: Floats) -> None:
        self._noise = None
        self.weights, self.image = weights, np.tensordot(weights, self.basis, 1)

    @classmethod
    def spanning(cls, grid: Grid, image: Floats, modes: Sequence[Floats] = ()) -> Self:
        """The span of an `image` and of the `modes` in which it varies. No pixel counts as seen."""
        # Even pure black must have a direction.
        rows = np.array([image + np.float32(1e-3), *modes]).reshape(1 + len(modes), -1)
        basis, shape = orthonormal(rows), image.shape[1:]
        return cls(
            grid,
            basis.reshape(-1, *image.shape),
            basis @ rows[0],
            np.zeros((len(PAIRS), *shape), np.float32),
            np.zeros(shape, np.float32),
            np.zeros(shape, np.float32),
            image[GREEN].copy(),
            np.zeros(shape, np.uint8),
            np.full(shape, CONFIRMED, np.uint8),
        )

    @classmethod
    def merged(cls, grid: Grid, sources: Sequence[Self]) -> Self:
        """What other models know of a `grid`. Where the `sources` overlap, the earlier counts."""
        image = np.zeros((3, *grid.size[::-1]), np.float32)
        blank, modes = cls.spanning(grid, image), []
        for source in sources:
            to_source, known = grid.onto(source.grid), blank.count > 0
            offered = warp(above(source.count, 0), to_source, grid.size) == 255
            if not (fresh := offered & ~known).any():
                continue
            theirs = warp_planes(source.image, to_source, grid.size)
            if (shared := offered & known).any():  # It may have been left in another light.
                theirs *= (image[GREEN][shared].mean() + 1) / (theirs[GREEN][shared].mean() + 1)
            np.copyto(image, theirs, where=fresh)
            for name in _PER_PIXEL:
                planes = getattr(source, name).reshape(-1, *source.count.shape)
                moved = warp_planes(planes, to_source, grid.size).squeeze(
                    0 if len(planes) == 1 else ()
                )
                np.copyto(getattr(blank, name), moved, where=fresh)
            if source.grid.view != grid.view:
                np.minimum(blank.count, _RESAMPLED_COUNT, out=blank.count, where=fresh)
            if not known.any():
                rotation, _ = np.linalg.qr(source.weights[:, None], mode="complete")
                others = np.tensordot(rotation.T[1:], source.basis, 1).astype(np.float32)
                modes = [warp_planes(mode, to_source, grid.size) * fresh for mode in others]
        spanned = cls.spanning(grid, image, modes)
        return replace(blank, basis=spanned.basis, weights=spanned.weights)

    def state(self) -> State:
        arrays = {name: getattr(self, name) for name in ("basis", "weights", *_PER_PIXEL)}
        return self.grid.state() | copied(arrays | self.step_size.state())

    @classmethod
    def restored(cls, state: State) -> Self:
        grid, arrays = Grid.restored(state), copied(state)
        stored = {name: arrays[name] for name in ("basis", "weights", *_PER_PIXEL)}
        model = cls(grid, **stored, step_size=StepSize.restored("adaptive", arrays))
        # The kernels check no bounds.
        shapes = {stored[name].shape[-2:] for name in ("basis", *_PER_PIXEL)}
        if shapes != {grid.size[::-1]} or (len(model.image), len(model.covariance)) != (
            3,
            len(PAIRS),
        ):
            raise ValueError("a background's arrays differ in size")
        return model
