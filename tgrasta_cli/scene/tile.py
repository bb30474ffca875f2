"""A view's background, and what else is known of each of its pixels."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask, Matrix, State, copied
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.scene.palette import Palette
from tgrasta_cli.scene.planes import warp_planes
from tgrasta_cli.scene.subspace import Subspace
from tgrasta_cli.settings import Size

# The planes of `Tile.record`.
LUMA_NOISE = 0  # How far the empty scene strays from its background, as a variance.
CHROMA_NOISE = 1
SEEN = 2  # How many looks the pixel was learned from; 0 for ground never seen.
AGE = 3  # Seconds for which it has been foreground.
LAST_LUMA = 4  # As it was when last learned from.
SWAY = 5  # How often the pixels around it jump to a familiar colour, as leaves and ripples do.
_RECORD_PLANES = 6

LEAST_NOISE = np.float32(4)  # Stands in for the variance of a pixel that has never changed.
_RESAMPLED_LOOKS = 3.0  # What a resampled pixel counts for: it is soft, and should sharpen soon.


class Grid(NamedTuple):
    """Where a tile's pixels lie."""

    scene: int
    view: int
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


@dataclass(slots=True, eq=False)
class Tile:
    grid: Grid
    subspace: Subspace
    palette: Palette
    record: Floats
    covered: Mask  # By the last frame's objects.

    @classmethod
    def pieced(cls, grid: Grid, sources: list[Self]) -> Self:
        """A tile made of what others know. Where they overlap, the earlier one counts."""
        shape = grid.size[::-1]
        picture = np.zeros((3, *shape), np.float32)
        record = np.zeros((_RECORD_PLANES, *shape), np.float32)
        covered, palette, modes = np.zeros(shape, np.uint8), Palette.empty(grid.size), []
        for source in sources:
            to_source = grid.onto(source.grid)
            seen = (source.record[SEEN] > 0).astype(np.uint8) * np.uint8(255)
            offered, known = warp(seen, to_source, grid.size) == 255, record[SEEN] > 0
            if not (fresh := offered & ~known).any():
                continue
            theirs = warp_planes(source.subspace.picture, to_source, grid.size)
            if (shared := offered & known).any():  # It may have been left in another light.
                theirs *= (picture[0][shared].mean() + 1) / (theirs[0][shared].mean() + 1)
            notes = warp_planes(source.record, to_source, grid.size)
            if source.grid.view != grid.view:
                np.minimum(notes[SEEN], _RESAMPLED_LOOKS, out=notes[SEEN])
            np.copyto(picture, theirs, where=fresh)
            np.copyto(record, notes, where=fresh)
            palette.inherit(source.palette, to_source)
            if not known.any():
                covered = warp(
                    source.covered, to_source, grid.size, interpolation=cv2.INTER_NEAREST
                )
                modes = [
                    warp_planes(mode, to_source, grid.size) * fresh
                    for mode in source.subspace.modes()
                ]
        return cls(grid, Subspace.spanning(picture, modes), palette, record, covered)

    def state(self) -> State:
        arrays: State = {"basis": self.subspace.basis, "picture": self.subspace.picture}
        arrays |= {"palette": self.palette.swatches, "record": self.record, "covered": self.covered}
        return self.grid.state() | copied(arrays)

    @classmethod
    def restored(cls, state: State) -> Self:
        subspace = Subspace(state["basis"].copy(), state["picture"].copy())
        return cls(
            Grid.restored(state),
            subspace,
            Palette(state["palette"].copy()),
            state["record"].copy(),
            state["covered"].copy(),
        )
