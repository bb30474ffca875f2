"""The colours that the scenery shows around each place.

Leaves and ripples stray too far from any one background for a noise level to tell them from an
object. But they only trade places: whatever colour turns up was already common nearby.
"""

from typing import NamedTuple, Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image, Mask, Matrix
from tgrasta_cli.geometry.maps import apply
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.planes import above
from tgrasta_cli.scene.subspace import Indices
from tgrasta_cli.settings import Size

_CELL = 16  # Pixels a side.
_SWATCHES = 128  # For each cell,
_REACH = 20  # taken within this many pixels of its centre.
_UNSET = 1e3  # Like no colour at all.
_LUMA_RADIUS, _CHROMA_RADIUS = np.float32(14), np.float32(8)  # Colours this near are alike.
_COMMON = 2  # Swatches that a familiar colour is like. One might be a stray.
_JUMP = 20  # Levels.
_BOUGH = (25, 25)  # The neighbourhood that sways together, in pixels.


class Palette(NamedTuple):
    swatches: Floats  # Rows × columns × 3 × swatches, as multiples of the light at the cell.

    @classmethod
    def empty(cls, size: Size) -> Self:
        columns, rows = (-(-side // _CELL) for side in size)
        return cls(np.full((rows, columns, 3, _SWATCHES), _UNSET, np.float32))

    def inherit(self, other: Self, to_other: Matrix) -> None:
        """Give each empty cell the swatches of the other's cell that lies under its centre."""
        cells = np.argwhere(self.swatches[..., 0, :].min(axis=-1) == _UNSET)
        theirs = apply(to_other, (cells[:, ::-1] + 0.5) * _CELL)[:, ::-1] // _CELL
        inside = ((theirs >= 0) & (theirs < other.swatches.shape[:2])).all(axis=1)
        self.swatches[*cells[inside].T] = other.swatches[*theirs[inside].astype(int).T]

    def learn(
        self,
        planes: Floats,
        background: Floats,
        clear: Mask,
        share: float,
        rng: np.random.Generator,
    ) -> None:
        """Swap a share of the swatches, and any that are unset, for a frame's clear pixels."""
        offsets = rng.integers(-_REACH, _REACH, (_SWATCHES, 2), endpoint=True) + _CELL // 2
        due = rng.random(_SWATCHES) < share
        _swap(self.swatches, planes, self._light(background), clear, offsets, due)

    def familiar(self, planes: Floats, background: Floats, asked: Mask) -> Mask:
        """Those of the pixels asked about whose colour is common around them."""
        return _familiar(self.swatches, planes, self._light(background), asked)

    def swayed(self, planes: Floats, background: Floats, earlier: Floats, visible: Mask) -> Mask:
        """Pixels that have jumped, away from the background, to a familiar colour."""
        jump = np.minimum(cv2.absdiff(planes[0], earlier), cv2.absdiff(planes[0], background[0]))
        return self.familiar(planes, background, above(jump, _JUMP) & visible)

    def _light(self, background: Floats) -> Floats:
        rows, columns = self.swatches.shape[:2]
        coarse = cv2.resize(background[0, ::4, ::4], (columns, rows), interpolation=cv2.INTER_AREA)
        return np.asarray(abs(cv2.blur(coarse, (3, 3))) + 1, np.float32)


def spread_sway(swayed: Image) -> Floats:
    """The share of pixels that swayed around each one, given 255 for those that did."""
    return np.asarray(cv2.blur(swayed, _BOUGH) * np.float32(1 / 255), np.float32)


@kernel
def _swap(
    swatches: Floats, planes: Floats, light: Floats, clear: Mask, offsets: Indices, due: Flags
) -> None:
    height, width = clear.shape
    for row, column in np.ndindex(light.shape):
        cell = swatches[row, column]
        for slot in range(_SWATCHES):
            if due[slot] or cell[0, slot] == _UNSET:
                y = min(abs(row * _CELL + offsets[slot, 0]), height - 1)
                x = min(abs(column * _CELL + offsets[slot, 1]), width - 1)
                if clear[y, x]:
                    for plane in range(3):
                        cell[plane, slot] = planes[plane, y, x] / light[row, column]


@kernel
def _familiar(swatches: Floats, planes: Floats, light: Floats, asked: Mask) -> Mask:
    height, width = asked.shape
    answers = np.zeros_like(asked)
    for y in range(height):
        for x in range(width):
            if not asked[y, x]:
                continue
            row, column = y // _CELL, x // _CELL
            gain, alike = light[row, column], np.float32(0)
            for slot in range(_SWATCHES):
                luma = gain * swatches[row, column, 0, slot] - planes[0, y, x]
                blue = gain * swatches[row, column, 1, slot] - planes[1, y, x]
                red = gain * swatches[row, column, 2, slot] - planes[2, y, x]
                distance = luma**2 / _LUMA_RADIUS**2 + (blue**2 + red**2) / _CHROMA_RADIUS**2
                alike += np.float32(distance < np.float32(1))
            answers[y, x] = 255 if alike >= _COMMON else 0
    return answers
